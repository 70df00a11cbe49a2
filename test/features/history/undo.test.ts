import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { pairs } from '../../support/pairs.js';
import { startStash } from '../../support/stash.js';

async function library(films = 1, options = {}) {
  const stash = await startStash({ library: pairs(films) });
  return { stash, client: await connect(stash, { mode: 'full_access', ...options }), before: await stash.snapshot() };
}

const newId = ({ created }, was) => created.find((entity) => entity.type === 'scene' && entity.was === was).id;

test('the stack outlives the process, and one plan is one entry', async () => {
  const { stash, client, before } = await library(3);
  const { change_id } = await client.apply('smart_resolve');
  const later = await connect(stash, { dataFolder: client.dataFolder });
  expect(await later.ok('list_changes')).toMatchObject({
    total: 1,
    next_undo: change_id,
    changes: [{ applied: 3, state: 'applied' }],
  });
  await later.apply('undo');
  expect(await stash.snapshot()).toEqual(before);
  expect((await later.call('undo')).error.code).toBe('nothing_to_undo');
  expect((await later.call('undo', { change_id })).error.message).toContain('undone already');
});

test('applying twice changes nothing, even after an undo', async () => {
  const { stash, client, before } = await library();
  const { plan_id } = await client.apply('smart_resolve');
  const merged = await stash.snapshot();
  expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ already_applied: true });
  expect(await stash.snapshot()).toEqual(merged);
  await client.ok('undo');
  expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ already_applied: true, state: 'undone' });
  expect(await stash.snapshot()).toEqual(before);
});

test.each([
  ['a play', 'sceneAddPlay(id:1){count}'],
  ['a marker', 'sceneMarkerCreate(input:{scene_id:1,title:"Late",seconds:5,primary_tag_id:1}){id}'],
  ['a title', 'sceneUpdate(input:{id:2,title:"Mine"}){id}'],
  ['a deletion', 'sceneDestroy(input:{id:1})'],
])('%s after the plan makes that group a conflict, and the others go ahead', async (_, mutation) => {
  const { stash, client } = await library(2);
  const [all, one] = [await client.ok('smart_resolve'), await client.ok('smart_resolve', { scene_ids: [1, 2] })];
  await stash.gql(`mutation{${mutation}}`);
  const edited = await stash.snapshot();
  expect(await client.call('apply_plan', { plan_id: one.plan_id })).toMatchObject({
    status: 'error',
    error: { code: 'stale_plan' },
    data: { conflicts: 1 },
  });
  expect(await stash.snapshot()).toEqual(edited);
  expect(await client.ok('apply_plan', { plan_id: all.plan_id })).toMatchObject({
    applied: 1,
    conflicts: 1,
    failed: 0,
  });
  expect((await stash.scene(2)).files).toHaveLength(1);
});

test('an edit since is left alone and reported; a play since stays; the rest comes back', async () => {
  const { stash, client, before } = await library();
  await client.apply('smart_resolve');
  await stash.gql(
    'mutation{sceneUpdate(input:{id:2,title:"Mine"}){id} sceneAddPlay(id:2,times:["2025-05-05T05:05:05Z"]){count} sceneSaveActivity(id:2,playDuration:7)}',
  );
  const undone = await client.ok('undo');
  expect(undone).toMatchObject({ applied: 1, conflicts: 1, problems: [{ reason: expect.stringContaining('title') }] });
  expect((await stash.snapshot()).scenes['old/harbour 1.mp4']).toEqual(before.scenes['old/harbour 1.mp4']);
  expect(await stash.scene(2)).toMatchObject({
    title: 'Mine',
    rating100: null,
    play_duration: 57,
    play_history: ['2025-05-05T05:05:05Z', '2024-03-01T10:00:00Z'],
  });
  expect((await client.ok('list_changes')).next_undo).toBeNull();
});

