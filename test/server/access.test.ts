/** @module-tag slow */
import { readFileSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { createAuthenticator } from '../../src/server/transports/authentication.js';
import { clientOn, servicesFor, tempFolder } from '../support/client.js';
import {
  bearer,
  initialize,
  knock,
  listen,
  openSession,
  openSocket,
  ping,
  post,
  READ_ONLY_TOKEN,
  TOKEN,
  transportFor,
} from '../support/network.js';
import { CODE_AFTER_SIGTERM, runProgram, spawnProgram } from '../support/program.js';
import { startStash } from '../support/stash.js';

const sandbox = () => startStash({ sandbox: true });
const limited = async (kind: 'ws' | 'http', server: object) => listen(await sandbox(), kind, { settings: { server } });

async function addressOf({ output }: ReturnType<typeof spawnProgram>) {
  return vi.waitUntil(() => /"url":"([^"]+)"/.exec(output.stderr)?.[1], 30_000);
}

describe.each(['ws', 'http'] as const)('who gets in over %s', (kind) => {
  test('only the bearer of a token', async () => {
    const { url } = await listen(await sandbox(), kind);
    expect(url).toMatch(/\/\/127\.0\.0\.1:/);
    for (const authorization of ['', 'Bearer', 'Bearer wrong', `Bearer ${TOKEN}x`, `Basic ${TOKEN}`, TOKEN])
      expect(await knock(url, { authorization }), authorization).toBe(401);
    expect(await knock(`${url}?token=${TOKEN}`, {})).toBe(401);
    expect(await knock(url, { authorization: `bearer ${TOKEN}` })).toBe(200);
  });

  test('no foreign Origin or Host, even with the token', async () => {
    const { url } = await limited(kind, { allowed_hosts: ['https://Proxy.example:8443/'] });
    const withToken = (headers: object) => knock(url, { ...bearer(), ...headers });
    for (const origin of ['https://other.example', 'null', 'http://localhost.other.example'])
      expect(await withToken({ origin }), origin).toBe(403);
    expect(await withToken({ host: 'other.example:8765' })).toBe(403);
    expect(await withToken({ origin: 'http://localhost:6274' })).toBe(200);
    expect(await withToken({ host: 'proxy.example', origin: 'https://proxy.example' })).toBe(200);
  });

  test.each(['legacy', 'modern'] as const)('the second token only looks, as a %s client', async (era) => {
    const stash = await sandbox();
    const { url } = await listen(stash, kind, { mode: 'full_access' });
    const owner = await clientOn(transportFor(url), { era });
    const reader = await clientOn(transportFor(url, READ_ONLY_TOKEN), { era });
    const before = await stash.snapshot();
    const { plan_id } = await owner.ok('smart_resolve');
    expect((await reader.mcp.listTools()).tools.map(({ name }) => name)).not.toContain('apply_plan');
    expect(await reader.call('apply_plan', { plan_id })).toMatchObject({ status: 'denied' });
    expect(await stash.snapshot()).toEqual(before);
    expect((await owner.ok('apply_plan', { plan_id })).applied).toBeGreaterThan(0);
  });

  test('with no token set, one is made, kept private and used again', async () => {
    const home = tempFolder();
    const options = { stash: await sandbox(), home, env: { STASHAPP_MCP_TOKEN: '' } };
    const tokens: string[] = [];
    for (const _start of [1, 2]) {
      const program = spawnProgram(['--transport', kind, '--port', '0'], options);
      const url = await addressOf(program);
      const path = join(program.dataFolder, 'token');
      const token = readFileSync(path, 'utf8').trim();
      tokens.push(token);
      if (process.platform !== 'win32') expect(statSync(path).mode & 0o777).toBe(0o600);
      expect([await knock(url, {}), await knock(url, bearer(token))]).toEqual([401, 200]);
      expect(await program.kill('SIGTERM')).toBe(CODE_AFTER_SIGTERM);
      expect(program.output.stderr).not.toContain(token);
    }
    expect(tokens[0]).toHaveLength(43);
    expect(tokens[1]).toBe(tokens[0]);
  });

  test('a port in use is explained', async () => {
    const { port } = new URL((await listen(await sandbox(), kind)).url);
    const { code, stderr } = await runProgram(['--sandbox', '--transport', kind, '--port', port]);
    expect([code, stderr]).toEqual([1, expect.stringContaining('the port is in use')]);
  });
});

