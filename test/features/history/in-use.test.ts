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

test('a redo that was cut short is finished when it is asked for again', async () => {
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

test('small edits push each other off the stack, and never a merge', async () => {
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