test('a tag deleted since does not stop a scene from coming back', async () => {
  const { stash, client } = await library();
  await client.ok('delete_scene', { scene_ids: [1] });
  await stash.gql('mutation{tagDestroy(input:{id:2})}');
  const undone = await client.ok('undo');
  expect(undone.problems).toMatchObject([{ reason: expect.stringContaining('tag 2') }]);
  expect(await stash.scene(newId(undone, '1'))).toMatchObject({ title: 'Harbour 1', tags: [{ id: '1' }] });
});

test('a scene that a Scan made and somebody has worked on is not replaced', async () => {
  const { stash, client } = await library();
  await client.ok('delete_scene', { scene_ids: [1] });
  await stash.scan();
  const { findScenes } = await stash.gql('{findScenes(filter:{sort:"id",direction:DESC}){scenes{id}}}');
  await stash.gql('mutation($id:ID!){sceneUpdate(input:{id:$id,title:"Mine"}){id}}', findScenes.scenes[0]);
  const edited = await stash.snapshot();
  expect(await client.ok('undo')).toMatchObject({ applied: 0, conflicts: 1 });
  expect(await stash.snapshot()).toEqual(edited);
});

test('several changes come back in a row, across re-created ids', async () => {
  const { stash, client, before } = await library();
  await client.ok('sync_scene', { target_id: 2, source_ids: [1] });
  await client.ok('delete_scene', { scene_ids: [1] });
  const back = newId(await client.ok('undo'), '1');
  await client.apply('smart_resolve', { scene_ids: [back, 2] });
  await client.ok('delete_scene', { scene_ids: [2] });
  for (let change = 0; change < 3; change++)
    expect(await client.ok('undo')).toMatchObject({ applied: 1, conflicts: 0 });
  expect(await stash.snapshot()).toEqual(before);
});

test('two undo plans for one change: the second is refused', async () => {
  const { stash, client, before } = await library();
  await client.apply('smart_resolve');
  const [first, second] = [await client.call('undo', { dry_run: true }), await client.call('undo', { dry_run: true })];
  await client.ok('apply_plan', { plan_id: first.data.plan_id });
  expect((await client.call('apply_plan', { plan_id: second.data.plan_id })).error.code).toBe('stale_plan');
  expect(await stash.snapshot()).toEqual(before);
});

test('after a database restore, old id mappings do not lead a new plan astray', async () => {
  const { stash, client } = await library();
  await client.ok('delete_scene', { scene_ids: [1] });
  await client.ok('undo');
  await stash.reset(pairs(2));
  await client.ok('delete_scene', { scene_ids: [1] });
  expect(await stash.scene(1)).toBeNull();
  expect(await stash.scene(3)).not.toBeNull();
});

test('the 51st change drops the first', { tags: ['slow', 'once'] }, async () => {
  const { stash, client } = await library();
  const ids: string[] = [];
  for (let rating100 = 1; rating100 <= 51; rating100++)
    ids.push((await client.ok('update_entities', { type: 'scene', ids: [1], set: { rating100 } })).change_id);
  expect((await client.ok('list_changes')).changes.map(({ change_id }) => change_id)).toEqual(ids.slice(1).reverse());
  expect((await client.call('undo', { change_id: ids[0] })).error.code).toBe('unknown_change');
  for (let change = 0; change < 50; change++) await client.ok('undo');
  expect((await stash.scene(1)).rating100).toBe(1);
});

test('a plan for another Stash, and an unknown one, are refused', async () => {
  const { client } = await library();
  const { plan_id } = await client.ok('smart_resolve');
  const other = await library(1, { dataFolder: client.dataFolder });
  expect((await other.client.call('apply_plan', { plan_id })).error.code).toBe('other_stash');
  expect((await other.client.call('apply_plan', { plan_id: '../../x' })).error.code).toBe('unknown_plan');
  expect(await other.stash.snapshot()).toEqual(other.before);
});

test('a long plan is paged whole', { tags: ['slow'] }, async () => {
  const { client } = await library(30);
  const { plan_id } = await client.ok('smart_resolve');
  const merged = new Set();
  let cursor: string | undefined;
  do {
    const { preview } = await client.ok('list_changes', { plan_id, cursor, limit: 200 });
    for (const row of preview.changes) if (row.action === 'merge') merged.add(row.id);
    cursor = preview.next_cursor ?? undefined;
  } while (cursor);
  expect(merged.size).toBe(30);
});

