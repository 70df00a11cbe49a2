import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect, tempFolder } from '../../support/client.js';
import { fixtureOf, librariesOfTheFixture } from './setup.js';

const FIXTURE = fixtureOf('733457e');
const { ids, writes } = JSON.parse(readFileSync(join(FIXTURE, 'recording.json'), 'utf8'));

async function upgraded() {
  const { target, options, ...stashes } = await librariesOfTheFixture();
  const snapshots = () => Promise.all([stashes.local.snapshot(), stashes.nas.snapshot()]);
  const before = await snapshots();
  for (const { side, query, variables } of writes) await stashes[side].gql(query, variables);
  const dataFolder = tempFolder();
  cpSync(join(FIXTURE, 'data'), dataFolder, { recursive: true });
  return { ...stashes, before, snapshots, client: await connect(target, { ...options, dataFolder }) };
}

test('every change that the release made, the unfinished one too, is listed and undoes exactly', async () => {
  const { client, before, snapshots } = await upgraded();
  const { changes } = await client.ok('list_changes');
  expect(changes.map(({ tool, state }) => `${tool} ${state}`)).toEqual([
    'smart_resolve unfinished',
    'dismiss_duplicates applied',
    'smart_resolve applied',
    'update_entities applied',
    'sync_libraries applied',
  ]);
  expect(await snapshots()).not.toEqual(before);
  for (const { change_id } of changes) expect(await client.ok('undo', { change_id })).toMatchObject({ problems: [] });
  expect(await snapshots()).toEqual(before);
});

test('its unfinished plan and its waiting plan both apply', async () => {
  const { client, local } = await upgraded();
  for (const plan_id of [ids.unfinished, ids.waiting])
    expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ applied: 1, remaining: 0, problems: [] });
  expect([await local.scene(3), await local.scene(7)]).toEqual([null, null]);
  expect(await local.scene(4)).toMatchObject({ title: 'Harbour 2', play_count: 3, play_duration: 150 });
  expect(await local.scene(8)).toMatchObject({ title: 'Harbour 4', play_count: 3, play_duration: 150 });
});

test('its dismissal still keeps the pair apart', async () => {
  const { client } = await upgraded();
  const { groups } = await client.ok('find_duplicates');
  const found = groups.map(({ scene_ids }) => scene_ids.join());
  expect(found).toContain('7,8');
  expect(found).not.toContain('5,6');
});

test('its sync baselines still tell a removal from an addition', async () => {
  const { client, local, nas } = await upgraded();
  await local.gql('mutation{sceneUpdate(input:{id:9,tag_ids:[1]}){id}}');
  await client.ok('sync_libraries', { remote: 'nas', direction: 'both' });
  for (const scene of [await local.scene(9), await nas.scene(101)]) expect(scene.tags).toHaveLength(1);
});
