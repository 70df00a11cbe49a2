import { expect, test } from 'vitest';
import { connect } from '../../../support/client.js';
import { startStash } from '../../../support/stash.js';
import { withVisibleDisk } from '../../../support/visible-disk.js';
import {
  animation,
  image,
  jpeg,
  marked,
  nextShot,
  opened,
  original,
  photo,
  png,
  smaller,
  webp,
  withExif,
} from './photos.js';

async function setUp(library) {
  const stash = await withVisibleDisk(await startStash({ library }));
  const client = await connect(stash, { elicit: 'accept', settings: stash.settings });
  const merge = async (args = {}) => (await client.apply('smart_resolve', { type: 'image', ...args })).change_id;
  const purgePlan = async (change_id) => (await client.call('purge_files', { change_id, dry_run: true })).data;
  return { stash, client, merge, purgePlan };
}

const pair = () => ({ images: [image('small.jpg', smaller(1), { rating: 80 }), image('large.jpg', original(1))] });

test('the original outlives every kind of copy, and other shots stay', { tags: ['slow'] }, async () => {
  const first = opened(original(1));
  const staying = {
    'burst.jpg': jpeg(nextShot(photo(1))),
    'cut.jpg': original(1).subarray(0, 25_000),
    'marked.jpg': jpeg(marked(first), 97),
    'moving.webp': animation(first, photo(2)),
    'original.jpg': original(1),
    'tripod.jpg': jpeg(nextShot(photo(1), 0)),
  };
  const going = {
    'poor.png': png(opened(jpeg(first, 40))),
    'same.png': png(first),
    'small.jpg': smaller(1),
    'poor.jpg': jpeg(first, 40),
    'turned.jpg': jpeg(first.rot90(), 70),
    'web.webp': webp(first),
  };
  const upscale = image('upscale.jpg', jpeg(first.resize(2), 95));
  const images = [upscale, ...Object.entries({ ...going, ...staying }).map(([path, bytes]) => image(path, bytes))];
  const { stash, client, merge } = await setUp({ images });
  await client.apply('purge_files', { change_id: await merge() });
  expect(stash.disk.list().filter((name) => name !== 'upscale.jpg')).toEqual(Object.keys(staying));
});

test('a WebP does not go for a JPEG that is the same with grain added', async () => {
  const source = webp(photo(3).gaussblur(2), 80);
  const regrained = jpeg(nextShot(opened(source), 0));
  const { client } = await setUp({ images: [image('source.webp', source), image('grainy.jpg', regrained)] });
  expect((await client.ok('smart_resolve', { type: 'image' })).groups).toMatchObject([{ verdict: 'review' }]);
});

