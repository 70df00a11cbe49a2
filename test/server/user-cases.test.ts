/** @module-tag slow */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { clientOn, connect, tempFolder } from '../support/client.js';
import type { Data } from '../support/gql.js';
import { phash } from '../support/library.js';
import { initialize, listen, transportFor } from '../support/network.js';
import { CODE_AFTER_SIGTERM, runProgram, spawnServer } from '../support/program.js';
import { startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';

const KEY = 'CANARY-0123456789';
const isMerge = ({ query }: Data) => query.includes('sceneMerge');

/** Pairs of copies, of which the smaller has one play. */
function pairs(count: number, folder = 'films') {
  const scenes = Array.from({ length: count * 2 }, (_, index) => {
    const [film, isSpare] = [index >> 1, index % 2 === 1];
    const size = isSpare ? { width: 1280, height: 720 } : {};
    const file = { path: `${folder}/${index}.mp4`, phash: phash(`film ${film}`), duration: 600 + 5 * film, ...size };
    return { id: index + 1, title: `Heron ${film}`, files: [file], plays: isSpare ? ['2024-01-01T10:00:00Z'] : [] };
  });
  return { scenes };
}

async function playCounts(stash: Data) {
  return (await stash.gql('{findScenes{scenes{play_count}}}')).findScenes.scenes.map(({ play_count }) => play_count);
}

function everyFileIn(folder: string) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((each) => each.isFile())
    .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8'));
}

describe("Stash's API", () => {
  test('a locked database is waited for, and the title in its error reaches no log', async () => {
    const stash = await startStash({ library: pairs(1) });
    let locks = 2;
    const message = "executing `UPDATE scenes SET title = 'Heron 0'`: database is locked";
    const proxy = await startProxy(stash.url, {
      onRequest: (request) =>
        isMerge(request) && locks-- > 0
          ? { body: { data: { op0: null }, errors: [{ message, path: ['op0'] }] } }
          : undefined,
    });
    const server = await spawnServer(proxy);
    expect(await server.apply('smart_resolve')).toMatchObject({ applied: 1, failed: 0 });
    expect([locks, await playCounts(stash)]).toEqual([-1, [1]]);
    await server.kill('SIGTERM');
    expect(server.output.stderr).toMatch(/"tool":"apply_plan".*"status":"success".*"msg":"audit"/);
    expect(server.output.stderr).not.toContain('Heron');
  });

  test.each(['', '/', '/graphql'])('a sub-path is kept, with "%s" after it', async (ending) => {
    const proxy = await startProxy((await startStash({ sandbox: true })).url, { prefix: '/stash' });
    const env = { STASH_URL: proxy.url + ending };
    expect(await runProgram(['call', 'get_status'], { env })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(proxy.url),
    });
  });

  test('the key reaches no output and no file, even from the address', async () => {
    const stash = await startStash({ library: pairs(2), apiKey: KEY });
    const server = await spawnServer({ url: `${stash.url}/graphql?apikey=${KEY}` });
    await server.ok('get_status');
    await server.ok('get_entities', { type: 'scene', ids: ['1'] });
    await server.apply('smart_resolve');
    await server.apply('undo');
    const written = everyFileIn(server.home);
    expect(written.length).toBeGreaterThan(0);
    expect([server.output.stdout, server.output.stderr, ...written].join()).not.toContain(KEY);
  });

  test('a schema that lacks a field of the merge is refused before any write', async () => {
    const stash = await startStash({ library: pairs(1) });
    const rewrite = ({ body }: Data) => {
      const { types } = Object.values<Data>(body.data).find((answer) => answer.types);
      const input = types.find(({ name }) => name === 'SceneMergeInput');
      input.inputFields = input.inputFields.filter(({ name }) => name !== 'play_history');
    };
    const proxy = await startProxy(stash.url, {
      onRequest: ({ query }) => (query.includes('__schema') ? { rewrite } : undefined),
    });
    const client = await connect(proxy, { settings: { stash: { sql_reads: false } } });
    const planned = await client.call('smart_resolve');
    const result = planned.error ? planned : await client.call('apply_plan', { plan_id: planned.data.plan_id });
    expect(result).toMatchObject({ status: 'error', text: expect.stringContaining('play_history') });
    expect(proxy.requests.filter(({ mutation }) => mutation)).toEqual([]);
  });

  test('all 60 markers of a scene can be read in pages of 25', async () => {
    const markers = Array.from({ length: 60 }, (_, index) => [`Marker ${index}`, index, null, 1, []]);
    const client = await connect(await startStash({ library: { scenes: [{ id: 1, markers }] } as Data }));
    const ids = new Set();
    let cursor: string | undefined;
    do {
      const page = await client.ok('search_library', { type: 'marker', limit: 25, cursor });
      for (const { id } of page.items) ids.add(id);
      cursor = page.next_cursor;
    } while (cursor);
    expect(ids.size).toBe(60);
  });
});

