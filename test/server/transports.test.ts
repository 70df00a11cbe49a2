/** @module-tag slow */
import { Client as OldClient } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport as OldHttp } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { defineTool } from '../../src/toolkit/tool.js';
import { callsOn, clientOn, servicesFor, transportTo } from '../support/client.js';
import {
  bearer,
  byHand,
  initialize,
  listen,
  modernRequest,
  openSession,
  openSocket,
  ping,
  post,
  transportFor,
} from '../support/network.js';
import { spawnProgram, stdioOf } from '../support/program.js';
import { startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';

const REVISIONS = ['2024-11-05', '2025-03-26', '2025-06-18', '2025-11-25'];
const sandbox = () => startStash({ sandbox: true });

/** Gives a function that makes a client's transport to one server, or on stdio to a new process. */
async function serve(kind: string) {
  const stash = await sandbox();
  if (kind === 'stdio') return () => stdioOf(spawnProgram([], { stash }));
  const { url } = await listen(stash, kind as 'ws' | 'http');
  return (old = false) =>
    old && kind === 'http' ? new OldHttp(new URL(url), { requestInit: { headers: bearer() } }) : transportFor(url);
}

describe.each(['stdio', 'ws', 'http'])('over %s', (kind) => {
  test('the old SDK client is served in each of its revisions', async () => {
    const open = await serve(kind);
    for (const revision of REVISIONS) {
      const transport = open(true);
      const send = transport.send.bind(transport);
      transport.send = (message, options) =>
        send(message.method === 'initialize' ? { ...initialize(revision), id: message.id } : message, options);
      const agreed = vi.fn(transport.setProtocolVersion?.bind(transport));
      transport.setProtocolVersion = agreed;
      const mcp = new OldClient({ name: 'old', version: '1' });
      onTestFinished(() => mcp.close());
      await mcp.connect(transport);
      expect(agreed).toHaveBeenCalledWith(revision);
      // Having listed the tools, this client checks each result against the output schema.
      await mcp.listTools();
      expect(await callsOn(mcp).ok('get_status')).toMatchObject({ mode: 'cautious' });
      expect(await callsOn(mcp).call('apply_plan', { plan_id: 'none' })).toMatchObject({ status: 'error' });
    }
  });

  test.each(['legacy', 'modern'] as const)('the new SDK client is served as %s', async (era) => {
    const { mcp, ok } = await clientOn((await serve(kind))(), { era });
    expect(mcp.getNegotiatedProtocolVersion()).toBe(era === 'modern' ? '2026-07-28' : '2025-11-25');
    expect(mcp.getInstructions()).toContain('apply_plan');
    expect((await mcp.listTools()).tools.map(({ name }) => name)).toContain('undo');
    expect((await ok('find_duplicates')).total_groups).toBeGreaterThan(0);
    await expect(mcp.callTool({ name: 'get_statsu' })).rejects.toMatchObject({
      code: -32602,
      message: expect.stringContaining('get_status'),
    });
  });
});

describe.each(['legacy', 'modern'] as const)('a %s client', (era) => {
  const late = defineTool({
    name: 'late',
    category: 'query',
    description: 'Waits to be cancelled.',
    input: z.object({}),
    output: z.object({}),
    run: (_args, { signal, progress }) =>
      new Promise((_resolve, reject) => {
        progress(1, 2, 'Waiting');
        signal.addEventListener('abort', () => reject(signal.reason));
      }),
  });

  test.each(['ws', 'http'] as const)('hears of progress and can cancel over %s', async (kind) => {
    const { url, services, logs } = await listen(await sandbox(), kind);
    services.tools.add(late);
    const { mcp } = await clientOn(transportFor(url), { era });
    const control = new AbortController();
    const call = mcp.callTool({ name: 'late' }, { signal: control.signal, onprogress: () => control.abort() });
    await expect(call).rejects.toThrow();
    await vi.waitFor(() => expect(logs).toContainEqual(expect.objectContaining({ tool: 'late', code: 'cancelled' })));
  });

  test.each(['ws', 'http'] as const)('hears over %s of changes to the resource that it follows', async (kind) => {
    const { mcp, apply } = await clientOn(transportFor((await listen(await sandbox(), kind)).url), { era });
    const heard = new Set();
    mcp.setNotificationHandler('notifications/resources/updated', ({ params }) => void heard.add(params.uri));
    const uri = 'stash://scene/1';
    await (era === 'modern' ? mcp.listen({ resourceSubscriptions: [uri] }) : mcp.subscribeResource({ uri }));
    await apply('delete_scene', { scene_ids: ['2', '1'], disable_protections: ['o_count'] });
    await vi.waitFor(() => expect([...heard]).toEqual([uri]), 5000);
  });

  test.each(['ws', 'http'] as const)('hears over %s that the tools have changed', async (kind) => {
    const { url, services } = await listen(await sandbox(), kind);
    const { mcp } = await clientOn(transportFor(url), { era });
    const heard = vi.fn();
    mcp.setNotificationHandler('notifications/tools/list_changed', heard);
    if (era === 'modern') await mcp.listen({ toolsListChanged: true });
    await vi.waitFor(() => {
      services.tools.add(late)();
      expect(heard).toHaveBeenCalled();
    }, 5000);
  });
});

describe('hand-written JSON-RPC', () => {
  const BAD: [text: string, code: number][] = [
    ['{"jsonrpc":', -32700],
    ['null', -32600],
    ['[]', -32600],
    ['{"jsonrpc":"1.0","id":1,"method":"ping"}', -32600],
    ['{"jsonrpc":"2.0","id":{},"method":"ping"}', -32600],
    ['{"jsonrpc":"2.0","id":2,"method":"no/such"}', -32601],
    ['{"jsonrpc":"2.0","id":3,"method":"tools/call","params":{"name":7}}', -32602],
    ['{"jsonrpc":"2.0","id":4,"method":"tools/call","params":{"name":"constructor"}}', -32602],
  ];

  test('on stdio, a bad or oversized line is answered and harms nothing after it', async () => {
    const settings = { server: { max_message_bytes: 100_000 } };
    const program = spawnProgram([], { stash: await sandbox(), settings });
    const { ask, next } = await byHand(stdioOf(program));
    program.child.stdin.write(`\ufeff${JSON.stringify(initialize())}\r\n\r\n`);
    expect((await next()).result.serverInfo.name).toBe('stashapp-mcp');
    for (const [text, code] of [...BAD, [JSON.stringify(ping('x'.repeat(300_000))), -32600]]) {
      program.child.stdin.write(`${text}\n`);
      expect((await next()).error.code, String(text).slice(0, 80)).toBe(code);
      expect(await ask(ping(9))).toEqual({ jsonrpc: '2.0', id: 9, result: {} });
    }
  });

  test('on a WebSocket, a bad frame is answered and harms nothing after it', async () => {
    const { ask } = await openSocket((await listen(await sandbox(), 'ws')).url);
    await ask(initialize());
    for (const [text, code] of BAD) {
      expect((await ask(text)).error.code, text).toBe(code);
      expect((await ask(ping(9))).result).toEqual({});
    }
  });

  test('over HTTP, a bad body is answered and harms nothing after it', async () => {
    const { url } = await listen(await sandbox(), 'http');
    const session = await openSession(url);
    for (const [text, code] of BAD) {
      expect((await post(url, text, session)).body.error.code, text).toBe(code);
      expect((await post(url, ping(9), session)).body.result).toEqual({});
    }
    expect((await post(url, ping(1))).status).toBe(400);
    expect((await post(url.replace('/mcp', '/other'), ping(1), session)).status).toBe(404);
  });

  test('over HTTP, the stream of a cancelled call ends', async () => {
    const stash = await startProxy((await sandbox()).url, { onRequest: () => 'hang' });
    const { url, services } = await listen(stash, 'http', { settings: { stash: { timeout_seconds: 1 } } });
    const session = await openSession(url);
    const call = post(url, { ...ping(1), method: 'tools/call', params: { name: 'get_status' } }, session);
    await vi.waitUntil(() => stash.requests.length, 10_000);
    await post(url, { jsonrpc: '2.0', method: 'notifications/cancelled', params: { requestId: 1 } }, session);
    expect(await call).toMatchObject({ status: 200, body: '' });
    await services.jobs.idle();
  });

  test('a batch of revision 2025-03-26 gets one list of answers', async () => {
    const { ask } = await byHand(transportTo(servicesFor(await sandbox()).services));
    await ask(initialize('2025-03-26'));
    const answers = await ask([ping(1), { jsonrpc: '2.0', method: 'notifications/initialized' }, 7, ping(2)]);
    expect(answers).toMatchObject([{ id: 1, result: {} }, { error: { code: -32600 } }, { id: 2, result: {} }]);
  });

  test('a current client needs no handshake', async () => {
    const { ask } = await byHand(stdioOf(spawnProgram([], { stash: await sandbox() })));
    const { result } = await ask(modernRequest(1, 'tools/call', { name: 'get_status' }));
    expect(result.structuredContent.status).toBe('success');
  });

  test.each([...REVISIONS, '2031-01-01'])(
    'the built program answers initialize as the source does, for %s',
    async (revision) => {
      const stash = await sandbox();
      const built = await byHand(stdioOf(spawnProgram([], { stash })));
      const source = await byHand(transportTo(servicesFor(stash).services));
      expect(await built.ask(initialize(revision))).toEqual(await source.ask(initialize(revision)));
    },
  );
});
