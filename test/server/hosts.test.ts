import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Client } from '@modelcontextprotocol/client';
import { Client as OldClient } from '@modelcontextprotocol/sdk/client/index.js';
import { WebSocketClientTransport } from '@modelcontextprotocol/sdk/client/websocket.js';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { callsOn, clientOn, servicesFor, tempFolder, transportTo } from '../support/client.js';
import { bearer, knock, listen, post, READ_ONLY_TOKEN, TOKEN } from '../support/network.js';
import { builtProgram, spawnProgram, stdioOf } from '../support/program.js';
import { startStash } from '../support/stash.js';

/** A model of Claude Desktop's built-in Node: stdin is empty, and has the methods of the stream in which messages arrive. */
const HOST = `
  import { createReadStream } from 'node:fs';
  import { Readable } from 'node:stream';
  const messages = new Readable({ read() {} });
  createReadStream('', { fd: 0 }).on('data', (bytes) => messages.push(String(bytes)));
  const stdin = Readable.from([]);
  await stdin.toArray();
  for (const name of ['read', 'pause', 'resume', 'pipe', 'unpipe', 'on', 'once', 'removeListener', 'destroy'])
    stdin[name] = messages[name].bind(messages);
  Object.defineProperty(process, 'stdin', { value: stdin });
  await import(process.env.PROGRAM);`;

test("the program answers inside a model of Claude Desktop's built-in Node", { tags: ['slow'] }, async () => {
  const program = join(tempFolder(), 'host.mjs');
  writeFileSync(program, HOST);
  const env = { PROGRAM: pathToFileURL(builtProgram()).href };
  const client = await clientOn(stdioOf(spawnProgram(['--sandbox'], { program, env })));
  expect((await client.ok('find_duplicates')).total_groups).toBeGreaterThan(0);
});

test.each([
  ['codex-mcp-client', {}, false],
  ['codex-mcp-client', { versionNegotiation: { mode: { pin: '2026-07-28' } } }, false],
  ['another', {}, true],
])('pictures reach %s in a form that it shows', async (name, options, isStructured) => {
  const { services } = servicesFor(await startStash({ sandbox: true }), {
    settings: { privacy: { allow_images: true } },
  });
  const client = new Client({ name, version: '1' }, options);
  await client.connect(transportTo(services));
  await client.listTools();
  const { content, structuredContent } = await client.callTool({
    name: 'view_scenes',
    arguments: { scene_ids: ['1'] },
  });
  expect(content[1].type).toBe('image');
  expect(structuredContent !== undefined).toBe(isStructured);
  expect(structuredContent ?? JSON.parse(content[2].text)).toMatchObject({ data: { shown: [{ id: '1' }] } });
  expect(await client.callTool({ name: 'get_status' })).toHaveProperty('structuredContent.status', 'success');
  await client.close();
});

describe('a WebSocket client that can set no header', () => {
  async function server() {
    const { url, logs } = await listen(await startStash({ sandbox: true }), 'ws');
    const ask = (token: string) => post(`${url.replace('ws', 'http')}/ticket`, '', bearer(token));
    const address = async (token = TOKEN) => `${url}?ticket=${(await ask(token)).body.ticket}`;
    return { url, logs, ask, address };
  }

  test.each([
    [TOKEN, 'cautious'],
    [READ_ONLY_TOKEN, 'read_only'],
  ])("gets in with a ticket for %s, as the SDK's own does", async (token, mode) => {
    vi.stubGlobal('WebSocket', WebSocket);
    onTestFinished(() => void vi.unstubAllGlobals());
    const { address, logs } = await server();
    const client = new OldClient({ name: 'test', version: '1' });
    await client.connect(new WebSocketClientTransport(new URL(await address(token))));
    expect((await callsOn(client).ok('get_status')).mode).toBe(mode);
    expect(JSON.stringify(logs)).not.toContain(token);
    await client.close();
  });

  test('a ticket needs the token, works once, and not from another site', async () => {
    const { url, ask, address } = await server();
    expect((await ask('wrong')).status).toBe(401);
    const once = await address();
    expect([await knock(once, {}), await knock(once, {})]).toEqual([200, 401]);
    expect(await knock(`${url}?ticket=${TOKEN}`, {})).toBe(401);
    expect(await knock(await address(), { origin: 'https://other.example' })).toBe(403);
  });

  test('a ticket that is not used in time is void', async () => {
    const late = await (await server()).address();
    const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 31_000);
    expect(await knock(late, {}).finally(() => clock.mockRestore())).toBe(401);
  });
});
