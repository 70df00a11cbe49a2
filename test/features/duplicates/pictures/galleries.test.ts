import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { loadLibrary } from '../../../../src/sandbox/fixture/load.js';
import { connect, tempFolder } from '../../../support/client.js';
import { startProxy } from '../../../support/proxy.js';
import { startStash } from '../../../support/stash.js';
import { image, jpeg, marked, opened, original, smaller } from './photos.js';

const SEEDS = [1, 2, 3];

/** The server opens zips itself, so it gets copies of them, as on a mounted share. */
async function setUp(library, { reachable = true } = {}) {
  const stash = await startStash({ library });
  const mount = tempFolder();
  for (const [path, file] of reachable ? loadLibrary(library, mount).disk.entries : []) {
    mkdirSync(dirname(path), { recursive: true });
    if (path.endsWith('.zip')) writeFileSync(path, file.start);
  }
  const client = await connect(stash, { elicit: 'accept', settings: { stash: { path_map: { [stash.root]: mount } } } });
  const resolve = (args = {}) => client.ok('smart_resolve', { type: 'gallery', ...args });
  const cleanUp = async (args = {}) => {
    const { change_id } = await client.apply('smart_resolve', { type: 'gallery', ...args });
    return client.apply('purge_files', { change_id });
  };
  return { stash, client, mount, resolve, cleanUp };
}

/** Stash gives one image both files. */
const unpacked = (zip = {}, places = ['set.zip', 'set']) => ({
  galleries: [{ zip: 'set.zip', rating: 60, tags: ['Sea'], ...zip }, { folder: 'set' }],
  scenes: [{ title: 'Film', galleries: [1] }],
  images: SEEDS.map((seed) => ({
    title: `Picture ${seed}`,
    galleries: [1, 2],
    files: places.map((place) => ({ path: `${place}/${seed}.jpg`, bytes: original(seed) })),
  })),
});

const editions = (small: Buffer[], large = SEEDS.map(original)) => ({
  galleries: [{ zip: 'small.zip', title: 'Harbour' }, { folder: 'large' }],
  images: [
    ...small.map((bytes, at) => image(`small.zip/${at}.jpg`, bytes, { galleries: [1], rating: 20 * (at + 1) })),
    ...large.map((bytes, at) => image(`large/${9 - at}.jpg`, bytes, { galleries: [2] })),
  ],
});

test('a zip beside its unpacked folder goes, and its values and scenes go to the folder', async () => {
  const { stash, client, cleanUp } = await setUp(unpacked());
  const before = await stash.snapshot();
  await client.apply('smart_resolve', { type: 'gallery' });
  await client.apply('undo');
  expect(await stash.snapshot()).toEqual(before);

  await cleanUp();
  const { galleries, images, scenes, orphans } = await stash.snapshot();
  expect(stash.disk.list()).toEqual(['set/1.jpg', 'set/2.jpg', 'set/3.jpg']);
  expect(galleries).toEqual({ set: expect.objectContaining({ rating100: 60, tags: ['Sea'] }) });
  expect(Object.values(images).map(({ title, files }) => [title, files.length])).toEqual(
    SEEDS.map((seed) => [`Picture ${seed}`, 1]),
  );
  expect([scenes.Film.galleries, orphans]).toEqual([['set'], []]);
});

test.each([
  ['holds anything else', unpacked({ zip_extras: { 'notes.txt': 'Who took these' } }), true],
  ['cannot be opened from here', unpacked({}, ['set', 'set.zip']), false],
])('a zip that %s stays, and the folder goes in its place', { tags: ['slow'] }, async (_, library, reachable) => {
  const { stash, resolve, cleanUp } = await setUp(library, { reachable });
  const { groups } = await resolve({ keep: ['2'] });
  expect(groups[0].holds).toEqual([reachable ? 'other_contents' : 'contents_unknown']);
  await cleanUp();
  expect(stash.disk.list()).toEqual(['set.zip']);
  expect(Object.keys((await stash.snapshot()).images)).toEqual(SEEDS.map((seed) => `set.zip/${seed}.jpg`));
});

test('of two zips of one gallery, one goes', { tags: ['slow'] }, async () => {
  const { images } = unpacked({}, ['set (1).zip', 'set.zip']);
  const library = {
    galleries: [{ zip: ['set (1).zip', 'set.zip'] }],
    images: images.map((each) => ({ ...each, galleries: [1] })),
  };
  const { stash, cleanUp } = await setUp(library);
  await cleanUp();
  expect(stash.disk.list()).toEqual(['set.zip']);
  expect(Object.keys((await stash.snapshot()).images)).toEqual(SEEDS.map((seed) => `set.zip/${seed}.jpg`));
  expect((await stash.get('/image/1/image')).status).toBe(200);
});

