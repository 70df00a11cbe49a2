import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { pairs } from '../../support/pairs.js';
import { startProxy } from '../../support/proxy.js';
import { type Library, startStash } from '../../support/stash.js';

async function setUp(library: Library, settings = {}) {
  const stash = await startStash({ library });
  const client = await connect(stash, { mode: 'full_access', settings });
  const edit = (changes: object, id = 1) => client.ok('update_entities', { type: 'scene', ids: [id], ...changes });
  return { stash, client, edit, before: await stash.snapshot() };
}

test('two servers that undo one change at once bring its scene back once', async () => {
  const { stash, client, before } = await setUp(pairs(1));
  const { change_id } = await client.apply('smart_resolve');
  const other = await connect(stash, { mode: 'full_access', dataFolder: client.dataFolder });
  const results = await Promise.all([client, other].map((each) => each.call('undo', { change_id })));
  expect(results.map(({ status, error }) => error?.code ?? status).sort()).toEqual(['nothing_to_undo', 'success']);
  expect(await stash.snapshot()).toEqual(before);
});

test('two bare undos that are sent together each take a change of their own', async () => {
  const { stash, client, edit, before } = await setUp([{ title: 'Fog' }]);
  const made = [await edit({ set: { rating100: 20 } }), await edit({ set: { rating100: 40 } })];
  const undos = await Promise.all([client.ok('undo'), client.ok('undo')]);
  expect(undos.flatMap(({ undoes }) => undoes).sort()).toEqual(made.map(({ change_id }) => change_id).sort());
  expect(await stash.snapshot()).toEqual(before);
});

test('a redo that was cut short is finished when it is asked for again', { tags: ['slow'] }, async () => {
  const { stash, client } = await setUp(pairs(1));
  await client.apply('smart_resolve');
  const merged = await stash.snapshot();
  const { change_id } = await client.ok('undo');
  const proxy = await startProxy(stash.url, {
    onRequest: ({ query }) => (/sceneMerge/.test(query) ? { status: 401 } : undefined),
  });
  const cut = await connect(proxy, { mode: 'full_access', dataFolder: client.dataFolder });
  expect((await cut.call('undo', { change_id })).error.code).toBe('stash_unauthorized');
  expect(await client.ok('undo', { change_id })).toMatchObject({ redo: true, applied: 1 });
  expect(await stash.snapshot()).toEqual(merged);
});

test('small edits push each other off the stack, and never a merge', { tags: ['slow'] }, async () => {
  const { stash, client, edit } = await setUp(pairs(1), { safety: { max_undo_stack: 2 } });
  const { change_id } = await client.apply('smart_resolve');
  for (const rating100 of [20, 40, 60]) await edit({ set: { director: `Crew ${rating100}` } }, 2);
  expect((await client.ok('list_changes')).total).toBe(3);
  await client.ok('undo', { change_id });
  expect((await stash.gql('{findScenes{count}}')).findScenes.count).toBe(2);
});

test('an edit, its undo and the list of changes open no older plan, and damaged summaries are made again', async () => {
  const { client, edit } = await setUp([{ title: 'Fog' }]);
  const old = await edit({ set: { rating100: 20 } });
  const { stateFolder } = client.services.workspace;
  const listed = async () => (await client.ok('list_changes')).changes.at(-1);
  const first = await listed();
  for (const name of readdirSync(join(stateFolder, 'summaries')))
    writeFileSync(join(stateFolder, 'summaries', name), '{');
  expect(await listed()).toEqual(first);
  rmSync(join(stateFolder, 'plans', `${old.plan_id}.json`));
  await edit({ set: { title: 'Mist' } });
  await client.ok('undo');
  expect(await listed()).toEqual({ ...first, arguments: { type: 'scene', ids: ['1'], set: { rating100: 20 } } });
});

const TAGS = [1, 2, 3].map((id) => ({ id, name: `Tag ${id}` }));
const tagsOf = (scene) => scene.tags.map(({ id }) => id).sort();
const play = (stash, id) =>
  stash.gql(
    'mutation($id:ID!){sceneAddPlay(id:$id,times:["2025-05-05T10:00:00Z"]){count} sceneSaveActivity(id:$id,playDuration:7,resume_time:70)}',
    {
      id,
    },
  );
