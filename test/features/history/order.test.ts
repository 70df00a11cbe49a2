import { describe, expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import type { Data } from '../../support/gql.js';
import { phash } from '../../support/library.js';
import { pairs } from '../../support/pairs.js';
import { startProxy } from '../../support/proxy.js';
import { type Library, startStash } from '../../support/stash.js';

async function setUp(library: Library, settings = {}) {
  const stash = await startStash({ library });
  return { stash, client: await connect(stash, { mode: 'full_access', settings }), before: await stash.snapshot() };
}

const copy = (id: number, height: number, fields = {}) => ({
  id,
  files: [{ path: `${id}.mp4`, width: (height * 16) / 9, height, phash: phash('film') }],
  ...fields,
});
const edit = (id: number, changes: object) => ['update_entities', { type: 'scene', ids: [id], ...changes }];
const SEA = {
  tags: [
    { id: 1, name: 'Sea' },
    { id: 2, name: 'Boats' },
  ],
  scenes: [{ title: 'Harbour', tags: [1] }],
};

test.each<[string, Library, Data[]]>([
  ['add a tag, delete it', SEA, [edit(1, { add: { tags: [2] } }), ['delete_entities', { type: 'tag', ids: [2] }]]],
  ['remove a tag, add it', SEA, [edit(1, { remove: { tags: [1] } }), edit(1, { add: { tags: [1] } })]],
  [
    'merge a tag, resolve',
    { tags: [{ id: 4 }], scenes: [copy(6, 720, { tags: [1, 4] }), copy(7, 1080, { tags: [2, 3] })] },
    [['merge_entities', { type: 'tag', source_ids: [3], target_id: 4 }], ['smart_resolve']],
  ],
  [
    'resolve, clear the rating',
    [copy(1, 720, { rating: 80 }), copy(3, 1080)],
    [['smart_resolve'], edit(3, { set: { rating100: null } })],
  ],
  [
    'free a name, take it',
    SEA,
    [
      ['delete_entities', { type: 'tag', ids: [2] }],
      ['update_entities', { type: 'tag', ids: [1], set: { name: 'boats' } }],
    ],
  ],
])('%s: the older waits, and then all is as it was', { tags: ['slow'] }, async (_, library, calls) => {
  const { stash, client, before } = await setUp(library);
  const ids: string[] = [];
  for (const [tool, args] of calls) ids.push((await client.apply(tool, args)).change_id);
  expect(await client.ok('undo', { change_id: ids[0] })).toMatchObject({
    applied: 0,
    problems: [{ waits_for: ids[1] }],
  });
  for (const change_id of ids.reverse()) expect((await client.ok('undo', { change_id })).problems).toEqual([]);
  expect(await stash.snapshot()).toEqual(before);
});

test.each<[string, Library, Data[]]>([
  [
    'merge a tag, resolve',
    { tags: [{ id: 4 }], scenes: [copy(6, 720, { tags: [1, 2] }), copy(7, 1080, { tags: [3] })] },
    [['merge_entities', { type: 'tag', source_ids: [3], target_id: 4 }], ['smart_resolve']],
  ],
  [
    'merge a performer, sync',
    [copy(1, 720, { performers: [1, 2] }), copy(2, 720, { performers: [3] })],
    [
      ['merge_entities', { type: 'performer', source_ids: [2], target_id: 1 }],
      ['sync_scene', { target_id: 1, source_ids: [2] }],
    ],
  ],
])('%s: on other entries of one list, the older need not wait', { tags: ['slow'] }, async (_, library, calls) => {
  const { stash, client, before } = await setUp(library);
  const ids: string[] = [];
  for (const [tool, args] of calls) ids.push((await client.apply(tool, args)).change_id);
  for (const change_id of ids) expect((await client.ok('undo', { change_id })).problems).toEqual([]);
  expect(await stash.snapshot()).toEqual(before);
});

test('changes to other fields of one scene do not wait for each other', async () => {
  const { stash, client } = await setUp(SEA);
  const { change_id } = await client.ok('update_entities', { type: 'scene', ids: [1], set: { rating100: 20 } });
  await client.ok('update_entities', { type: 'scene', ids: [1], set: { title: 'Pier' } });
  expect(await client.ok('undo', { change_id })).toMatchObject({ applied: 1, problems: [] });
  expect(await stash.scene(1)).toMatchObject({ title: 'Pier', rating100: null });
});

test('an undo that Stash refuses twice no longer holds up older changes', async () => {
  const stash = await startStash({ library: SEA });
  const refusal = { body: { errors: [{ message: 'no', path: ['op0'] }], data: { op0: null } } };
  const proxy = await startProxy(stash.url, {
    onRequest: ({ query }) => (query.includes('tagCreate') ? refusal : undefined),
  });
  const client = await connect(proxy, { mode: 'full_access' });
  await client.ok('update_entities', { type: 'scene', ids: [1], set: { title: 'Pier' } });
  const { change_id } = await client.ok('delete_entities', { type: 'tag', ids: [2] });
  for (const _ of [1, 2]) expect((await client.call('undo')).data).toMatchObject({ undoes: [change_id], failed: 1 });
  await client.ok('undo');
  expect((await stash.scene(1)).title).toBe('Harbour');
  expect((await client.ok('list_changes', { change_id })).change.undoable).toBe(true);
});

test('dismissals push no change to Stash off the stack', async () => {
  const { stash, client, before } = await setUp(pairs(4), { safety: { max_undo_stack: 2 } });
  const { change_id } = await client.apply('smart_resolve', { scene_ids: [1, 2] });
  for (const first of [3, 5, 7]) await client.ok('dismiss_duplicates', { scene_ids: [first, first + 1] });
  await client.ok('undo', { change_id });
  expect(await stash.snapshot()).toEqual(before);
});

test("the keeper's old primary file returns when its second file was the best", async () => {
  const best = { path: 'best.mp4', width: 3840, height: 2160, phash: phash('film') };
  const keeper = copy(2, 1080);
  const { stash, client, before } = await setUp([copy(1, 720), { ...keeper, files: [...keeper.files, best] }]);
  await client.apply('smart_resolve', { accept: [1] });
  expect((await stash.scene(2)).files[0].basename).toBe('best.mp4');
  await client.ok('undo');
  expect(await stash.snapshot()).toEqual(before);
});

describe('by the group', () => {
  test('only the groups that hold those scenes go back, by the id of either side, and the rest later', {
    tags: ['slow'],
  }, async () => {
    const { stash, client, before } = await setUp(pairs(3));
    const { change_id } = await client.apply('smart_resolve');
    expect(await client.ok('undo', { change_id, scene_ids: [3] })).toMatchObject({ applied: 1, problems: [] });
    expect(await client.ok('undo', { scene_ids: [6] })).toMatchObject({ applied: 1, undoes: [change_id] });
    expect((await stash.scene(2)).files).toHaveLength(2);
    const { change, items } = await client.ok('list_changes', { change_id });
    expect(change).toMatchObject({ state: 'partly_undone', undoable: true });
    expect(items.map(({ state }) => state).sort()).toEqual(['applied', 'undone', 'undone']);
    expect((await client.ok('list_changes', { scene_id: 4 })).merges).toMatchObject([{ state: 'undone' }]);
    expect((await client.call('undo', { change_id, scene_ids: [4] })).error.code).toBe('nothing_to_undo');
    expect((await client.call('undo', { change_id, scene_ids: [2, 99] })).error.message).toContain('scene 99');
    expect(await client.ok('undo')).toMatchObject({ applied: 1, undoes: [change_id] });
    expect(await stash.snapshot()).toEqual(before);
  });

  test('plans for two different groups can both be applied', { tags: ['slow'] }, async () => {
    const { stash, client, before } = await setUp(pairs(2));
    const { change_id } = await client.apply('smart_resolve');
    const plans = [];
    for (const id of [1, 3])
      plans.push((await client.call('undo', { change_id, scene_ids: [id], dry_run: true })).data);
    for (const { plan_id } of plans) await client.ok('apply_plan', { plan_id });
    expect(await stash.snapshot()).toEqual(before);
  });
});

describe('redo', () => {
  test('the id of an undo redoes, the redo can be undone, and a bare undo never redoes', async () => {
    const { stash, client, before } = await setUp(pairs(2));
    await client.apply('smart_resolve');
    const merged = await stash.snapshot();
    const { change_id } = await client.ok('undo');
    expect((await client.call('undo')).error.code).toBe('nothing_to_undo');
    expect((await client.ok('list_changes')).changes[0]).toMatchObject({ undoable: false, redoable: true });
    const redo = await client.ok('undo', { change_id });
    expect(await stash.snapshot()).toEqual(merged);
    expect((await client.call('undo', { change_id })).error.code).toBe('nothing_to_undo');
    expect((await client.ok('undo')).undoes).toEqual([redo.change_id]);
    expect(await stash.snapshot()).toEqual(before);
  });

  test('one scene can be redone after the tag that it needs, and another later', async () => {
    const { stash, client } = await setUp([{ title: 'Fog' }, { title: 'Dunes' }]);
    await client.ok('update_entities', { type: 'scene', ids: [1, 2], add: { tags: ['Sea'] }, create_missing: true });
    const tagged = await stash.snapshot();
    const { change_id } = await client.ok('undo');
    const other = await client.ok('delete_scene', { scene_ids: [2] });
    expect(await client.ok('undo', { change_id })).toMatchObject({
      applied: 2,
      problems: [{ waits_for: other.change_id }],
    });
    await client.ok('undo', { change_id: other.change_id });
    expect(await client.ok('undo', { change_id })).toMatchObject({ applied: 1, problems: [] });
    expect(await stash.snapshot()).toEqual(tagged);
  });

  test('its id leads a purge to the spares, and what the resolve protected stays protected', {
    tags: ['slow'],
  }, async () => {
    const { stash, client } = await setUp(pairs(2));
    await client.apply('smart_resolve', { protect_paths: [`${stash.root}/old/harbour 1.mp4`], accept: [1] });
    const redo = await client.ok('undo', { change_id: (await client.ok('undo')).change_id });
    expect(redo.applied).toBe(2);
    await client.ok('purge_files', { change_id: redo.change_id });
    expect(stash.disk.list().filter((path) => path.startsWith('old/'))).toEqual(['old/harbour 1.mp4']);
  });

  test('it moves a file again whose scene has been merged away', { tags: ['slow'] }, async () => {
    const { stash, client, before } = await setUp(pairs(1));
    const moved = await client.apply('move_files', { scene_ids: [1], template: 'Pier' });
    const merged = await client.apply('smart_resolve');
    const after = await stash.snapshot();
    const undos = [];
    for (const { change_id } of [moved, merged]) undos.push(await client.ok('undo', { change_id }));
    expect(await stash.snapshot()).toEqual(before);
    for (const { change_id } of undos.reverse())
      expect(await client.ok('undo', { change_id })).toMatchObject({ applied: 1, problems: [] });
    expect(await stash.snapshot()).toEqual(after);
  });

  test('it merges away no scene that somebody has edited since the undo', async () => {
    const { stash, client } = await setUp(pairs(1));
    await client.apply('smart_resolve');
    const { change_id, created } = await client.ok('undo');
    await stash.gql('mutation($id:ID!){sceneUpdate(input:{id:$id,details:"Mine"}){id}}', { id: created[0].id });
    const edited = await stash.snapshot();
    expect((await client.call('undo', { change_id })).error.code).toBe('stale_plan');
    expect(await stash.snapshot()).toEqual(edited);
  });

  test('it deletes no file, and does nothing that the owner has blocked since', async () => {
    const { stash, client } = await setUp(pairs(2));
    await client.ok('sync_scene', { target_id: 2, source_ids: [1] });
    await client.ok('delete_scene', { scene_ids: [1], keeper_id: 2, delete_files: true });
    stash.disk.emptyTrash();
    const [erased, synced] = [await client.ok('undo'), await client.ok('undo')];
    expect((await client.ok('undo', { change_id: synced.change_id })).applied).toBe(1);
    expect((await client.ok('undo', { change_id: erased.change_id })).problems).toMatchObject([
      { reason: expect.stringContaining('deletes no file') },
    ]);
    const { change_id } = await client.ok('undo');
    const settings = { safety: { blocked_tools: ['sync_scene'] } };
    const strict = await connect(stash, { dataFolder: client.dataFolder, mode: 'full_access', settings });
    expect((await strict.call('undo', { change_id })).error.code).toBe('blocked');
  });
});

test('list_changes adds up what was done today, and says where the files went', { tags: ['slow'] }, async () => {
  const { client } = await setUp(pairs(2));
  const { change_id } = await client.apply('smart_resolve');
  await client.ok('purge_files', { change_id });
  const { data, text } = await client.call('list_changes');
  const totals = { changes: 2, undone: 0, files_deleted: 2, freed_bytes: 0, trashed_bytes: 6000 };
  expect(data).toMatchObject({ totals, today: totals, changes: [{ trash: expect.stringContaining('trash') }, {}] });
  expect(text).not.toContain('freed');
  expect(text).toMatch(/Today: 2 changes .*2 files deleted/);
});
