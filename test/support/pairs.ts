import type { SceneFixture } from '../../src/sandbox/fixture/types.js';
import { phash, picture } from './library.js';

/** A curated 720p scene and a barer 1080p copy of it, with ids 2n−1 and 2n. */
export function pair(film: number): SceneFixture[] {
  const hash = phash(`film ${film}`);
  return [
    {
      id: 2 * film - 1,
      title: `Harbour ${film}`,
      rating: 80,
      tags: [1, 2],
      performers: [1],
      groups: [[1, film]],
      resume: 12.5,
      played: 100,
      plays: ['2023-01-01T10:00:00Z', '2023-02-01T10:00:00Z'],
      markers: [['Gulls', 10, 25, 3, [1]]],
      cover: picture(film),
      files: [{ path: `old/harbour ${film}.mp4`, width: 1280, height: 720, size: 3000, phash: hash }],
    },
    {
      id: 2 * film,
      tags: [4],
      played: 50,
      plays: ['2024-03-01T10:00:00Z'],
      cover: picture(film + 1000),
      files: [{ path: `new/harbour ${film}.mp4`, size: 5000, phash: hash }],
    },
  ];
}

export function pairs(films: number): SceneFixture[] {
  return Array.from({ length: films }, (_, index) => pair(index + 1)).flat();
}
