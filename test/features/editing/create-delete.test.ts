import { describe, expect, test } from 'vitest';
import { savePlan } from '../../../src/changes/plan-store.js';
import { EditSet } from '../../../src/features/editing/edits/edit-set.js';
import { connect } from '../../support/client.js';
import { startStash } from '../../support/stash.js';
import { BOX, dataUrl, setUp, VERSIONS } from './library.js';

describe.each(VERSIONS)('on %s, with undo', (version) => {
  const tags = version === VERSIONS[0] ? [] : ['slow'];

  test.each([
    ['tag', 'tags', { name: 'New', aliases: ['Fresh'], parents: ['Sea'], description: 'Wet', favorite: true }],
    ['performer', 'performers', { name: 'New', country: 'NO', tags: ['Sea'], custom_fields: { ring: 7 } }],
    [
      'studio',
      'studios',
      { name: 'New', urls: ['https://example.org'], stash_ids: [{ endpoint: BOX, stash_id: 'n' }] },
    ],
    ['group', 'groups', { name: 'New', studio: 'Coast Films', date: '2020', duration: 90 }],
    ['gallery', 'galleries', { title: 'New', performers: ['Otter'], organized: true }],
    [
      'scene',
      'scenes',
      { title: 'New', tags: ['Sea'], rating100: 20, play_duration: 5, o_history: ['2024-01-02T03:04:05Z'] },
    ],
  ])('creates a %s', { tags }, async (type, list, values) => {
    const { thereAndBack } = await setUp({ version });
    const after = await thereAndBack('create_entities', { type, items: [values] });
    expect(after[list].New).toMatchObject(values);
  });

  test('creates markers', { tags }, async () => {
    const { thereAndBack } = await setUp({ version });
    const marker = { scene: 3, seconds: 0, primary_tag: 'Sea', tags: ['Sea', 'Boats'] };
    const { scenes } = await thereAndBack('create_entities', { type: 'marker', items: [marker] });
    expect(scenes['c.mp4'].scene_markers).toMatchObject([{ seconds: 0, primary_tag: 'Sea', tags: ['Boats'] }]);
  });

  test.each([
    ['tag', [4, 1, 6], 'tags', ['Sea', 'Ocean', 'Boats']],
    ['performer', [1, 2], 'performers', ['Otter']],
    ['studio', [2], 'studios', ['North Films', 'Fjord Shorts', 'Coast Films']],
    ['studio', [1, 2, 3], 'studios', ['Coast Films']],
    ['group', [1], 'groups', ['Winter', 'Extras']],
    ['group', [1, 2], 'groups', ['Extras']],
    ['gallery', [1], 'galleries', ['zips/one.zip']],
  ])('deletes the %s %j, and restores every link with its data', { tags }, async (type, ids, list, left) => {
    const { thereAndBack, before } = await setUp({ version });
    const after = await thereAndBack('delete_entities', { type, ids, atomic: true });
    expect(Object.keys(after[list])).toEqual(left);
    expect(Object.keys(after.images)).toEqual(Object.keys(before.images));
    expect(after.data.applied).toBe(ids.length);
  });

  test('deletes markers', { tags }, async () => {
    const { thereAndBack } = await setUp({ version });
    const { scenes } = await thereAndBack('delete_entities', { type: 'marker', ids: [1, 3] });
    expect(scenes['a.mp4'].scene_markers).toMatchObject([{ title: 'Sail' }]);
  });
});

test('new entities may refer to each other, and their ids come in the order given', async () => {
  const { client, stash, before } = await setUp();
  const items = [
    { name: 'Kelp', parents: ['Plants'], scenes: [3], image: dataUrl(8) },
    { name: 'Plants', children: ['Reef'] },
  ];
  const { ids, applied } = await client.apply('create_entities', { type: 'tag', items });
  const { findTag } = await stash.gql('query($id:ID!){findTag(id:$id){name parents{id} scene_count}}', { id: ids[0] });
  expect({ applied, findTag }).toEqual({
    applied: 2,
    findTag: { name: 'Kelp', parents: [{ id: ids[1] }], scene_count: 1 },
  });
  expect((await stash.snapshot()).tags.Plants.children).toEqual(['Kelp', 'Reef']);
  await client.apply('undo');
  expect(await stash.snapshot()).toEqual(before);
});

test('refuses what Stash would not create', async () => {
  // Later versions are left to judge names with wildcards themselves.
  const { refusal } = await setUp({ version: '0.30' });
  const create = (type: string, ...items: object[]) => refusal('create_entities', { type, items });
  expect(await create('tag', { name: 'deep' })).toMatch(/name_taken.*tag 3 has it/);
  expect(await create('studio', { name: 'A' }, { name: 'a' })).toMatch(/new studio 2.*new studio 1 has it/);
  expect(await create('tag', { name: 'Bo_ts' })).toMatch(/name_taken.*tag 5.*match anything/);
  expect(await create('tag', { description: 'x' })).toMatch(/no name/);
  expect(await create('tag', { name: 'A', parents: ['B'] }, { name: 'B', parents: ['A'] })).toMatch(/own ancestor/);
  expect(await create('marker', { scene: 1 })).toMatch(/no seconds and no primary_tag/);
  expect(await create('scene', { code: 'x' })).toMatch(/needs a title/);
  expect(await create('image', { title: 'x' })).toMatch(/Only a scan/);
});

