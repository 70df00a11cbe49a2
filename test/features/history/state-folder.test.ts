import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connect, tempFolder } from '../../support/client.js';
import { pair, pairs } from '../../support/pairs.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';

/** Each `address` is a new port in front of one Stash, whose database path stays the same. */
async function movable(library = pairs(1)) {
  const [stash, dataFolder] = [await startStash({ library }), tempFolder()];
  const at = (address: { url: string }) => connect(address, { mode: 'full_access', dataFolder });
  const address = () => startProxy(stash.url);
  const first = await address();
  return { stash, dataFolder, at, address, first, client: await at(first), before: await stash.snapshot() };
}

/** As version 0.1.0 left a folder. */
function unmark(dataFolder: string) {
  for (const name of readdirSync(join(dataFolder, 'libraries')))
    rmSync(join(dataFolder, 'libraries', name, 'library.json'));
}

const madeLater = (scenes) => scenes.map((scene) => ({ ...scene, created_at: '2099-01-01T00:00:00Z' }));
const withOtherFiles = pair(1).map((scene) => ({
  ...scene,
  files: scene.files?.map((file) => ({ ...file, oshash: `f00${scene.id}` })),
}));

describe.each([
  ['a marked folder', () => {}],
  ['a folder with no mark', unmark],
])('%s', (_, age) => {
  test('a dismissal follows the library to another address', async () => {
    const { dataFolder, at, address, client } = await movable();
    await client.ok('dismiss_duplicates', { scene_ids: [1, 2] });
    age(dataFolder);
    expect((await (await at(await address())).ok('find_duplicates')).groups).toEqual([]);
  });

  test.each([
    ['smart_resolve', {}],
    ['update_entities', { type: 'scene', ids: [1], set: { rating100: null } }],
  ])(
    '%s is undone at another address, and its history shows while Stash is down',
    { tags: ['slow'] },
    async (tool, args) => {
      const { stash, dataFolder, at, address, client, before } = await movable();
      await client.apply(tool, args);
      age(dataFolder);
      const second = await address();
      await (await at(second)).ok('undo');
      expect(await stash.snapshot()).toEqual(before);
      await second.stop();
      expect((await (await at(second)).ok('list_changes')).changes).toMatchObject([
        { tool: 'undo' },
        { state: 'undone' },
      ]);
    },
  );

  test('another library inherits nothing, whatever its address, and the first keeps its state', {
    tags: ['slow'],
  }, async () => {
    const { stash, dataFolder, at, address, first, client } = await movable();
    await client.ok('smart_resolve');
    await client.ok('dismiss_duplicates', { scene_ids: [1, 2] });
    age(dataFolder);
    await stash.reset(withOtherFiles);
    for (const other of [await at(await address()), client]) {
      expect((await other.ok('find_duplicates')).groups).toHaveLength(1);
      expect((await other.call('undo')).error.code).toBe('nothing_to_undo');
    }
    await client.apply('smart_resolve');
    await stash.reset(pairs(1));
    expect((await (await at(first)).ok('list_changes')).changes).toMatchObject([{ tool: 'dismiss_duplicates' }]);
  });
});

test('a library with the same content and another database path inherits nothing', async () => {
  const { at, client } = await movable();
  await client.ok('dismiss_duplicates', { scene_ids: [1, 2] });
  expect((await (await at(await startStash({ library: pairs(1) }))).ok('find_duplicates')).groups).toHaveLength(1);
});

test('a library that was made later under the same path inherits nothing', async () => {
  const fileless = [{ title: 'Fog' }, { title: 'Dunes' }];
  const { stash, client } = await movable(fileless);
  await client.ok('update_entities', { type: 'scene', ids: [1], set: { rating100: 20 } });
  await stash.reset(madeLater(fileless));
  expect((await client.ok('list_changes')).total).toBe(0);
});

test('an earlier copy of the library at another address is another library', async () => {
  const { stash, at, address, client } = await movable();
  await client.ok('update_entities', { type: 'scene', ids: [1], set: { rating100: 20 } });
  await stash.reset(pairs(1));
  expect((await (await at(await address())).ok('list_changes')).total).toBe(0);
});

test('after a backup is restored, an id that names a stranger is left alone, and older changes can be undone', async () => {
  const [one, two] = pair(1);
  const { stash, client } = await movable([one, { ...two, rating: 60 }]);
  await client.ok('update_entities', { type: 'scene', ids: [1], set: { rating100: 20 } });
  await client.ok('update_entities', { type: 'scene', ids: [2], set: { rating100: null } });
  await stash.reset([{ ...one, rating: 20 }]);
  const { sceneCreate } = await stash.gql('mutation{sceneCreate(input:{title:"Stranger"}){id}}');
  expect(sceneCreate.id).toBe('2');
  expect(await client.ok('undo')).toMatchObject({
    applied: 0,
    problems: [{ reason: expect.stringContaining('another scene') }],
  });
  expect((await stash.scene(2)).rating100).toBeNull();
  expect(await client.ok('undo')).toMatchObject({ applied: 1, problems: [] });
  expect((await stash.scene(1)).rating100).toBe(80);
});

test('a scene that an undo had made again is found under its old id once a backup is restored', {
  tags: ['slow'],
}, async () => {
  const [one, two] = pair(1);
  const { stash, client } = await movable();
  const { change_id } = await client.ok('update_entities', { type: 'scene', ids: [1], set: { rating100: 20 } });
  await client.ok('delete_scene', { scene_ids: [1] });
  await client.ok('undo');
  await stash.reset([{ ...one, rating: 20 }, two, ...madeLater([{ id: 3, title: 'Stranger', rating: 20 }])]);
  await client.ok('undo', { change_id });
  expect([(await stash.scene(1)).rating100, (await stash.scene(3)).rating100]).toEqual([80, 20]);
});
