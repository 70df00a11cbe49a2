import { phash } from '../support/library.js';
import { pair } from '../support/pairs.js';

/** Groups 1-2, 3-4 and 5-6, the last with the largest saving. Only the worse copy of 3-4 has captions, which holds it. */
export function threeGroups() {
  const scenes = [1, 2, 3].flatMap(pair);
  scenes[2].files[0].captions = ['en'];
  scenes[4].files[0].size = 4000;
  return scenes;
}

/** The scenes of one group, each with fewer pixels than the one before. */
export const copies = (count: number, film = 'tide') =>
  Array.from({ length: count }, (_, at) => ({
    files: [
      { path: `copy-${'abcd'[at]}/${film}.mp4`, width: 1920 - 320 * at, height: 1080 - 180 * at, phash: phash(film) },
    ],
  }));

/** As `threeGroups`, then 7-8, 9-10-11, and scene 12, whose second file is the better one. */
export function everyKindOfGroup() {
  const twoFiles = {
    files: copies(2, 'dunes')
      .map(({ files }) => files[0])
      .reverse(),
  };
  return [...threeGroups(), ...pair(4), ...copies(3), twoFiles];
}