describe('MCP clients', () => {
  test('only JSON-RPC is on stdout, and nothing in the working directory is read', async () => {
    const cwd = tempFolder();
    writeFileSync(join(cwd, '.env'), 'STASH_API_KEY=wrong\n');
    writeFileSync(join(cwd, 'mcp.config.json'), '{"safety": {"mode": "full_access"}}');
    const call = { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'get_status' } };
    const input = `${JSON.stringify(initialize())}\n${JSON.stringify(call)}\n`;
    const env = { DEBUG: '*', STASH_URL: (await startStash({ sandbox: true })).url };
    const { code, stdout } = await runProgram([], { cwd, env, input });
    const messages = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(messages).toMatchObject([
      { id: 0 },
      { id: 1, result: { structuredContent: { data: { mode: 'cautious' } } } },
    ]);
    expect(code).toBe(0);
  });

  test('started in the root folder, it keeps its journal under the home folder', async () => {
    const server = await spawnServer(await startStash({ library: pairs(1) }), { cwd: parse(process.cwd()).root });
    const { change_id } = await server.apply('smart_resolve');
    expect(readdirSync(server.dataFolder, { recursive: true }).join()).toContain(change_id);
  });

  test('initialize and tools/list are answered while Stash is down', async () => {
    const server = await spawnServer(
      await startProxy((await startStash({ sandbox: true })).url, { onRequest: () => 'reset' }),
    );
    expect((await server.mcp.listTools()).tools).not.toEqual([]);
    expect((await server.call('get_status')).error.code).toBe('stash_unreachable');
  });

  test('1,800 groups with long paths come as a page, with a total and a cursor', async () => {
    const client = await connect(
      await startStash({ library: pairs(1800, 'a long folder name/'.repeat(10)), sandbox: true }),
    );
    expect(await client.ok('find_duplicates')).toMatchObject({ total_groups: 1800, next_cursor: expect.any(String) });
  });

  test('an apply that the client gives up on and sends again merges each group once', async () => {
    const stash = await startStash({ library: pairs(5) });
    const control = new AbortController();
    const proxy = await startProxy(stash.url, {
      async onRequest(request) {
        if (!isMerge(request)) return;
        control.abort();
        await sleep(100);
      },
    });
    const client = await connect(proxy);
    const args = { plan_id: (await client.ok('smart_resolve')).plan_id };
    await expect(client.mcp.callTool({ name: 'apply_plan', arguments: args }, control)).rejects.toThrow();
    await client.ok('apply_plan', args);
    expect(await playCounts(stash)).toEqual([1, 1, 1, 1, 1]);
  });
});

describe('a stop', () => {
  test.each(['ws', 'http'] as const)('lets a call finish over %s, and refuses a new one', async (kind) => {
    const stash = await startStash({ library: pairs(2) });
    let release = () => {};
    const held = new Promise<undefined>((resolve) => {
      release = () => resolve(undefined);
    });
    const proxy = await startProxy(stash.url, { onRequest: (request) => (isMerge(request) ? held : undefined) });
    const { url, host } = await listen(proxy, kind);
    const client = await clientOn(transportFor(url));
    const applying = client.apply('smart_resolve');
    await vi.waitUntil(() => proxy.requests.some(isMerge), 20_000);
    const stopped = host.stop();
    await expect(client.call('get_status')).rejects.toThrow('stopping');
    release();
    expect((await applying).applied).toBe(2);
    await stopped;
  });

  test('gives up on a call that hangs, and leaves its plan to be finished', async () => {
    const stash = await startStash({ library: pairs(2) });
    let hangs = true;
    const proxy = await startProxy(stash.url, {
      onRequest: (request) => (hangs && isMerge(request) ? 'hang' : undefined),
    });
    const first = await spawnServer(proxy);
    const { plan_id } = await first.ok('smart_resolve');
    first.call('apply_plan', { plan_id }).catch(() => {});
    await vi.waitUntil(() => proxy.requests.some(isMerge), 20_000);
    expect(await first.kill('SIGTERM')).toBe(CODE_AFTER_SIGTERM);
    hangs = false;
    await (await spawnServer(proxy, { home: first.home })).ok('apply_plan', { plan_id });
    expect(await playCounts(stash)).toEqual([1, 1]);
  });
});

test('--sandbox leaves the real Stash, the home folder and the temporary folder untouched', async () => {
  const proxy = await startProxy((await startStash({ sandbox: true })).url);
  const temporary = tempFolder();
  const env = { STASH_URL: proxy.url, STASH_API_KEY: KEY, TMPDIR: temporary, TEMP: temporary };
  const settings = { remotes: { nas: { url: proxy.url } } };
  const args = ['call', 'delete_scene', '--args', '{"scene_ids": ["1"]}', '--sandbox', '--mode', 'full_access'];
  const { code, home } = await runProgram(args, { stash: proxy, settings, env });
  expect(code).toBe(0);
  const compared = await runProgram(['call', 'compare_libraries', '--args', '{"remote": "nas"}', '--sandbox'], {
    stash: proxy,
    settings,
    env,
  });
  expect(compared.stderr).toContain('unknown_remote');
  expect([proxy.requests, readdirSync(temporary), readdirSync(home)]).toEqual([[], [], []]);
});
