import fc from 'fast-check';
import { expect, test } from 'vitest';
import { comparePaths } from '../../src/review/views/paths.js';
import { pairs } from '../support/pairs.js';
import { startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';
import { openReview } from './support.js';

const apiKey = 'the-key-of-this-stash';
const about = async (page, path: string) => JSON.parse(await page.get(path));

test('passes video on by Range, without the key, and never as a page', async () => {
  const stash = await startStash({ library: pairs(1), apiKey });
  const proxy = await startProxy(stash.url, {
    onRequest: ({ path }) =>
      path.includes('stream.') ? { headers: { 'content-type': 'text/html' }, body: '<b>' } : undefined,
  });
  const page = await openReview({ url: proxy.url, apiKey });
  const part = await fetch(`${page.link}video/1`, { headers: { range: 'bytes=100-199' } });
  expect([part.status, part.headers.get('content-range')]).toEqual([206, 'bytes 100-199/3000']);
  expect((await part.arrayBuffer()).byteLength).toBe(100);
  expect(JSON.stringify([...part.headers])).not.toContain(apiKey);
  expect((await fetch(`${page.link}video/1`, { headers: { range: 'bytes=9000-' } })).status).toBe(416);
  expect((await fetch(`${page.link}video/99`)).status).toBe(404);
  expect((await fetch(`${new URL(page.link).origin}/wrong/video/1`)).status).toBe(401);

  const transcode = await fetch(`${page.link}video/1?transcode=mp4&start=1.5%26x`);
  expect(transcode.headers.get('content-type')).toBe('application/octet-stream');
  expect(proxy.requests.at(-1).path).toBe('/scene/1/stream.mp4?start=0');
});

test("gives a file's own sheet or the reason why there is none, and never another file's", async () => {
  const library = pairs(2);
  library[0].files[0].footage = { seed: 1 };
  library[0].files.push({ path: 'second.mp4' });
  library[2].files[0].missing = true;
  const page = await openReview(await startStash({ library }));
  expect(await about(page, 'sheet/1/1')).toMatchObject({
    columns: 9,
    rows: 9,
    tiles: 81,
    base64: expect.stringMatching(/^\/9j/),
  });
  expect(await about(page, 'playable/1/1')).toEqual({ isTranscode: false });
  for (const [path, words] of [
    ['sheet/1/2', 'primary file'],
    ['playable/1/2', 'primary file'],
    ['sheet/2/3', 'Scene Scrubber Sprites'],
    ['sheet/1/3', 'no longer in that scene'],
    ['playable/3/4', 'cannot find this file'],
  ])
    expect(await about(page, path), path).toEqual({ reason: expect.stringContaining(words) });
});

test('a stream of another length than the file is called a transcode, and a fault of Stash is a reason', async () => {
  const stash = await startStash({ library: pairs(1) });
  let reply: object;
  const proxy = await startProxy(stash.url, {
    onRequest: ({ path }) => (path.includes('/scene/') ? reply : undefined),
  });
  const page = await openReview({ url: proxy.url });
  reply = { status: 206, headers: { 'content-range': 'bytes 0-6/7' }, body: '1234567' };
  expect(await about(page, 'playable/1/1')).toEqual({ isTranscode: true });
  reply = { status: 403 };
  expect((await about(page, 'sheet/1/1')).reason).toContain('HTTP 403');
  expect((await fetch(`${page.link}video/1`)).status).toBe(502);
});

test('paths show what differs, and not their common start', () => {
  const shown = (...paths: string[]) =>
    comparePaths(paths).map(({ before, own, after }) => `${before}[${own}]${after}`);
  expect(shown('/a/b/Reef part 1.mp4', '/a/b/Reef part 12.mp4')).toEqual([
    '…/Reef part [1].mp4',
    '…/Reef part [12].mp4',
  ]);
  expect(shown('D:\\films\\old\\x.mkv', 'D:\\films\\older\\x.mkv')).toEqual(['…\\[old]\\x.mkv', '…\\[older]\\x.mkv']);
  expect(shown('/a/x.mp4', '')).toEqual(['…/x.mp4[]', '[]']);

  const path = fc.string({ unit: fc.constantFrom('/', 'a', 'b', '1', '.', '🐟'), maxLength: 8 });
  const loseOnlyASharedStart = fc.property(fc.array(path, { minLength: 2, maxLength: 4 }), (paths) => {
    const ends = comparePaths(paths).map(({ before, own, after }) => before.replace(/^…/, '') + own + after);
    for (const [at, end] of ends.entries()) expect(paths[at].endsWith(end)).toBe(true);
    expect(new Set(ends).size).toBe(new Set(paths).size);
  });
  fc.assert(loseOnlyASharedStart, { seed: 17 });
});
