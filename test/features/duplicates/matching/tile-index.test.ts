import { expect, test } from 'vitest';
import { findCandidates } from '../../../../src/features/duplicates/matching/tile-index.js';

const TILES = 81;

/** A hash for each tile of each footage, unlike all others. */
function hashOf(footage: number, tile: number) {
  const word = (salt: number) => Math.floor(((Math.sin(footage * 917 + tile * 13.7 + salt) * 1e5) % 1) * 2 ** 32) | 1;
  return [word(0), word(5)];
}

test("the many copies of one of a compilation's films do not crowd out its other film", () => {
  const film = (shows: (tile: number) => number[]) => Array.from({ length: TILES }, (_, tile) => shows(tile));
  // The compilation has 72 tiles of footage 1, of which each of 12 copies is likest in 6, and 3 tiles of footage 2.
  const compilation = film((tile) => hashOf(tile < 72 ? 1 : tile < 75 ? 2 : 3, tile));
  const copies = Array.from({ length: 12 }, (_, copy) =>
    film((tile) => hashOf(1, tile - 4).map((word) => ((tile - 4) % 12 === copy ? word : word ^ 4))),
  );
  const other = film((tile) => hashOf(2, tile + 40));
  const videos = [compilation, ...copies, other];
  const steps = findCandidates({
    count: videos.length,
    durations: new Float64Array(videos.length).fill(600),
    hashes: Int32Array.from(videos.flat(2)),
  });
  let step = steps.next();
  while (!step.done) step = steps.next();
  expect(step.value.filter(({ a }) => a === 0).map(({ b }) => b)).toContain(13);
});
