/** @module-tag slow */
import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect, tempFolder } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { dataFolderIn, spawnServer } from '../support/program.js';
import { type ProxyOptions, startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';

const DOWN = { status: 503, headers: { 'retry-after': '3600' } };
const isMerge = ({ query }) => query.includes('sceneMerge');

async function planned(films = 2, settings = {}) {
  const stash = await startStash({ library: pairs(films) });
  const faults: { onRequest?: ProxyOptions['onRequest'] } = {};
  const proxy = await startProxy(stash.url, { onRequest: (request) => faults.onRequest?.(request) });
  const home = tempFolder();
  const client = await connect(proxy, { mode: 'full_access', dataFolder: dataFolderIn(home), settings });
  const { plan_id } = await client.ok('smart_resolve');
  const { stateFolder } = client.services.workspace;
  const journal = join(stateFolder, 'changes', plan_id.replace('plan', 'change'), 'journal.jsonl');
  const spawn = () => spawnServer(proxy, { home, mode: 'full_access' });
  return { stash, proxy, faults, client, plan_id, stateFolder, journal, spawn, before: await stash.snapshot() };
}

test('a journal that is cut off anywhere before the first write is finished, and can be undone', async () => {
  for (const share of [0, 0.02, 0.3, 0.6, 0.999]) {
    const { stash, faults, client, plan_id, journal, before } = await planned();
    faults.onRequest = (request) => (isMerge(request) ? DOWN : undefined);
    await client.call('apply_plan', { plan_id });
    faults.onRequest = undefined;
    const text = readFileSync(journal, 'utf8');
    writeFileSync(journal, text.slice(0, Math.floor(text.indexOf('{"end"') * share)));
    expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ applied: 2 });
    expect((await stash.scene(2)).play_count).toBe(3);
    await client.ok('undo');
    expect(await stash.snapshot()).toEqual(before);
    await stash.stop();
  }
});

test('a journal whose last line is cut off after the writes doubles nothing', async () => {
  const { stash, client, plan_id, journal, before } = await planned();
  await client.ok('apply_plan', { plan_id });
  const merged = await stash.snapshot();
  writeFileSync(journal, readFileSync(journal).subarray(0, -10));
  expect((await client.ok('get_status')).unfinished).toMatchObject([{ plan_id }]);
  expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ applied: 2, remaining: 0 });
  expect(await stash.snapshot()).toEqual(merged);
  await client.ok('undo');
  expect(await stash.snapshot()).toEqual(before);
});

// A limit on file size makes the system refuse the write part-way, as a full disk does.
test.runIf(existsSync('/usr/bin/prlimit'))('on a full disk nothing is sent', async () => {
  const { stash, proxy, client, plan_id, spawn, before } = await planned();
  const server = await spawn();
  execFileSync('/usr/bin/prlimit', [`--pid=${server.child.pid}`, '--fsize=1000']);
  const sent = proxy.requests.length;
  expect((await server.call('apply_plan', { plan_id })).error).toMatchObject({
    code: 'state_unavailable',
    message: expect.stringContaining('full'),
  });
  // To Stash a SELECT is a mutation too, and judging the plan again reads fingerprints by one.
  const isWrite = ({ mutation, variables }) => mutation && !variables.sql0?.startsWith('SELECT ');
  expect(proxy.requests.slice(sent).filter(isWrite)).toEqual([]);
  expect(await stash.snapshot()).toEqual(before);
  expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ applied: 2 });
});

test('two processes that apply one plan merge each group once', async () => {
  const { stash, proxy, client, plan_id, spawn } = await planned(5);
  const servers = await Promise.all([spawn(), spawn()]);
  const results = await Promise.all(servers.map((server) => server.ok('apply_plan', { plan_id })));
  expect(results).toMatchObject([{ applied: 5 }, { applied: 5 }]);
  expect(proxy.requests.flatMap(({ query }) => query.match(/sceneMerge/g) ?? [])).toHaveLength(5);
  expect((await stash.scene(2)).play_count).toBe(3);
  expect((await client.ok('list_changes')).total).toBe(1);
});

