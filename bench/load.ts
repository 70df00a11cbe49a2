// Holds 50 clients, each making 200 mixed calls, on the built program over loopback. It fails on any error, or if the
// server's heap grows. Stash is the sandbox, so the times are those of this server and of its clients.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Client, StreamableHTTPClientTransport, type Transport } from '@modelcontextprotocol/client';
import WebSocket from 'ws';
import { packageRoot } from '../src/common/package.js';
import { startSandbox } from '../src/sandbox/index.js';

const CLIENTS = 50;
const QUARTERS = 4;
const CALLS_A_QUARTER = 50;
/** From the end of the first quarter, by when the code is compiled and the caches are full. */
const MOST_GROWTH_MB = 5;
const TOKEN = 'load-benchmark';
const REPORT_MEMORY = 'data:text/javascript,process.on("message",()=>{gc();process.send(process.memoryUsage())})';

async function tool(client: Client, name: string, args: Record<string, unknown> = {}): Promise<void> {
  const { structuredContent } = await client.callTool({ name, arguments: args });
  const { status } = structuredContent as { status: string };
  if (status !== 'success') throw new Error(`${name}: ${JSON.stringify(structuredContent)}`);
}

const MIX: ((client: Client) => Promise<unknown>)[] = [
  (client): Promise<void> => tool(client, 'search_library', { q: 'harbour' }),
  (client): Promise<void> => tool(client, 'search_library', { type: 'tag' }),
  (client): Promise<void> => tool(client, 'get_entities', { type: 'scene', ids: ['1', '2'] }),
  (client): Promise<void> => tool(client, 'list_changes'),
  (client): Promise<void> => tool(client, 'get_status'),
  (client): Promise<void> => tool(client, 'find_duplicates'),
  (client): Promise<void> => tool(client, 'diff_scenes', { scene_ids: ['1', '2'] }),
  (client): Promise<unknown> => client.readResource({ uri: 'stash://scene/1' }),
  (client): Promise<unknown> => client.request({ method: 'tools/list' }),
  (client): Promise<unknown> => client.request({ method: 'prompts/list' }),
];

function transportTo(url: string): Transport {
  const headers = { authorization: `Bearer ${TOKEN}` };
  if (url.startsWith('http')) return new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } });
  const socket = new WebSocket(url, { headers });
  const opened = once(socket, 'open');
  const transport: Transport = {
    start: async (): Promise<void> => void (await opened),
    send: async (message): Promise<void> => socket.send(JSON.stringify(message)),
    close: async (): Promise<void> => socket.close(),
  };
  socket.on('message', (frame) => transport.onmessage?.(JSON.parse(String(frame))));
  return transport;
}

/** Every other client speaks the current revision. */
async function connect(url: string, index: number): Promise<Client> {
  const options = index % 2 === 0 ? {} : { versionNegotiation: { mode: { pin: '2026-07-28' } } };
  const client = new Client({ name: 'load', version: '1' }, options);
  await client.connect(transportTo(url));
  return client;
}

async function measure(transport: string, config: string, home: string): Promise<boolean> {
  const program = [join(packageRoot(), 'dist', 'cli.js'), '--config', config, '--transport', transport, '--port', '0'];
  const server = spawn(process.execPath, ['--expose-gc', '--import', REPORT_MEMORY, ...program], {
    env: { HOME: home, USERPROFILE: home, STASHAPP_MCP_TOKEN: TOKEN },
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  process.once('exit', () => server.kill());
  const [line] = await once(createInterface({ input: server.stderr as NodeJS.ReadableStream }), 'line');
  const clients = await Promise.all(
    Array.from({ length: CLIENTS }, (_, index) => connect(JSON.parse(line).url, index)),
  );

  const times: number[] = [];
  const errors: unknown[] = [];
  const memory: NodeJS.MemoryUsage[] = [];
  const work = async (client: Client, index: number): Promise<void> => {
    for (let call = 0; call < CALLS_A_QUARTER; call++) {
      const sent = performance.now();
      await MIX[(index + call) % MIX.length]?.(client).catch((error) => errors.push(error));
      times.push(performance.now() - sent);
    }
  };
  const started = performance.now();
  for (let quarter = 0; quarter < QUARTERS; quarter++) {
    await Promise.all(clients.map(work));
    server.send('memory');
    memory.push((await once(server, 'message'))[0]);
  }
  const seconds = (performance.now() - started) / 1000;
  await Promise.all(clients.map((client) => client.close()));
  server.kill();
  await once(server, 'close');

  times.sort((a, b) => a - b);
  const percentile = (share: number): string => (times[Math.floor(times.length * share)] ?? 0).toFixed(0);
  const megabytes = (kind: 'heapUsed' | 'rss'): number[] => memory.map((usage) => Math.round(usage[kind] / 1e5) / 10);
  const heap = megabytes('heapUsed');
  console.log(
    `${transport}: ${times.length} calls in ${seconds.toFixed(0)} s, ${errors.length} errors; ` +
      `median ${percentile(0.5)} ms, 99th percentile ${percentile(0.99)} ms\n` +
      `  after each quarter, heap ${heap.join(', ')} MB; resident ${megabytes('rss').join(', ')} MB`,
    ...errors.slice(0, 1),
  );
  return errors.length === 0 && Math.max(...heap) - (heap[0] ?? 0) <= MOST_GROWTH_MB;
}

const home = mkdtempSync(join(tmpdir(), 'stashapp-mcp-load-'));
process.once('exit', () => rmSync(home, { recursive: true, force: true }));
const config = join(home, 'mcp.config.json');
const { url } = await startSandbox();
// At the usual 20 requests a second to Stash, this would measure nothing but that limit.
writeFileSync(config, JSON.stringify({ stash: { url, max_requests_per_second: 100_000 } }));
const held = [await measure('ws', config, home), await measure('http', config, home)];
process.exit(held.every(Boolean) ? 0 : 1);
