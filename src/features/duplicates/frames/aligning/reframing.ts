// Two videos of one length, of which one shows only the middle of the other's picture.
import { sum } from '../../../../common/lists.js';
import { correlation, frameOf } from '../likeness.js';
import type { Signature } from '../signature.js';
import { SIDE, type Thumbnail } from '../thumbnails.js';
import { compareLevel, EQUAL_LENGTH_SECONDS } from './level.js';
import { tilesOf } from './tiles.js';

/** Shares of the width and the height. */
type Window = readonly [number, number];

/** The last two cut 4:3 and 9:16 from 16:9. */
const WINDOWS: Window[] = [...[0.9, 0.8, 0.7, 0.6, 0.5].map((share) => [share, share] as const), [0.75, 1], [0.316, 1]];
const SAMPLED_TILES = 9;

/** The middle of a thumbnail, stretched to a whole one. */
function middleOf(thumbnail: Thumbnail, [width, height]: Window): Thumbnail {
  const placeOf = (cell: number, share: number): number => (SIDE - 1) / 2 + (cell - (SIDE - 1) / 2) * share;
  const between = (place: number, valueAt: (at: number) => number): number =>
    valueAt(Math.floor(place)) * (1 - (place % 1)) + valueAt(Math.ceil(place)) * (place % 1);
  return thumbnail.map((_, cell) =>
    between(placeOf(Math.floor(cell / SIDE), height), (row) =>
      between(placeOf(cell % SIDE, width), (column) => thumbnail[row * SIDE + column] ?? 0),
    ),
  );
}

/** Whether one is a crop of the other, or shows it small inside a border. The tiles cannot tell those two apart. */
export function isReframed(shorter: Signature, longer: Signature): boolean {
  const { length } = shorter.tiles;
  if (longer.duration - shorter.duration > EQUAL_LENGTH_SECONDS || longer.tiles.length !== length) return false;
  const ways = WINDOWS.flatMap((window) => [
    { window, wide: shorter, narrow: longer },
    { window, wide: longer, narrow: shorter },
  ]);
  const fits = ways.map(({ window, wide, narrow }) =>
    sum(
      wide.tiles.map((tile, at) =>
        at % Math.ceil(length / SAMPLED_TILES) === 0
          ? correlation(frameOf(middleOf(tile, window)), frameOf(narrow.tiles[at] ?? tile))
          : 0,
      ),
    ),
  );
  const best = ways[fits.indexOf(Math.max(...fits))];
  if (!best) return false;
  const cropped = { duration: best.narrow.duration, tiles: best.wide.tiles.map((tile) => middleOf(tile, best.window)) };
  return compareLevel(tilesOf(cropped), tilesOf(best.narrow)) === 'same';
}