test("a smaller edition goes, and each picture's values go to its larger copy", { tags: ['slow'] }, async () => {
  const { stash, cleanUp } = await setUp(editions(SEEDS.map(smaller), [...SEEDS, 4].map(original)));
  await cleanUp();
  const { images, galleries } = await stash.snapshot();
  expect(Object.entries(images).map(([path, { rating100 }]) => [path, rating100])).toEqual([
    ['large/9.jpg', 20],
    ['large/8.jpg', 40],
    ['large/7.jpg', 60],
    ['large/6.jpg', null],
  ]);
  expect(galleries).toEqual({ large: expect.objectContaining({ title: 'Harbour' }) });
  expect(stash.disk.trash()).toEqual(['small.spare-1.zip']);
});

test("a gallery's chosen cover goes to the keeper, and an undo takes it back", { tags: ['slow'] }, async () => {
  const { stash, client, cleanUp } = await setUp(editions(SEEDS.map(smaller)));
  await stash.gql('mutation{setGalleryCover(input:{gallery_id:1,cover_image_id:2})}');
  const cover = async () => (await stash.gql('{findGallery(id:2){cover{id}}}')).findGallery.cover.id;
  await client.apply('smart_resolve', { type: 'gallery' });
  expect(await cover()).toBe('5');
  await client.apply('undo');
  expect(await cover()).toBe('6');
  await cleanUp();
  expect([await cover(), stash.disk.trash()]).toEqual(['5', ['small.spare-1.zip']]);
});

test("a gallery stays if one of its images is a hand-made gallery's cover", { tags: ['slow'] }, async () => {
  const library = editions([smaller(1), smaller(2)], [original(1), original(2)]);
  for (const each of library.images.slice(0, 2)) each.galleries.push(3);
  const { stash, resolve } = await setUp({ ...library, galleries: [...library.galleries, { title: 'Mine' }] });
  await stash.gql('mutation{setGalleryCover(input:{gallery_id:3,cover_image_id:2})}');
  expect(await resolve()).toMatchObject({ plan_id: null, groups: [{ holds: ['data_lost'] }] });
});

test('a set stays whole if it has one more picture, or one that is better', { tags: ['slow'] }, async () => {
  const larger = await setUp(editions([...SEEDS, 4].map(smaller)));
  expect(await larger.resolve()).toMatchObject({ plan_id: null, groups: [{ holds: ['worse_picture'] }] });
  expect((await larger.resolve({ keep: ['2'] })).groups[0].holds).toEqual(['unmatched_file']);
  const cleaner = await setUp(
    editions(SEEDS.map(smaller), [original(1), original(2), jpeg(marked(opened(original(3))))]),
  );
  expect(await cleaner.resolve()).toMatchObject({ plan_id: null, groups: [{ holds: ['picture_differs'] }] });
});

test('a zip that has changed since the purge was planned stays', { tags: ['slow'] }, async () => {
  const library = unpacked();
  const { stash, client, mount } = await setUp(library);
  const { change_id } = await client.apply('smart_resolve', { type: 'gallery' });
  const { plan_id } = (await client.call('purge_files', { change_id, dry_run: true })).data;
  writeFileSync(join(mount, 'set.zip'), 'x', { flag: 'r+' });
  expect((await client.call('apply_plan', { plan_id })).data).toMatchObject({ applied: 0, conflicts: 1 });
  expect(stash.disk.list()).toContain('set.zip');
});

test('a purge that fails at any of its writes loses nothing, and the same plan finishes it', {
  tags: ['slow'],
}, async () => {
  const stash = await startStash({ library: unpacked({}, ['set', 'set.zip']) });
  const failed = new Set<string>();
  let isFailing = false;
  const { url } = await startProxy(stash.url, {
    onRequest({ mutation, query }) {
      const write = mutation && /moveFiles|imageUpdate|deleteFiles|galleryDestroy/.exec(query)?.[0];
      if (!isFailing || !write || failed.has(write)) return undefined;
      failed.add(write);
      return { body: { errors: [{ message: 'disk I/O error' }], data: null } };
    },
  });
  // A zip that is out of reach stays, so the folder goes, which takes every kind of write.
  const client = await connect({ url }, { elicit: 'accept', settings: { stash: { path_map: { '/': '/nowhere' } } } });
  const { change_id } = await client.apply('smart_resolve', { type: 'gallery' });
  const { plan_id } = (await client.call('purge_files', { change_id, dry_run: true })).data;
  isFailing = true;
  for (let attempt = 0; attempt < 5; attempt++) {
    await client.call('apply_plan', { plan_id });
    expect(stash.disk.list().filter((path) => path.includes('spare'))).toEqual([]);
    for (const id of SEEDS) expect((await stash.get(`/image/${id}/image`)).status).toBe(200);
  }
  expect([...failed].sort()).toEqual(['deleteFiles', 'galleryDestroy', 'imageUpdate', 'moveFiles']);
  expect([stash.disk.list(), Object.keys((await stash.snapshot()).galleries)]).toEqual([['set.zip'], ['set.zip']]);
});