test('values go to the keeper once, an undo is exact, and after the purge they stay', async () => {
  const curated = {
    title: 'Quay',
    rating: 80,
    tags: ['Sea'],
    performers: ['Ann'],
    studio: 'Tide',
    galleries: ['Mine'],
  };
  const { stash, client, merge } = await setUp({
    images: [
      image('small.jpg', smaller(1), { ...curated, o_counter: 2 }),
      image('large.jpg', original(1), { tags: ['Boats'], o_counter: 1 }),
    ],
  });
  const before = await stash.snapshot();
  const { data, text } = await client.call('smart_resolve', { type: 'image' });
  expect(data.groups).toMatchObject([{ ids: ['1', '2'], keeper_id: '2', verdict: 'sync', decided_by: 'comparison' }]);
  expect(text).toMatch(/#1 .* is smaller\. The keeper gains .*2 Os/);
  await client.ok('apply_plan', { plan_id: data.plan_id });
  expect((await stash.snapshot()).images['small.jpg']).toEqual(before.images['small.jpg']);
  await client.apply('undo');
  expect(await stash.snapshot()).toEqual(before);

  await merge();
  expect(await client.apply('purge_files', { change_id: await merge() })).toMatchObject({ applied: 1, file_count: 1 });
  const keeper = {
    ...{ title: 'Quay', rating100: 80, tags: ['Boats', 'Sea'], performers: ['Ann'] },
    studio: 'Tide',
    galleries: ['Mine'],
    o_counter: 3,
  };
  expect((await stash.snapshot()).images).toEqual({ 'large.jpg': expect.objectContaining(keeper) });
  expect(stash.disk.trash()).toEqual(['small.spare-1.jpg']);

  stash.disk.emptyTrash();
  expect((await client.call('undo', { dry_run: true })).text).toMatch(/small\.jpg/);
  for (const _step of ['purge', 'second merge', 'first merge']) await client.apply('undo');
  expect((await stash.snapshot()).images['large.jpg']).toMatchObject(keeper);
});

test('an undo of the purge brings the file back, and its new record has all that the old one had', {
  tags: ['slow'],
}, async () => {
  const curated = { title: 'Quay', tags: ['Sea'], galleries: ['Mine'], o_counter: 2 };
  const library = { images: [image('small.jpg', smaller(1), curated), image('large.jpg', original(1))] };
  const { stash, client, merge } = await setUp(library);
  const before = await stash.snapshot();
  await client.apply('purge_files', { change_id: await merge() });
  await client.apply('undo');
  await merge();
  expect((await stash.snapshot()).images['large.jpg'].o_counter).toBe(2);
  for (const _merge of ['second', 'first']) await client.apply('undo');
  expect(await stash.snapshot()).toEqual(before);
  expect([stash.disk.list(), stash.disk.trash()]).toEqual([['large.jpg', 'small.jpg'], []]);
});

test("a value that gives way to the keeper's holds the purge only if it came after the merge", {
  tags: ['slow'],
}, async () => {
  const { stash, client, merge, purgePlan } = await setUp({
    images: [image('small.jpg', smaller(1), { title: 'Old' }), image('large.jpg', original(1), { title: 'Quay' })],
  });
  const change_id = await merge();
  const { plan_id, file_count } = await purgePlan(change_id);
  expect(file_count).toBe(1);
  await client.apply('update_entities', { type: 'image', ids: ['1'], set: { title: 'Quay, 1971' } });
  expect((await client.call('apply_plan', { plan_id })).data).toMatchObject({ applied: 0 });
  expect(await purgePlan(change_id)).toMatchObject({ file_count: 0, skipped: [{ reasons: ['not_merged'] }] });
  await client.apply('purge_files', { change_id: await merge() });
  expect(stash.disk.list()).toEqual(['large.jpg']);
});

test("no image goes that would shift a gallery's chapters", { tags: ['slow'] }, async () => {
  const files = { 'a/1.jpg': smaller(1), 'a/2.jpg': original(1), 'a/3.jpg': original(2) };
  const { stash, client } = await setUp({
    galleries: [{ folder: 'a' }],
    images: Object.entries(files).map(([path, bytes]) => image(path, bytes, { galleries: [1] })),
  });
  await stash.gql('mutation{galleryChapterCreate(input:{gallery_id:1,title:"Evening",image_index:3}){id}}');
  const { data, text } = await client.call('smart_resolve', { type: 'image' });
  expect(data).toMatchObject({ plan_id: null, groups: [{ holds: ['in_gallery'] }] });
  expect(text).toMatch(/would shift the chapters of gallery #1/);
});

test('namesakes all reach the trash, and a second file of one image goes without its record', async () => {
  const copies = ['a', 'b', 'c', 'd'].map((folder) => ({ path: `${folder}/001.jpg`, bytes: original(1) }));
  const { stash, client, merge } = await setUp({ images: [{ files: copies, title: 'Quay' }] });
  await client.apply('purge_files', { change_id: await merge({ prefer_paths: ['c'] }) });
  expect(stash.disk.list()).toEqual(['c/001.jpg']);
  expect(stash.disk.trash()).toHaveLength(3);
  expect((await stash.snapshot()).images['c/001.jpg'].title).toBe('Quay');
});

test.each([
  ['the spare is replaced', (stash) => stash.disk.overwrite('small.jpg', original(2), original(2).length)],
  ['the keeper is replaced', (stash) => stash.disk.overwrite('large.jpg', original(2), original(2).length)],
  ['the keeper goes missing', (stash) => stash.disk.remove('large.jpg')],
  [
    'the spare is tagged',
    (_, client) =>
      client.apply('update_entities', { type: 'image', ids: ['1'], add: { tags: ['New'] }, create_missing: true }),
  ],
  ['the pair is dismissed', (_, client) => client.apply('dismiss_duplicates', { type: 'image', ids: ['1', '2'] })],
])('nothing is deleted if, after the purge was planned, %s', { tags: ['slow'] }, async (_, happen) => {
  const { stash, client, merge, purgePlan } = await setUp(pair());
  const { plan_id } = await purgePlan(await merge());
  await happen(stash, client);
  expect((await client.call('apply_plan', { plan_id })).data).toMatchObject({ applied: 0 });
  expect(stash.disk.list()).toContain('small.jpg');
  expect(stash.disk.trash()).toEqual([]);
});

test('a keeper that is only a link to the spare saves it', async () => {
  const files = [
    { path: 'link.jpg', bytes: original(1), symlink: 'real.jpg' },
    { path: 'real.jpg', bytes: original(1) },
  ];
  const { stash, client, merge, purgePlan } = await setUp({ images: [{ files }] });
  const before = await stash.snapshot();
  const { plan_id } = await purgePlan(await merge());
  expect((await client.call('apply_plan', { plan_id })).data.problems).toMatchObject([{ code: 'keeper_unproved' }]);
  expect(await stash.snapshot()).toEqual(before);
});

test('a lesser keeper is merged only if accepted, and its spare goes only if that is accepted too', {
  tags: ['slow'],
}, async () => {
  const { stash, client, merge, purgePlan } = await setUp(pair());
  const held = await client.ok('smart_resolve', { type: 'image', keep: ['1'] });
  expect(held).toMatchObject({ plan_id: null, groups: [{ verdict: 'review', holds: ['worse_picture'] }] });
  const change_id = await merge({ keep: ['1'], accept: ['1'] });
  expect(await purgePlan(change_id)).toMatchObject({ file_count: 0, acceptable: ['2'] });
  await client.apply('purge_files', { change_id, accept_files: ['2'] });
  expect(stash.disk.list()).toEqual(['small.jpg']);
});

test('what a file holds besides its pixels, and where it lies, can keep it', { tags: ['slow'] }, async () => {
  const shot = (seed, second, size = 1) =>
    jpeg(withExif(opened(original(seed)).resize(size), { 'ifd2-DateTimeOriginal': `2024:05:06 07:08:0${second}` }), 85);
  const { client } = await setUp({
    galleries: [{ folder: 'album' }, { zip: 'set.zip' }],
    images: [
      [image('1.jpg', original(1)), image('album/1.jpg', smaller(1), { galleries: [1] })],
      [image('2.jpg', original(2)), image('set.zip/2.jpg', smaller(2), { galleries: [2] })],
      [image('3.jpg', original(3)), image('3-camera.jpg', shot(3, 1, 0.5))],
      [image('4.jpg', shot(4, 1)), image('4-next.jpg', shot(4, 2))],
      [image('5.jpg', original(5)), image('masters/5.jpg', smaller(5))],
      [image('6.jpg', original(6)), image('6-small.jpg', smaller(6), { tags: [99] })],
      [image('album/7.jpg', original(7), { galleries: [1] }), image('album/7 (1).jpg', smaller(7), { galleries: [1] })],
    ].flat(),
  });
  const { groups } = await client.ok('smart_resolve', { type: 'image', protect_paths: ['masters'] });
  expect(Object.fromEntries(groups.map(({ ids, holds }) => [ids[0], holds.join()]))).toEqual({
    1: 'in_gallery',
    3: 'in_zip',
    5: 'data_lost',
    7: 'picture_differs,data_lost',
    9: 'protected_path',
    11: 'ignore_tag',
    13: '',
  });
});
