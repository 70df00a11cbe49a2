// Scripted JSON-RPC over WebSocket, with no MCP library. Run: node examples/websocket.mjs
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import WebSocket from 'ws';

// Start a server on the sample library. With one of your own running, only its address and token are needed.
const token = randomUUID();
const program = fileURLToPath(new URL('cli.js', import.meta.resolve('stashapp-mcp')));
const server = spawn(process.execPath, [program, '--sandbox', '--transport', 'ws', '--port', '0'], {
  env: { ...process.env, STASHAPP_MCP_TOKEN: token },
});
process.once('exit', () => server.kill());
const [line] = await once(createInterface({ input: server.stderr }), 'line');
const { url } = JSON.parse(line);

const socket = new WebSocket(url, { headers: { Authorization: `Bearer ${token}` } });
await once(socket, 'open');

const waiting = new Map();
socket.on('message', (frame) => {
  const { id, result, error } = JSON.parse(frame);
  if (error) waiting.get(id)?.reject(new Error(error.message));
  else waiting.get(id)?.resolve(result);
});

function request(method, params) {
  const id = waiting.size + 1;
  socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
  return new Promise((resolve, reject) => waiting.set(id, { resolve, reject }));
}

async function call(name, args) {
  const { status, data, error } = (await request('tools/call', { name, arguments: args })).structuredContent;
  if (error) throw new Error(`${error.message} ${error.next}`);
  return status === 'running' ? call('get_status', { job_id: data.job_id }) : data;
}

const clientInfo = { name: 'example', version: '1.0.0' };
await request('initialize', { protocolVersion: '2025-11-25', capabilities: {}, clientInfo });
socket.send(JSON.stringify({ jsonrpc: '2.0', method: 'notifications/initialized' }));

const { plan_id, counts } = await call('smart_resolve', {});
console.log(`Groups: ${counts.safe} safe, ${counts.sync} to sync, ${counts.review} to review`);
const { applied, change_id } = await call('apply_plan', { plan_id });
console.log(`Merged ${applied} groups as ${change_id}`);

socket.close();
server.kill();
