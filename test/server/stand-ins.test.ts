import { expect, test } from 'vitest';
import { TOOLS } from '../../src/features/index.js';
import { inputSchemaOf, validateArguments } from '../../src/server/pipeline/validate.js';
import { connect } from '../support/client.js';
import { startStash } from '../support/stash.js';

const EMPTY = { string: '', integer: 0, number: 0, array: [], object: {}, boolean: 0 };

test.each([
  ['the word null', () => 'null'],
  ['empty values', ({ type }) => EMPTY[type] ?? ''],
])('optional arguments that are filled with %s count as not given, unless they are valid', (_, standIn) => {
  for (const tool of TOOLS) {
    const { properties = {} } = inputSchemaOf(tool);
    const filler = Object.entries(properties).map(([name, schema]) => [name, standIn(schema)]);
    const plain = validateArguments(tool, tool.example);
    const filled = validateArguments(tool, { ...Object.fromEntries(filler), ...tool.example });
    const meant = Object.keys(filled).filter((name) => !(name in plain));
    expect(filled, tool.name).toMatchObject(plain);
    for (const name of meant) expect([0, []], `${tool.name} ${name}`).toContainEqual(filled[name]);
  }
});

test('a stand-in never widens what a change touches', async () => {
  const stash = await startStash({ library: [{ title: 'null' }, { title: 'Two' }] });
  const client = await connect(stash, { mode: 'full_access' });
  const rate = { type: 'scene', set: { rating100: 20 } };
  const { change_id } = await client.ok('update_entities', {
    ...rate,
    ids: [2],
    filter: {},
    items: [],
    from_path: 'null',
  });
  const before = await stash.snapshot();
  for (const [tool, args] of [
    ['update_entities', { ...rate, ids: [], filter: {} }],
    ['update_entities', { ...rate, ids: 'null', filter: 'null' }],
    ['update_entities', { ...rate, filter: { descendants: false } }],
    ['update_entities', { ...rate, filter: { any_of: [{ title: 'Two' }, {}] } }],
    ['move_files', { scene_ids: [], filter: '{}', template: '{id}' }],
    ['delete_scene', { scene_ids: [] }],
    ['delete_scene', { scene_ids: [1], keeper_id: 0 }],
    ['run_task', { task: 'generate', scene_ids: [] }],
    ['smart_resolve', { type: 'image', ids: [] }],
    ['identify_scenes', { scene_ids: [1], source: 'Box', fields: [], overwrite: true }],
    ['run_task', { task: 'generate', scene_ids: [], paths: null }],
    ['undo', { change_id, scene_ids: [], dry_run: null }],
    ['undo', { change_id, scene_ids: [], dry_run: false }],
    ['undo', { change_id: '' }],
    ['undo', { change_id: '', scene_ids: [] }],
    ['undo', { change_id: 'null', scene_ids: '', dry_run: false }],
    ['delete_scene', { scene_ids: [1], keeper_id: '', disable_protections: [] }],
    ['sync_scene', { target_id: 1, source_ids: [2], fields: [], choices: {} }],
    ['run_task', { task: 'generate', scene_ids: [], paths: [] }],
    ['smart_resolve', { protect_paths: [''], filter: {} }],
  ] as const)
    expect((await client.call(tool, args)).error?.code, JSON.stringify(args)).toBe('invalid_argument');
  expect(await stash.snapshot()).toEqual(before);
  expect((await client.ok('undo', { change_id: 'null', scene_ids: ['null'] })).undoes).toEqual([change_id]);
  expect((await client.ok('search_library', { q: 'null' })).total).toBe(1);
  expect((await client.ok('search_library', { q: 'null', sort: 'null', limit: 0, cursor: 0 })).total).toBe(2);
  expect((await client.ok('library_stats', { group_by: 'studio', depth: 0 })).totals.count).toBe(2);
});
