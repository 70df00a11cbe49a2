import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lookIntoZip } from '../../../../src/features/duplicates/pictures/evidence/zips.js';
import { connect, servicesFor, tempFolder } from '../../../support/client.js';
import { startStash } from '../../../support/stash.js';
import {
  doubled,
  image,
  invented,
  jpeg,
  opened,
  original,
  photo,
  png,
  smaller,
  webp,
  withExif,
  withPngText,
  withSegment,
  zipOf,
} from './photos.js';

const captioned = (file: Buffer, text: string) =>
  withSegment(file, 0xe1, `http://ns.adobe.com/xap/1.0/\0<x:xmpmeta><dc:title>${text}</dc:title></x:xmpmeta>`);
const shot = (seed: number, fields = {}) => jpeg(withExif(photo(seed), { 'ifd0-Model': 'X100', ...fields }));
const patched = (whole, [x, y, width, height], times, plus) =>
  whole.insert(whole.crop(x, y, width, height).linear(times, plus).cast('uchar'), x, y);

/** Its lower edge is transparent, but for a white bar at `x`. */
function logo(seed: number, x: number) {
  const edge = [0, 200, 384, 56];
  const opaque = photo(seed).extractBand(0).linear(0, 255).cast('uchar');
  const alpha = patched(patched(opaque, edge, 0, 0), [x, 215, 90, 25], 0, 255);
  return png(patched(photo(seed), edge, 0, 255).bandjoin(alpha));
}

async function cleanUp(library) {
  const stash = await startStash({ library });
  const client = await connect(stash, { elicit: 'accept' });
  const { change_id } = await client.apply('smart_resolve', { type: 'image' });
  if (change_id) await client.apply('purge_files', { change_id });
  return stash.disk.list();
}

async function expectStaying(staying: Record<string, Buffer>, going: Record<string, Buffer>) {
  const images = Object.entries({ ...going, ...staying }).map(([path, bytes]) => image(path, bytes));
  expect(await cleanUp({ images })).toEqual(Object.keys(staying).sort());
}

test('a file that says or carries more than its copy stays', { tags: ['slow'] }, () =>
  expectStaying(
    {
      'ann.jpg': captioned(original(1), 'Ann'),
      'bea.jpg': captioned(original(1), 'Bea, 1971'),
      '7.jpg': original(7),
      'prompt.png': withPngText(png(photo(2)), 'parameters', 'a quay, seed 12'),
      'place.jpg': shot(3, { 'ifd3-GPSLatitude': '51/1 30/1 0/1' }),
      'archive.jpg': Buffer.concat([original(4), zipOf([['notes.txt', Buffer.from('Who took this')]])]),
      'comment.jpg': withSegment(original(5), 0xfe, 'From the album of 1971'),
      'credit.jpg': shot(6, { 'ifd0-Artist': 'Ann' }),
      'tail.webp': Buffer.concat([webp(opened(original(7))), Buffer.from('The key is 1971')]),
    },
    {
      '1.jpg': original(1),
      '2.png': png(photo(2)),
      '3.jpg': shot(3),
      '4.jpg': original(4),
      '5.jpg': withSegment(smaller(5), 0xfe, 'Lavc59.37.100\0'),
      '6.jpg': shot(6),
    },
  ),
);

test('an enlargement with invented detail replaces no original, and a plain one goes', { tags: ['slow'] }, () => {
  const part = (seed: number) => photo(seed).crop(0, 0, 192, 128);
  const sources = {
    '1.jpg': jpeg(part(1), 90),
    '2.jpg': jpeg(part(2), 97),
    '3.png': png(part(3)),
    '4.webp': webp(part(4), 90),
  };
  const enlarged = Object.entries(sources).map(([name, bytes]) => [
    `large-${name}.jpg`,
    jpeg(invented(opened(bytes)), 95),
  ]);
  const poor = jpeg(part(5), 70);
  return expectStaying(
    { ...sources, ...Object.fromEntries(enlarged), '5.jpg': poor },
    { 'large-5.jpg': jpeg(doubled(opened(poor)), 95) },
  );
});

test("a smaller copy goes though a camera's turn has moved its blocks", { tags: ['slow'] }, () => {
  const lying = opened(original(1)).resize(0.59).rot270().copy();
  lying.setInt('orientation', 6);
  return expectStaying({ 'large.jpg': original(1) }, { 'small.jpg': jpeg(lying, 80) });
});

test(
  'a faint edit of a lossless file, and a white shape on a transparent ground, are differences',
  {
    tags: ['slow'],
  },
  () =>
    expectStaying(
      {
        'left.png': logo(1, 20),
        'right.png': logo(1, 250),
        'scan.png': png(photo(2)),
        'retouched.png': png(patched(photo(2), [100, 100, 4, 4], 1, 14)),
        'red-eye.png': png(patched(photo(2), [200, 100, 5, 5], [1, 1, 1], [50, -25, 0])),
      },
      { 'left (1).png': withPngText(logo(1, 20), 'Software', 'Paint') },
    ),
);

test("an image that is named as a gallery's cover stays, and one that only comes first goes", {
  tags: ['slow'],
}, async () => {
  const files = { 'a/1.jpg': original(1), 'a/cover.jpg': smaller(1), 'b/1.jpg': smaller(2), 'b/2.jpg': original(2) };
  const images = Object.entries(files).map(([path, bytes], at) => image(path, bytes, { galleries: [at < 2 ? 1 : 2] }));
  const galleries = [{ folder: 'a' }, { folder: 'b' }];
  expect(await cleanUp({ galleries, images })).toEqual(['a/1.jpg', 'a/cover.jpg', 'b/2.jpg']);
});

test("a folder's gallery stays if it has one more picture, whose file was moved out", { tags: ['slow'] }, async () => {
  const images = [
    ...[1, 2].map((seed) => image(`small/${seed}.jpg`, smaller(seed), { galleries: [1] })),
    ...[1, 2].map((seed) => image(`large/${seed}.jpg`, original(seed), { galleries: [2] })),
    image('3.jpg', original(3), { galleries: [1] }),
  ];
  const client = await connect(
    await startStash({ library: { galleries: [{ folder: 'small' }, { folder: 'large' }], images } }),
  );
  expect(await client.ok('smart_resolve', { type: 'gallery' })).toMatchObject({
    plan_id: null,
    groups: [{ holds: ['data_lost'] }],
  });
});

test("a zip's comment is more than its pictures", async () => {
  const mount = tempFolder();
  const stash = await startStash({ library: [] });
  const { services } = servicesFor(stash, { settings: { stash: { path_map: { '/library': mount } } } });
  const contentsWith = (comment: string) => {
    const bytes = Buffer.concat([zipOf([['1.jpg', Buffer.from('picture')]]), Buffer.from(comment)]);
    bytes.writeUInt16LE(comment.length, bytes.length - comment.length - 2);
    writeFileSync(join(mount, 'set.zip'), bytes);
    const context = { ...services, signal: new AbortController().signal };
    return lookIntoZip(context, { path: '/library/set.zip', size: bytes.length }, [{ file: { size: 7 } }], false);
  };
  expect([await contentsWith(''), await contentsWith('Who took these')]).toEqual(['pictures_only', 'more']);
});