test('of two processes with opposite plans for one pair, one wins and the other has a conflict', async () => {
  const { stash, client, plan_id, spawn, before } = await planned(1);
  const opposite = (await client.ok('smart_resolve', { keep: [1], accept: [1] })).plan_id;
  const servers = await Promise.all([spawn(), spawn()]);
  const results = await Promise.all(
    [plan_id, opposite].map((id, index) => servers[index].call('apply_plan', { plan_id: id })),
  );
  expect(results.map(({ data }) => `${data.applied} ${data.conflicts}`).sort()).toEqual(['0 1', '1 0']);
  expect(Object.values((await stash.snapshot()).scenes)).toMatchObject([{ play_count: 3, files: [{}, {}] }]);
  await client.ok('undo');
  expect(await stash.snapshot()).toEqual(before);
});

test('a lock that a dead process left is taken over; an edit since its crash is not overwritten', async () => {
  const { stash, faults, client, plan_id, stateFolder, spawn } = await planned();
  const server = await spawn();
  faults.onRequest = async (request) => (isMerge(request) ? server.kill().then(() => 'reset' as const) : undefined);
  await server.call('apply_plan', { plan_id }).catch(() => {});
  faults.onRequest = undefined;
  expect(readdirSync(join(stateFolder, 'locks'))).toHaveLength(1);
  await stash.gql('mutation{sceneUpdate(input:{id:1,details:"Written after the crash"}){id}}');
  expect((await client.ok('apply_plan', { plan_id })).applied).toBe(1);
  expect((await stash.scene(1)).details).toBe('Written after the crash');
  expect(readdirSync(join(stateFolder, 'locks'))).toEqual([]);
});

test.each([
  [
    'from a newer version',
    'state_too_new',
    (path) => writeFileSync(path, readFileSync(path, 'utf8').replace(/"format":\d+/, '"format":99')),
  ],
  ['that is damaged', 'state_damaged', (path) => appendFileSync(path, 'not JSON\n')],
])('a journal %s is refused and left untouched', async (_, code, spoil) => {
  const { stash, client, plan_id, journal } = await planned();
  await client.ok('apply_plan', { plan_id });
  spoil(journal);
  const [bytes, merged] = [readFileSync(journal), await stash.snapshot()];
  for (const [tool, args] of [
    ['undo', {}],
    ['list_changes', {}],
    ['apply_plan', { plan_id }],
    ['delete_scene', { scene_ids: [2] }],
  ] as const) {
    expect((await client.call(tool, args)).error.code).toBe(code);
  }
  expect(readFileSync(journal)).toEqual(bytes);
  expect(await stash.snapshot()).toEqual(merged);
});

test('an unfinished change is never dropped from the stack', async () => {
  const { stash, faults, client, plan_id } = await planned(1, { safety: { max_undo_stack: 1 } });
  faults.onRequest = (request) => (isMerge(request) ? { rewrite: () => DOWN } : undefined);
  expect((await client.call('apply_plan', { plan_id })).status).toBe('error');
  faults.onRequest = undefined;
  for (const name of ['Sea', 'Sky']) await client.ok('create_entities', { type: 'tag', items: [{ name }] });
  expect((await client.ok('list_changes')).changes).toMatchObject([
    { tool: 'create_entities' },
    { plan_id, state: 'unfinished' },
  ]);
  await client.ok('apply_plan', { plan_id });
  expect((await stash.scene(2)).resume_time).toBe(12.5);
});

test.skipIf(process.platform === 'win32')('only the owner can read the state', async () => {
  const { client, plan_id, stateFolder } = await planned();
  await client.ok('apply_plan', { plan_id });
  await client.ok('undo');
  const modes = readdirSync(stateFolder, { recursive: true }).map(
    (name) => statSync(join(stateFolder, String(name))).mode & 0o077,
  );
  expect(modes.length).toBeGreaterThan(8);
  expect(new Set(modes)).toEqual(new Set([0]));
});
