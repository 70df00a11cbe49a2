import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open } from '../../library/support.js';
import { tempFolder } from '../../support/client.js';
import { picture } from '../../support/library.js';

const bytesAt = async (stash, path: string) => Buffer.from(await (await stash.get(path)).arrayBuffer());

test("a picture can be one of the library's images, and an undo brings the old one back", async () => {
  const [old, bytes] = [picture(1), Buffer.from(picture(2), 'base64')];
  const library = {
    performers: [{ id: 1, image: old }],
    images: [{ id: 1, files: [{ path: 'a.png', bytes }] }],
    scenes: [{ files: [{ path: 'a.mp4' }] }],
  };
  const { stash, client } = await open(library, { mode: 'full_access' });
  const set = (image: object) => client.call('update_entities', { type: 'performer', ids: [1], set: { image } });
  expect((await set({ image_id: 1 })).status).toBe('success');
  expect(await bytesAt(stash, '/performer/1/image')).toEqual(await bytesAt(stash, '/image/1/image'));
  await client.ok('undo');
  expect((await bytesAt(stash, '/performer/1/image')).toString('base64')).toBe(old);
  expect((await set({ image_id: 9 })).text).toContain('no image with id 9');
  expect((await set({ scene_id: 1 })).text).toContain('"seconds": 90');
  expect((await set({ scene_id: 1, seconds: '31:00' })).text).toContain('1800 s long');
  expect((await set({ scene_id: 1, seconds: 5 })).text).toContain('takes ffmpeg');
});

test('a cover can be a moment of the film', { tags: ['slow'] }, async () => {
  const path = join(tempFolder(), 'film.mp4');
  const colours = 'color=red:64x36:d=14[a];color=blue:64x36:d=1[b];color=red:64x36:d=2[c];[a][b][c]concat=3';
  execFileSync('ffmpeg', ['-v', 'error', '-filter_complex', colours, '-pix_fmt', 'yuv420p', path]);
  const bytes = readFileSync(path);
  const { stash, client } = await open([{ files: [{ path: 'a.mp4', bytes, size: bytes.length, duration: 17 }] }], {
    mode: 'full_access',
    settings: { ffmpeg_path: 'ffmpeg' },
  });
  await client.ok('update_entities', { type: 'scene', ids: [1], set: { cover: { scene_id: 1, seconds: 14.5 } } });
  const [red, , blue] = execFileSync('ffmpeg', '-v error -i - -s 1x1 -pix_fmt rgb24 -f rawvideo -'.split(' '), {
    input: await bytesAt(stash, '/scene/1/screenshot'),
  });
  expect(blue - red).toBeGreaterThan(200);
});