test('refuses to delete what no undo could bring back, with the way forward', async () => {
  const { refusal } = await setUp();
  expect(await refusal('delete_entities', { type: 'scene', ids: [1] })).toMatch(/delete_scene/);
  expect(await refusal('delete_entities', { type: 'image', ids: [1] })).toMatch(/not_undoable/);
  expect(await refusal('delete_entities', { type: 'tag', ids: [5] })).toMatch(
    /primary tag of marker 3.*merge_entities/,
  );
  expect(await refusal('delete_entities', { type: 'tag', ids: [4, 44] })).toMatch(/no tag with id 44/);
});

test('refuses to delete a name that Stash would not take back', async () => {
  const { refusal, thereAndBack } = await setUp({ library: { tags: [{ name: 'sea_bird' }, { name: 'Sea bird' }] } });
  expect(await refusal('delete_entities', { type: 'tag', ids: [1] })).toMatch(/not_undoable.*tag 2/);
  expect(Object.keys((await thereAndBack('delete_entities', { type: 'tag', ids: [2] })).tags)).toEqual(['sea_bird']);
});

test('neither of two zips with the same images can be deleted, nor a folder, nor chapters', async () => {
  const library = {
    galleries: [{ zip: 'a.zip' }, { zip: 'b.zip' }, { folder: 'stills' }, { title: 'Own', chapters: [['One', 1]] }],
    images: [1, 2, 3].map((n) => ({ files: [{ path: `a.zip/${n}.jpg` }], galleries: [1, 2, 4] })),
  };
  const { refusal, stash, before } = await setUp({ library } as object);
  for (const id of [1, 2, 3, 4])
    expect(await refusal('delete_entities', { type: 'gallery', ids: [id] })).toMatch(/not_undoable/);
  expect(await stash.snapshot()).toEqual(before);
});

test('a set of edits over several types becomes one plan', async () => {
  const { client, stash, before } = await setUp();
  const edits = new EditSet(client.services.stash, client.services);
  const kelp = await edits.getOrCreate('tag', 'Kelp', { description: 'Tall' });
  expect([await edits.getOrCreate('tag', 'kelp'), await edits.getOrCreate('tag', 'briny')]).toEqual([kelp, '2']);
  edits.delete('tag', '5');
  edits.update('marker', '3', { set: { primary_tag: kelp } });
  edits.update('scene', '3', { add: { tags: [kelp] } });
  edits.update('tag', kelp, { add: { aliases: ['Boats'] } });
  await expect(edits.draft()).rejects.toThrow(/need another of them done first/);

  edits.update('tag', kelp, { set: { aliases: ['Seaweed'] } });
  const origin = { tool: 'update_entities', arguments: {} };
  const draft = { ...(await edits.draft({ atomic: true })), data: { matched: 2, unchanged: 0 } };
  await client.ok('apply_plan', { plan_id: (await savePlan(client.services.workspace, origin, draft)).id });
  const { scenes, tags } = await stash.snapshot();
  expect(scenes['c.mp4'].tags).toEqual(['Kelp']);
  expect([tags.Kelp, tags.Boats]).toMatchObject([{ description: 'Tall', aliases: ['Seaweed'] }, undefined]);
  await client.apply('undo');
  expect(await stash.snapshot()).toEqual(before);
});

test('an undo brings back a deleted tag whose name has been taken since, with its links', async () => {
  const tags = [{ id: 1, name: 'Rivers', aliases: ['Streams', 'Creeks'] }];
  const stash = await startStash({ library: { tags, scenes: [{ id: 1, tags: [1] }] } });
  const client = await connect(stash, { mode: 'full_access' });
  await client.ok('delete_entities', { type: 'tag', ids: [1] });
  await stash.gql('mutation{tagCreate(input:{name:"rivers",aliases:["Creeks"]}){id}}');
  expect((await client.ok('undo')).notes.join()).toContain('has taken its name');
  const { findScene } = await stash.gql('{findScene(id:1){tags{name aliases}}}');
  expect(findScene.tags).toEqual([{ name: 'Rivers (1)', aliases: ['Streams'] }]);
});

test.each([
  ['group', 2, 'sub-groups'],
  ['gallery', 1, 'chosen cover'],
])('the preview of deleting a %s says what no undo restores', async (type, id, words) => {
  const groups = [{ id: 1 }, { id: 2, containing_groups: [[1, null]] }];
  const stash = await startStash({
    library: { groups, galleries: [{ id: 1, title: 'Stills' }], images: [{ id: 1, galleries: [1] }] },
  });
  const client = await connect(stash);
  expect((await client.call('delete_entities', { type, ids: [id] })).text).toContain(words);
});
