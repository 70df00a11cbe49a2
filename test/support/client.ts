import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/client';
import { expect } from 'vitest';
import { createServices } from '../../src/server/services.js';
import { normalise } from '../../src/server/settings/normalise.js';
import { parseSettings } from '../../src/server/settings/parse.js';
import { JsonRpcTransport, serveConnection } from '../../src/server/transports/json-rpc-transport.js';
import type { Data } from './gql.js';
import { stopWithTest } from './stash.js';

export interface Target {
  url: string;
  apiKey?: string;
}

type Action = 'accept' | 'decline' | 'cancel';

export interface ClientOptions {
  /** How the person answers a question. Without it the client does not offer elicitation. */
  elicit?: Action | 'never' | ((message: string) => Action | Promise<Action>);
  /** What an accepted form holds. Every box is ticked unless this is given. */
  fill?: (schema: Data) => Data;
  /** 'modern' speaks revision 2026-07-28. */
  era?: 'legacy' | 'modern';
}

export interface ConnectOptions extends ClientOptions {
  /** As in mcp.config.json. */
  settings?: Data;
  mode?: 'read_only' | 'cautious' | 'full_access';
  dataFolder?: string;
  remoteKeys?: Record<string, string | undefined>;
  patienceMs?: number;
}

export interface Result {
  status: string;
  data: Data;
  error: Data;
  execution_time_ms: number;
  text: string;
  content: Data[];
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-test-'));
  stopWithTest(async () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The settings of a test: its own Stash, no rate limit, and no ffmpeg, which takes long to start. */
export function settingsFor({ url }: Target, { settings = {}, mode }: ConnectOptions = {}) {
  return {
    ffmpeg_path: false,
    ...settings,
    stash: { max_requests_per_second: 100_000, ...settings.stash, url },
    safety: { ...settings.safety, ...(mode && { mode }) },
  };
}

/** The calls that tests make, on an SDK client of either major version. */
export function callsOn(mcp: Data) {
  /** One round: `running` is not followed. */
  async function callOnce(name: string, args: object = {}): Promise<Result> {
    const { structuredContent, content } = await mcp.callTool({ name, arguments: args });
    const texts = content.filter(({ type }) => type === 'text');
    const size = Buffer.byteLength(JSON.stringify({ structuredContent, content: texts }));
    expect(size, `the size of ${name}'s result`).toBeLessThan(40_000);
    return { ...structuredContent, text: texts.map(({ text }) => text).join('\n'), content };
  }
  async function call(name: string, args: object = {}) {
    let result = await callOnce(name, args);
    while (result.status === 'running') result = await callOnce('get_status', { job_id: result.data.job_id });
    return result;
  }
  async function ok(name: string, args: object = {}): Promise<Data> {
    const { status, data, text } = await call(name, args);
    expect(status, `${name}: ${text}`).toBe('success');
    return data;
  }
  async function apply(name: string, args: object = {}): Promise<Data> {
    const { status, data, text } = await call(name, args);
    expect(['success', 'needs_confirmation'], `${name}: ${text}`).toContain(status);
    const isPlan = data.plan_id && (status === 'needs_confirmation' || !('change_id' in data));
    return isPlan ? ok('apply_plan', { plan_id: data.plan_id }) : data;
  }
  return { callOnce, call, ok, apply };
}

/** A real MCP client on any transport. `questions` holds what the person was asked. */
export async function clientOn(transport: Data, { elicit, fill, era = 'legacy' }: ClientOptions = {}) {
  const mcp = new Client(
    { name: 'test', version: '1.0.0' },
    {
      capabilities: elicit ? { elicitation: { form: {} } } : {},
      ...(era === 'modern' && { versionNegotiation: { mode: { pin: '2026-07-28' } } }),
    },
  );
  const questions: string[] = [];
  if (elicit) {
    mcp.setRequestHandler('elicitation/create', async ({ params: { message, requestedSchema } }: Data) => {
      questions.push(message);
      if (elicit === 'never') return new Promise(() => {});
      const action = typeof elicit === 'function' ? await elicit(message) : elicit;
      const ticked = Object.fromEntries(Object.keys(requestedSchema.properties).map((name) => [name, true]));
      return { action, ...(action === 'accept' && { content: fill ? fill(requestedSchema) : ticked }) };
    });
  }
  stopWithTest(() => mcp.close());
  await mcp.connect(transport);
  return { mcp, questions, ...callsOn(mcp), close: () => mcp.close() };
}

/** A server's services on a test's Stash, with its log kept in `logs`. */
export function servicesFor(stash: Target, options: ConnectOptions = {}) {
  const { dataFolder = tempFolder(), remoteKeys, patienceMs } = options;
  const logs: Data[] = [];
  const keep = (level: string) => (fields: object, msg: string) => void logs.push({ level, msg, ...fields });
  const services = createServices({
    settings: normalise(parseSettings(settingsFor(stash, options), 'the test'), dataFolder).settings,
    apiKey: stash.apiKey,
    log: { info: keep('info'), warn: keep('warn'), error: keep('error') },
    dataFolder,
    remoteKeys,
    patienceMs,
  });
  stopWithTest(async () => {
    services.jobs.cancelAll();
    await services.jobs.idle();
  });
  return { services, logs, dataFolder };
}

/** A client's end of a new connection to `services`. Messages cross as JSON text, as they do between processes. */
export function transportTo(services: Data) {
  const transport: Data = {
    start: async () => {},
    send: async (message: object) => serverEnd.receive(JSON.stringify(message)),
    close: () => serverEnd.close(),
  };
  const serverEnd = new JsonRpcTransport({
    write: (text) => queueMicrotask(() => transport.onmessage?.(JSON.parse(text))),
    close: () => transport.onclose?.(),
  });
  serveConnection(services, services.guard, serverEnd);
  return transport;
}

/** A real MCP client on a server in this process. Both stop when the test ends. */
export async function connect(stash: Target, options: ConnectOptions = {}) {
  const server = servicesFor(stash, options);
  return { ...server, ...(await clientOn(transportTo(server.services), options)) };
}

export type TestClient = Awaited<ReturnType<typeof connect>>;