const addTag = (stash, id, tag) =>
  stash.gql('mutation($id:ID!,$tag:ID!){bulkSceneUpdate(input:{ids:[$id],tag_ids:{mode:ADD,ids:[$tag]}}){id}}', {
    id,
    tag,
  });

test('a list is undone and redone entry by entry, whoever has changed the rest', async () => {
  const { stash, client, edit } = await setUp({ tags: TAGS, scenes: [{ title: 'Fog' }] });
  const { change_id } = await edit({ add: { tags: [1], urls: ['https://a.example/'] } });
  await edit({ add: { tags: [2], urls: ['https://b.example/'] } });
  await addTag(stash, 1, 3);
  const all = await stash.snapshot();
  const undo = await client.ok('undo', { change_id });
  const scene = await stash.scene(1);
  expect([undo.problems, tagsOf(scene), scene.urls]).toEqual([[], ['2', '3'], ['https://b.example/']]);
  await edit({ remove: { urls: ['https://b.example/'] } });
  expect((await client.ok('undo', { change_id: undo.change_id })).problems).toEqual([]);
  await client.ok('undo', { change_id: (await client.ok('list_changes')).changes[1].change_id });
  expect(await stash.snapshot()).toEqual(all);
});

test('a merge is undone and redone around plays and tags, and none is lost', { tags: ['slow'] }, async () => {
  const { stash, client } = await setUp({ tags: [{ id: 8 }, { id: 9 }], scenes: pairs(1) });
  await client.apply('smart_resolve');
  await play(stash, 2);
  await addTag(stash, 2, 8);
  const { change_id, created, problems } = await client.ok('undo');
  expect([problems, tagsOf(await stash.scene(2))]).toEqual([[], ['4', '8']]);
  await play(stash, created[0].id);
  await addTag(stash, created[0].id, 9);
  expect(await client.ok('undo', { change_id })).toMatchObject({ applied: 1, problems: [] });
  const merged = await stash.scene(2);
  expect(merged).toMatchObject({ title: 'Harbour 1', play_count: 5, play_duration: 164, resume_time: 70 });
  expect(tagsOf(merged)).toEqual(['1', '2', '4', '8', '9']);
  await client.ok('undo');
  const { findScenes } = await stash.gql('{findScenes(filter:{sort:"id"}){scenes{play_count play_duration}}}');
  expect(findScenes.scenes).toEqual([
    { play_count: 2, play_duration: 57 },
    { play_count: 3, play_duration: 107 },
  ]);
});

test.each(['group', 'tag'])(
  'two plans that each create the missing %s make one, and both use it',
  { tags: ['slow'] },
  async (type) => {
    const { stash, client } = await setUp([{ title: 'Fog' }, { title: 'Dunes' }]);
    const plans = [];
    for (const id of [1, 2]) {
      const args = {
        type: 'scene',
        ids: [id],
        add: { [`${type}s`]: ['Seasons'] },
        create_missing: true,
        dry_run: true,
      };
      plans.push((await client.call('update_entities', args)).data.plan_id);
    }
    for (const plan_id of plans) expect((await client.ok('apply_plan', { plan_id })).problems).toEqual([]);
    const all = async () =>
      (await stash.gql(`{all:find${type === 'tag' ? 'Tags' : 'Groups'}{rows:${type}s{scene_count}}}`)).all.rows;
    expect(await all()).toEqual([{ scene_count: 2 }]);
    expect((await client.ok('undo')).problems).toEqual([]);
    expect(await all()).toEqual([{ scene_count: 1 }]);
  },
);

test('two previews of one new marker make one, though a second can be asked for', async () => {
  const { stash, client } = await setUp({ tags: TAGS, scenes: [{ title: 'Fog' }] });
  const args = { type: 'marker', items: [{ scene: 1, seconds: 5, primary_tag: 1 }] };
  const { plan_id } = (await client.call('create_entities', { ...args, dry_run: true })).data;
  await client.ok('create_entities', args);
  expect((await client.call('apply_plan', { plan_id })).error.code).toBe('stale_plan');
  await client.ok('create_entities', args);
  expect((await stash.scene(1)).scene_markers).toHaveLength(2);
});
