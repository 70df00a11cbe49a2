import { describe, expect, test } from 'vitest';
import { P720, setUp, video } from './support.js';

const film = (path: string, tiles: number, footage = {}, facts = {}, phashOf = 1) => ({
  files: [video(path, { duration: 240, footage: { seed: 1, ...footage }, tiles, ...facts }, phashOf)],
});

describe('sheets of any number of tiles', () => {
  test.each([1, 4, 9])('a sheet of %i is read', async (tiles) => {
    const { client } = await setUp([film('a.mp4', tiles)]);
    const found = await client.ok('find_duplicates', { match: ['frames'] });
    expect(found).toMatchObject({ coverage: { with_frames: 1 }, warnings: [] });
  });

  test('a search finds a mirror image by nine tiles', async () => {
    const { client } = await setUp([film('a.mp4', 9), film('b.mp4', 9, { mirrored: true }, {}, 2)]);
    const { groups } = await client.ok('find_duplicates', { match: ['frames'] });
    expect(groups).toMatchObject([{ pairs: [{ offset_seconds: 0, mirrored: true }] }]);
  });

  for (const [one, other, tags] of [
    [9, 9, []],
    [25, 16, []],
    [4, 4, ['slow']],
    [9, 81, ['slow']],
    [81, 16, ['slow']],
    [81, 676, ['slow']],
  ] as const) {
    test(`with ${one} and ${other}, two films with one phash are held, and a re-encode is not`, {
      tags: [...tags],
    }, async () => {
      const judged = async (seed: number) => {
        const { client } = await setUp([film('a.mp4', one), film('b.mp4', other, { seed }, P720)]);
        return (await client.ok('smart_resolve')).groups[0];
      };
      expect(await judged(2)).toMatchObject({ verdict: 'review', holds: ['frames_differ'] });
      expect(await judged(1)).toMatchObject({ verdict: 'safe', checked: expect.arrayContaining(['frames']) });
    });
  }
});
