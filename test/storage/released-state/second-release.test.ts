import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { connect, tempFolder } from '../../support/client.js';
import { fixtureOf, libraryOfTheSecondFixture } from './setup.js';

const FIXTURE = fixtureOf('e07c88f');
const { ids, writes } = JSON.parse(readFileSync(join(FIXTURE, 'recording.json'), 'utf8'));
const [library] = readdirSync(join(FIXTURE, 'data/libraries'));
const [remadeAt] = /\d{4}-[\d:T-]+Z/.exec(
  readFileSync(join(FIXTURE, 'data/libraries', library, 'books/ids.jsonl'), 'utf8'),
);

async function upgraded() {
  const { target, options, local: stash } = await libraryOfTheSecondFixture();
  const before = await stash.snapshot();
  // Its undo made a scene again, which is known by the second in which that was.
  vi.useFakeTimers({ toFake: ['Date'], now: new Date(remadeAt) });
  for (const { query, variables } of writes) await stash.gql(query, variables);
  vi.useRealTimers();
  const dataFolder = tempFolder();
  cpSync(join(FIXTURE, 'data'), dataFolder, { recursive: true });
  const client = await connect(target, { ...options, dataFolder });
  const apply = async (plan_id: string) => (await client.call('apply_plan', { plan_id })).data;
  return { stash, before, client, apply };
}

const PLANS = ['purge', 'waiting', 'accepted', 'sync', 'acceptedPurge', 'twinPurge', 'deletion', 'unfinished'];

test('every change that the release made is listed and undoes exactly', async () => {
  const { client, stash, before } = await upgraded();
  const { changes } = await client.ok('list_changes');
  const open = changes.filter(({ tool, state }) => tool !== 'undo' && state !== 'undone');
  expect(open.map(({ tool, state }) => `${tool} ${state}`)).toEqual([
    'smart_resolve unfinished',
    'smart_resolve applied',
    'dismiss_duplicates applied',
    'smart_resolve applied',
    'smart_resolve applied',
  ]);
  for (const { change_id } of open) expect(await client.ok('undo', { change_id })).toMatchObject({ problems: [] });
  expect(await stash.snapshot()).toEqual(before);
});

test('each kind of plan that it stored applies, with what was accepted then', { tags: ['slow'] }, async () => {
  const { stash, apply } = await upgraded();
  for (const name of PLANS) expect(await apply(ids[name]), name).toMatchObject({ applied: 1, problems: [] });
  expect(stash.disk.trash()).toHaveLength(4);
  expect(await Promise.all([3, 5, 11, 17, 26].map((id) => stash.scene(id)))).toEqual([null, null, null, null, null]);
  expect(await stash.scene(12)).toMatchObject({ title: 'Harbour 6', play_count: 3 });
});

test.each([
  ['purge', 'old/harbour 1.mp4'],
  ['acceptedPurge', 'old/harbour 8.mp4'],
  ['twinPurge', 'twins/b.mp4'],
  ['deletion', 'bare/26.mp4'],
])('its plan "%s" keeps another film that has taken the name of its spare', async (name, path) => {
  const { stash, apply } = await upgraded();
  stash.disk.overwrite(path, Buffer.from('another film'));
  expect(await apply(ids[name])).toMatchObject({ applied: 0, conflicts: 1 });
  expect([stash.disk.trash(), stash.disk.list().includes(path)]).toEqual([[], true]);
});

test.each([
  ['waiting', [3, 4]],
  ['accepted', [5, 6]],
  ['sync', [11, 12]],
  ['deletion', [26, 27]],
])('its plan "%s" heeds a dismissal that came later', { tags: ['slow'] }, async (name, scene_ids) => {
  const { client, apply } = await upgraded();
  await client.ok('dismiss_duplicates', { scene_ids });
  expect((await apply(ids[name])).problems).toMatchObject([{ reason: expect.stringContaining('dismissed') }]);
});

test('what a person decided in its review binds the next plan', async () => {
  const { client } = await upgraded();
  const groups = [
    [19, 20],
    [21, 22],
    [23, 24],
  ].map(async (scene_ids) => (await client.ok('smart_resolve', { scene_ids })).groups[0]);
  expect(await Promise.all(groups)).toMatchObject([
    { in_plan: false, explanation: expect.stringContaining('not duplicates') },
    { in_plan: false, explanation: expect.stringContaining('skipped') },
    { in_plan: true, keeper_id: '23' },
  ]);
});

test('what its resolve was told to protect stays protected', async () => {
  const { client } = await upgraded();
  const { skipped } = await client.ok('purge_files', { change_id: ids.protectedResolve });
  expect(skipped).toMatchObject([{ reasons: ['protected_path'] }]);
});

test('its undo can be redone, and its dismissal undone by one of its scenes', async () => {
  const { client, stash } = await upgraded();
  expect(await client.ok('undo', { change_id: ids.undo })).toMatchObject({ applied: 1, problems: [] });
  expect(await stash.scene(14)).toMatchObject({ title: 'Harbour 7', play_count: 3 });
  expect(await client.ok('undo', { scene_ids: [9] })).toMatchObject({ undoes: [ids.dismissal] });
});