test("a server that is open to the network answers to this machine's names alone", async () => {
  const authenticate = createAuthenticator(servicesFor(await sandbox()).services, { host: '0.0.0.0', token: TOKEN });
  expect(authenticate({ ...bearer(), host: `${hostname()}:8765` })).toMatchObject({ id: 'owner' });
  expect(authenticate({ ...bearer(), host: 'other.example:8765' })).toMatchObject({ status: 403 });
  expect(authenticate({ host: 'localhost:8765' })).toMatchObject({ status: 401 });
});

test('an HTTP session belongs to the token that opened it', async () => {
  const { url } = await listen(await sandbox(), 'http');
  const session = await openSession(url);
  expect((await post(url, ping(1), { ...session, ...bearer(READ_ONLY_TOKEN) })).status).toBe(404);
  expect((await post(url, ping(1), session)).status).toBe(200);
});

describe('limits on a WebSocket', () => {
  test('a frame that is too large closes that connection alone', async () => {
    const { url } = await limited('ws', { max_message_bytes: 2000 });
    const [one, other] = [await openSocket(url), await openSocket(url)];
    one.socket.send(JSON.stringify(ping('x'.repeat(2000))));
    expect(await one.closed).toBe(1009);
    expect((await other.ask(ping(1))).result).toEqual({});
  });

  test('a connection too many is refused until one has left', async () => {
    const { url } = await limited('ws', { max_connections: 2 });
    const [first] = [await openSocket(url), await openSocket(url)];
    expect(await knock(url, bearer())).toBe(503);
    first.socket.close();
    await vi.waitFor(async () => expect(await knock(url, bearer())).toBe(200));
  });

  test('an idle connection is closed', async () => {
    const { url } = await limited('ws', { idle_seconds: 0.1 });
    expect(await (await openSocket(url)).closed).toBe(1001);
  });

  test('calls past the rate are refused, on that connection and for a while only', async () => {
    const { url } = await limited('ws', { max_calls_per_second: 2 });
    const { ask } = await openSocket(url);
    const answers = await ask(Array.from({ length: 20 }, (_, id) => ping(id)));
    expect(answers.filter(({ result }) => result)).toHaveLength(10);
    expect(answers.at(-1).error.message).toContain('Too many calls');
    expect((await (await openSocket(url)).ask(ping(1))).result).toEqual({});
    await sleep(600);
    expect((await ask(ping(1))).result).toEqual({});
  });
});

describe('limits over HTTP', () => {
  test('a body that is too large gets 413, whether or not it gives its length', async () => {
    const { url } = await limited('http', {});
    const session = await openSession(url);
    const large = ping('x'.repeat(5_000_000));
    expect((await post(url, large, session)).status).toBe(413);
    expect((await post(url, large, { ...session, 'transfer-encoding': 'chunked' })).status).toBe(413);
    expect((await post(url, ping(1), session)).status).toBe(200);
  });

  test('a session too many is refused until one has ended, and a failed start takes no room', async () => {
    const { url } = await limited('http', { max_connections: 2 });
    expect((await post(url, initialize(), { ...bearer(), accept: 'text/html' })).status).toBe(406);
    const [first, second] = [await openSession(url), await openSession(url)];
    expect((await post(url, ping(1), second)).status).toBe(200);
    expect(await knock(url, bearer())).toBe(503);
    await fetch(url, { method: 'DELETE', headers: first });
    expect(await knock(url, bearer())).toBe(200);
  });

  test('an idle session ends, but not one that is listening', async () => {
    const { url } = await limited('http', { idle_seconds: 1 });
    const listening = await openSession(url);
    const stream = await fetch(url, { headers: { ...listening, accept: 'text/event-stream' } });
    const idle = await openSession(url);
    await sleep(1300);
    expect((await post(url, ping(1), idle)).status).toBe(404);
    expect((await post(url, ping(1), listening)).status).toBe(200);
    await stream.body?.cancel();
  });

  test('calls past the rate get 429, in that session only', async () => {
    const { url } = await limited('http', { max_calls_per_second: 1 });
    const session = await openSession(url);
    const answers = await Promise.all(Array.from({ length: 20 }, (_, id) => post(url, ping(id), session)));
    expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200, 429]));
    expect((await post(url, ping(1), await openSession(url))).status).toBe(200);
  });
});
