/** @module-tag slow */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { type ProxyOptions, startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';

const LOCKED = 'error executing `UPDATE scenes SET title = ?` [[Harbour 1]]: database is locked';

async function behindProxy(onRequest: ProxyOptions['onRequest'], options = {}) {
  const stash = await startStash({ library: pairs(1) });
  const proxy = await startProxy(stash.url, { onRequest });
  return { stash, proxy, client: await connect(proxy, options) };
}

describe('a Stash that cannot be used', () => {
  test('is down: initialize answers, and a call says what to do', async () => {
    const stash = await startStash({ library: [] });
    const proxy = await startProxy(stash.url);
    await proxy.stop();
    const { error, data } = await (await connect(proxy)).call('find_duplicates');
    expect(error).toMatchObject({ code: 'stash_unreachable', next: expect.stringContaining('STASH_URL') });
    expect(data).toBeNull();
  });

  test('refuses a public address: the advice is a password or the whitelist', async () => {
    const { client } = await behindProxy(() => ({ status: 403 }));
    expect((await client.call('find_duplicates')).error.next).toMatch(/^Set a password.*public_whitelist/);
  });

  test.each([
    ['a wrong key', 'not-the-key'],
    ['no key', undefined],
  ])('%s', async (_, apiKey) => {
    const stash = await startStash({ library: [], apiKey: 'the-right-key' });
    const { error, text } = await (await connect({ url: stash.url, apiKey })).call('get_status');
    expect(error.code).toBe('stash_unauthorized');
    expect(text).toContain('STASH_API_KEY');
    expect(text).not.toContain('the-key');
  });

  test.each([
    ['a login page', { headers: { 'content-type': 'text/html' }, body: '<html>Sign in</html>' }],
    ['a redirect', { status: 302, headers: { location: '/login' } }],
    ['another JSON API', { body: { hello: 'world' } }],
    ['a missing route', { status: 404, body: 'Not Found' }],
  ])('%s in place of GraphQL', async (_, reply) => {
    const { client, proxy } = await behindProxy(() => reply);
    expect((await client.call('smart_resolve')).error.code).toBe('not_stash');
    expect(proxy.requests.map(({ path }) => path)).not.toContain('/login');
  });

  test.each([
    ['stash_too_old', { op0: { version: 'v0.29.3' } }],
    ['stash_too_old', { op0: { version: '' }, op1: { status: 'OK', appSchema: 72, databasePath: '' } }],
    ['stash_not_ready', { op1: { status: 'NEEDS_MIGRATION', appSchema: 75, databasePath: '' } }],
  ])('%s', async (code, answers) => {
    const { client, proxy } = await behindProxy(
      ({ query }) =>
        query.includes('__schema') ? { rewrite: ({ body }) => void Object.assign(body.data, answers) } : undefined,
      { mode: 'full_access' },
    );
    expect((await client.call('delete_scene', { scene_ids: ['1'] })).error.code).toBe(code);
    expect(proxy.requests.filter(({ mutation }) => mutation)).toEqual([]);
  });

  test('lacks a field that a merge needs: refused before any write', async () => {
    const dropField = ({ body }) => {
      const input = body.data.op2.types.find(({ name }) => name === 'SceneMergeInput');
      input.inputFields = input.inputFields.filter(({ name }) => name !== 'o_history');
      return undefined;
    };
    const { client, proxy } = await behindProxy(({ query }) =>
      query.includes('__schema') ? { rewrite: dropField } : undefined,
    );
    const { plan_id } = await client.ok('smart_resolve');
    const { error } = await client.call('apply_plan', { plan_id });
    expect(error).toMatchObject({ code: 'stash_unsupported', message: expect.stringContaining('o_history') });
    expect(proxy.requests.filter(({ query }) => query.includes('sceneMerge'))).toEqual([]);
  });

  test('never answers: the request times out', async () => {
    const { client } = await behindProxy(() => 'hang', { settings: { stash: { timeout_seconds: 0.2 } } });
    expect((await client.call('get_status')).error.code).toBe('stash_timeout');
  });
});

describe('retries', () => {
  test.each([429, 500, 502, 503])('a read is repeated after HTTP %i', async (status) => {
    const { client } = await behindProxy(({ index }) => (index < 2 ? { status } : undefined));
    expect((await client.ok('find_duplicates')).total_groups).toBe(1);
  });

  test('Retry-After is honoured', async () => {
    const times: number[] = [];
    const { client } = await behindProxy(({ index }) => {
      times.push(performance.now());
      return index === 0 ? { status: 429, headers: { 'retry-after': '1' } } : undefined;
    });
    await client.ok('get_status');
    expect(times[1] - times[0]).toBeGreaterThan(950);
  });

  test('two lock errors, then success: applied once, and their text goes nowhere', async () => {
    let refusals = 2;
    const { client, stash } = await behindProxy(({ query }) =>
      query.includes('sceneMerge') && refusals-- > 0
        ? { body: { errors: [{ message: LOCKED, path: ['op0'] }], data: { op0: null } } }
        : undefined,
    );
    expect(await client.apply('smart_resolve')).toMatchObject({ applied: 1, failed: 0 });
    expect((await stash.scene(2)).play_count).toBe(3);
    expect(JSON.stringify(client.logs)).not.toMatch(/Harbour|UPDATE/);
  });

  test("Stash's own error text is never passed on", async () => {
    const message = 'error executing `INSERT INTO x VALUES (?)` [[Harbour 1]]: disk I/O error';
    const { client } = await behindProxy(({ query }) =>
      query.includes('sceneMerge')
        ? { body: { errors: [{ message, path: ['op0'] }], data: { op0: null } } }
        : undefined,
    );
    const { plan_id } = await client.ok('smart_resolve');
    const result = await client.call('apply_plan', { plan_id });
    expect(result).toMatchObject({ status: 'error', data: { applied: 0, failed: 1 } });
    expect(JSON.stringify(result)).not.toMatch(/INSERT|Harbour/);
  });

  test('a write that times out is looked for, and never sent again', async () => {
    const { client, proxy, stash } = await behindProxy(
      ({ query }) => (query.includes('sceneMerge') ? 'hang' : undefined),
      { settings: { stash: { timeout_seconds: 2 } } },
    );
    const { plan_id } = await client.ok('smart_resolve');
    expect((await client.call('apply_plan', { plan_id })).error.code).toBe('stash_timeout');
    expect(proxy.requests.filter(({ query }) => query.includes('sceneMerge'))).toHaveLength(1);
    expect(await stash.scene(1)).not.toBeNull();
  });
});

test('requests keep to the rate limit', async () => {
  const times: number[] = [];
  const { client } = await behindProxy(() => void times.push(performance.now()), {
    settings: { stash: { max_requests_per_second: 2 } },
  });
  for (let call = 0; call < 3; call++) await client.ok('get_status');
  expect(times).toHaveLength(6);
  expect(times[4] - times[0]).toBeGreaterThan(1500);
});

test('operations share requests of at most 250, and each has its own outcome', async () => {
  const stash = await startStash({ library: pairs(1) });
  const proxy = await startProxy(stash.url);
  const { services } = await connect(proxy);
  const find = (id) => ({ field: 'findScenes', args: { ids: ['[ID!]', [id]] }, selection: 'count' });
  const outcomes = await services.stash.queryEach(
    Array.from({ length: 300 }, (_, index) => find(index === 7 ? '999' : '1')),
  );
  expect(outcomes.flatMap((outcome, index) => (outcome.ok && outcome.value.count === 1 ? [] : index))).toEqual([7]);
  expect(Math.max(...proxy.requests.map(({ variables }) => Object.keys(variables).length))).toBe(250);

  const retitle = (id) => ({
    field: 'sceneUpdate',
    args: { input: ['SceneUpdateInput!', { id, title: 'New' }] },
    selection: 'id',
  });
  const destroyUnknown = { field: 'sceneDestroy', args: { input: ['SceneDestroyInput!', { id: '999' }] } };
  const written = await services.stash.mutateEach([retitle('1'), destroyUnknown, retitle('2')]);
  expect(written.map(({ ok }) => ok)).toEqual([true, false, true]);
  expect((await stash.scene(2)).title).toBe('New');
});

test('under a sub-path and with a key, a resolve and its undo leave the key in no result, log or file', async () => {
  const apiKey = 'CANARY-0123456789';
  const library = pairs(1);
  library[0].details = `See /scene/1/stream?apikey=other-secret`;
  const stash = await startStash({ library, apiKey });
  const proxy = await startProxy(stash.url, { prefix: '/stash' });
  const client = await connect({ url: proxy.url, apiKey });
  const { plan_id } = await client.ok('smart_resolve');
  const results = [
    await client.call('list_changes', { plan_id }),
    await client.call('apply_plan', { plan_id }),
    await client.apply('undo'),
  ];
  expect(results[2].applied).toBe(1);
  const files = readdirSync(client.dataFolder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const stored = files.map((file) => readFileSync(join(file.parentPath, file.name), 'latin1')).join();
  expect(files.length).toBeGreaterThan(3);
  expect(JSON.stringify([results, client.logs]) + stored).not.toContain('CANARY');
  expect(JSON.stringify(results)).not.toContain('other-secret');
});
