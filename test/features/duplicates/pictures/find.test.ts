import { appendFileSync, readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inSlices } from '../../../../src/features/duplicates/matching/steps.js';
import { readSignatures } from '../../../../src/features/duplicates/pictures/matching/read-signatures.js';
import { indexSignatures } from '../../../../src/features/duplicates/pictures/matching/signature-index.js';
import { SignatureStore } from '../../../../src/features/duplicates/pictures/matching/signature-store.js';
import { FingerprintReader } from '../../../../src/library/fingerprints/reader.js';
import { connect } from '../../../support/client.js';
import { startStash } from '../../../support/stash.js';
import { animation, image, jpeg, marked, opened, original, photo, png, smaller, webp } from './photos.js';

const idsOf = ({ groups }) => groups.map(({ ids }) => ids.join()).sort();

test('smaller, recompressed, converted, turned and marked copies are found, and bad files match nothing', {
  tags: ['slow'],
}, async () => {
  const first = opened(original(1));
  const hugeHeader = Buffer.from(original(1));
  hugeHeader.writeUInt32BE(0x7000_7000, hugeHeader.indexOf(Buffer.from([0xff, 0xc0])) + 5);
  const images = [
    image('a.jpg', original(1)),
    image('a-small.jpg', smaller(1)),
    image('a-poor.jpg', jpeg(first, 40)),
    image('a.png', png(first)),
    image('a.webp', webp(first)),
    image('a-turned.jpg', jpeg(first.rot90(), 80)),
    image('a-upside-down.jpg', jpeg(first.rot180(), 80)),
    image('a-marked.jpg', jpeg(marked(first))),
    image('b.jpg', original(2)),
    image('a-cut.jpg', original(1).subarray(0, 20_000)),
    image('a-huge.jpg', hugeHeader),
    image('a-moving.webp', animation(first, photo(2))),
    image('text.jpg', Buffer.from('no picture')),
    { files: [{ path: 'a-missing.jpg', bytes: jpeg(first, 70), missing: true }] },
    image('grey.png', png(first.linear(0, 90).cast('uchar'))),
    image('grey.jpg', jpeg(first.linear(0, 90).cast('uchar'))),
  ];
  const client = await connect(await startStash({ library: { images } }));
  const { data, text } = await client.call('find_duplicates', { type: 'image' });
  expect(idsOf(data)).toEqual(['1,2,3,4,5,6,7,8']);
  expect(data.coverage).toEqual({ files: 16, with_phash: 11, unread: 0 });
  for (const words of [/damaged.*#10/, /megapixels.*#11/, /animated.*#12/, /not a JPEG.*#13/, /missing.*#14/])
    expect(text).toMatch(words);
});

test('pictures are read once, and a torn store costs only the torn record', { tags: ['slow'] }, async () => {
  const images = [image('a.jpg', original(1)), image('a-small.jpg', smaller(1)), image('b.jpg', original(2))];
  const stash = await startStash({ library: { images } });
  const client = await connect(stash);
  await client.ok('find_duplicates', { type: 'image' });
  for (const name of ['a.jpg', 'a-small.jpg']) stash.disk.remove(name);
  const stored = readdirSync(client.dataFolder, { recursive: true }).find((name) => name.endsWith('signatures'));
  appendFileSync(join(client.dataFolder, stored), 'torn');
  const later = await connect(stash, { dataFolder: client.dataFolder });
  expect(await later.ok('find_duplicates', { type: 'image' })).toMatchObject({ total_groups: 1, warnings: [] });

  for (const name of ['a.jpg', 'a-small.jpg']) stash.disk.restore(name);
  truncateSync(join(client.dataFolder, stored), 400);
  expect(await later.ok('find_duplicates', { type: 'image' })).toMatchObject({
    total_groups: 1,
    coverage: { with_phash: 3, unread: 0 },
  });
});

test("when time runs out, the files that Stash's own phashes pair up have been read first", {
  tags: ['slow'],
}, async () => {
  const images = Array.from({ length: 12 }, (_, at) => ({
    files: [{ path: `${at}.jpg`, bytes: jpeg(photo(1), 50 + at), phash: at < 10 ? null : `aaaa5555aaaa555${at - 6}` }],
  }));
  const { services } = await connect(await startStash({ library: { images } }));
  const context = { stash: services.stash, signal: new AbortController().signal, progress() {} };
  const { files } = await new FingerprintReader(services.stash, 'image').read([], false, context);
  const store = new SignatureStore(services.workspace.stateFolder);
  await readSignatures(context, { files, rows: [...images.keys()], store }, 0);
  const { unread } = await inSlices(indexSignatures(files, store), context, '');
  store.close();
  expect(unread).toContain(9);
  expect(unread.filter((row) => row >= 10)).toEqual([]);
});

test('a file that was replaced since the scan matches nothing', { tags: ['slow'] }, async () => {
  const stash = await startStash({ library: { images: [image('a.jpg', original(1)), image('b.jpg', original(2))] } });
  stash.disk.overwrite('b.jpg', smaller(1), smaller(1).length);
  const { data, text } = await (await connect(stash)).call('find_duplicates', { type: 'image' });
  expect(data.groups).toEqual([]);
  expect(text).toMatch(/changed since.*#2/);
});

test('images are filtered by their size, paged, and dismissed apart from the scenes with their ids', async () => {
  const sized = (path, bytes, width) => ({ files: [{ path, bytes, width, height: 200 }] });
  const images = [1, 2].flatMap((seed) => [
    sized(`${seed}.jpg`, original(seed), 300 + seed),
    sized(`${seed}-small.jpg`, smaller(seed), 150),
  ]);
  const scenes = ['a', 'b'].map((name) => ({ files: [{ path: `${name}.mp4`, oshash: '00000000000000aa' }] }));
  const client = await connect(await startStash({ library: { images, scenes } }));
  const find = (args = {}) => client.ok('find_duplicates', { type: 'image', ...args });
  const upright = await client.ok('search_library', { type: 'image', filter: { orientation: 'portrait' } });
  expect(upright.items.map(({ id }) => id).sort()).toEqual(['2', '4']);
  expect(idsOf(await find({ filter: { width__gt: 301 } }))).toEqual(['3,4']);
  const page = await find({ limit: 1 });
  expect([...idsOf(page), ...idsOf(await find({ cursor: page.next_cursor }))].sort()).toEqual(['1,2', '3,4']);

  await client.apply('dismiss_duplicates', { type: 'image', ids: ['1', '2'] });
  expect(await find()).toMatchObject({ groups: [{ ids: ['3', '4'] }], dismissed_pairs: 1 });
  expect((await client.ok('find_duplicates')).total_groups).toBe(1);
  expect((await client.ok('dismiss_duplicates')).dismissals).toMatchObject([{ type: 'image', ids: ['1', '2'] }]);
  await client.apply('dismiss_duplicates', { type: 'image', ids: ['1'], restore: true });
  expect((await find()).total_groups).toBe(2);
  const mixed = await client.call('dismiss_duplicates', { type: 'image', scene_ids: ['1', '2'] });
  expect(mixed.error.message).toMatch(/scene_ids names scenes/);
});

test('galleries match as sets: a zip and its folder, or a smaller edition, but not a few favourites', {
  tags: ['slow'],
}, async () => {
  const seeds = [1, 2, 3];
  const library = {
    galleries: [{ zip: 'set.zip' }, { folder: 'set' }, { zip: 'small.zip' }, { folder: 'best' }, { title: 'Mine' }],
    images: [
      ...seeds.map((seed) => ({
        galleries: [1, 2, 5],
        files: ['set.zip', 'set'].map((place) => ({ path: `${place}/${seed}.jpg`, bytes: original(seed) })),
      })),
      ...seeds.map((seed) => image(`small.zip/${seed}.jpg`, smaller(seed), { galleries: [3] })),
      image('best/1.png', png(photo(1)), { galleries: [4] }),
    ],
  };
  const client = await connect(await startStash({ library }));
  expect(idsOf(await client.ok('find_duplicates', { type: 'gallery' }))).toEqual(['1,2,3']);
  expect(idsOf(await client.ok('find_duplicates', { type: 'gallery', match: ['oshash'] }))).toEqual(['1,2']);
  await client.apply('dismiss_duplicates', { type: 'gallery', ids: ['2', '3'] });
  expect(idsOf(await client.ok('find_duplicates', { type: 'gallery' }))).toEqual(['1,2']);
});