test('a pair that is dismissed after the plan was made is not merged', async () => {
  const { stash, client } = await library(2);
  const { plan_id } = await client.ok('smart_resolve');
  await client.ok('dismiss_duplicates', { scene_ids: [1, 2] });
  expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ applied: 1, conflicts: 1 });
  expect(await stash.scene(1)).not.toBeNull();
  expect((await client.ok('list_changes', { dismissals: true })).total).toBe(1);
});

test.each([
  ['merged', 'merge_entities', { type: 'tag', source_ids: [1], target_id: 4 }],
  ['deleted', 'delete_entities', { type: 'tag', ids: [3] }],
])(
  'an undo waits for a later change that %s a tag, and so loses nothing',
  { tags: ['slow'] },
  async (_, tool, args) => {
    const { stash, client, before } = await library();
    const first = await client.ok('delete_scene', { scene_ids: [1] });
    const second = await client.ok(tool, args);
    const waited = await client.ok('undo', { change_id: first.change_id });
    expect(waited).toMatchObject({ applied: 0, problems: [{ reason: expect.stringContaining(second.change_id) }] });
    await client.ok('undo');
    await client.ok('undo');
    expect(await stash.snapshot()).toEqual(before);
  },
);

test('two merges into one keeper, undone oldest first, double nothing', { tags: ['slow'] }, async () => {
  const [small, large] = pairs(1);
  const third = { ...small, id: 3, tags: [1, 5], files: [{ ...small.files[0], path: 'third.mp4' }] };
  const stash = await startStash({ library: [small, large, third] });
  const [client, before] = [await connect(stash), await stash.snapshot()];
  const first = await client.apply('smart_resolve', { scene_ids: [1, 2] });
  const second = await client.apply('smart_resolve', { scene_ids: [3, 2] });
  for (const { change_id } of [first, second, first]) await client.apply('undo', { change_id });
  expect(await stash.snapshot()).toEqual(before);
});

test("with the trash emptied, the undo of a purge takes back that file's merge, and leaves the other groups on the stack", {
  tags: ['slow'],
}, async () => {
  const { stash, client, before } = await library(2);
  const { change_id } = await client.apply('smart_resolve');
  await client.ok('purge_files', { scene_ids: [2] });
  stash.disk.emptyTrash();
  expect(await stash.scene(newId(await client.ok('undo'), '1'))).toMatchObject({ title: 'Harbour 1', files: [] });
  expect((await stash.scene(4)).files).toHaveLength(2);
  expect((await client.ok('list_changes')).next_undo).toBe(change_id);
  await stash.gql('mutation{sceneUpdate(input:{id:2,title:"Mine"}){id}}');
  expect(await client.ok('undo')).toMatchObject({ applied: 1, conflicts: 0 });
  expect((await stash.snapshot()).scenes['old/harbour 2.mp4']).toEqual(before.scenes['old/harbour 2.mp4']);
  expect((await client.ok('list_changes')).next_undo).toBeNull();
});

test('an undo takes no shared file from the scene that still has it', async () => {
  const shared = { path: 'shared.mp4' };
  const stash = await startStash({
    library: [{ files: [{ path: 'a.mp4' }, shared] }, { files: [{ path: 'b.mp4' }, shared] }],
  });
  const client = await connect(stash, { mode: 'full_access' });
  await client.ok('delete_scene', { scene_ids: [2] });
  expect((await client.ok('undo')).notes.join()).toContain('shared.mp4');
  expect((await stash.scene(1)).files).toHaveLength(2);
});

test("a merge is a conflict once the keeper's file has gone", async () => {
  const { stash, client, before } = await library();
  const { plan_id } = await client.ok('smart_resolve');
  stash.disk.remove('new/harbour 1.mp4');
  expect((await client.call('apply_plan', { plan_id })).data).toMatchObject({ applied: 0, conflicts: 1 });
  expect(await stash.snapshot()).toEqual(before);
});
