import { once } from 'node:events';
import { type IncomingHttpHeaders, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import WebSocket from 'ws';
import { Host } from '../../src/server/host.js';
import { type ConnectOptions, servicesFor, type Target } from './client.js';
import type { Data } from './gql.js';
import { stopWithTest } from './stash.js';

export const TOKEN = 'token-of-the-owner';
export const READ_ONLY_TOKEN = 'token-of-a-reader';

export const bearer = (token = TOKEN) => ({ authorization: `Bearer ${token}` });

export function initialize(protocolVersion = '2025-11-25', capabilities = {}) {
  const params = { protocolVersion, capabilities, clientInfo: { name: 'by-hand', version: '1' } };
  return { jsonrpc: '2.0', id: 0, method: 'initialize', params };
}

export const ping = (id: number | string) => ({ jsonrpc: '2.0', id, method: 'ping' });

/** A request of revision 2026-07-28, which repeats the version and the capabilities each time. */
export function modernRequest(id: number, method: string, params: object = {}, capabilities = {}) {
  const _meta = {
    'io.modelcontextprotocol/protocolVersion': '2026-07-28',
    'io.modelcontextprotocol/clientInfo': { name: 'by-hand', version: '1' },
    'io.modelcontextprotocol/clientCapabilities': capabilities,
  };
  return { jsonrpc: '2.0', id, method, params: { ...params, _meta } };
}

/** A server in this process, on a free loopback port. */
export async function listen(stash: Target, transport: 'ws' | 'http', options: ConnectOptions = {}) {
  const server = servicesFor(stash, options);
  const host = new Host(server.services);
  stopWithTest(() => host.stop());
  const url = (await host.start({ transport, port: 0, token: TOKEN, readOnlyToken: READ_ONLY_TOKEN })) as string;
  return { ...server, host, url };
}

/** An SDK client's transport for a ws:// or http:// address. */
export function transportFor(url: string, token = TOKEN): Data {
  const headers = bearer(token);
  if (url.startsWith('http')) return new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } });
  let socket: WebSocket;
  const transport: Data = {
    async start() {
      socket = new WebSocket(url, 'mcp', { headers });
      socket.on('message', (frame) => transport.onmessage?.(JSON.parse(String(frame))));
      socket.on('close', () => transport.onclose?.());
      await once(socket, 'open');
    },
    send: async (message: object) => socket.send(JSON.stringify(message)),
    close: async () => socket.close(),
  };
  return transport;
}

/** Hand-written JSON-RPC on a client transport: `send` any message, and wait for the `next` one back. */
export async function byHand(transport: Data) {
  const inbox: Data[] = [];
  let wake = () => {};
  transport.onmessage = (message: Data) => {
    inbox.push(message);
    wake();
  };
  await transport.start();
  async function next(): Promise<Data> {
    while (inbox.length === 0) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    return inbox.shift();
  }
  const send = (message: unknown) => transport.send(message);
  return { next, send, ask: (message: unknown) => send(message).then(next) };
}

export async function openSocket(url: string) {
  const socket = new WebSocket(url, { headers: bearer() });
  const closed = once(socket, 'close').then(([code]) => code as number, Number);
  await once(socket, 'open');
  async function ask(message: unknown): Promise<Data> {
    socket.send(typeof message === 'string' ? message : JSON.stringify(message));
    return JSON.parse(String((await once(socket, 'message'))[0]));
  }
  return { socket, closed, ask };
}

/** One HTTP request with exactly these headers, which fetch would not allow. An event stream gives its last message. */
export async function post(url: string, body: unknown, headers: Record<string, string> = bearer()) {
  const common = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
  const sent = request(url, { method: 'POST', headers: { ...common, ...headers } });
  sent.end(typeof body === 'string' ? body : JSON.stringify(body));
  const [response] = await once(sent, 'response');
  const answer = await text(response);
  const last = [...answer.matchAll(/^data: (.+)$/gm)].at(-1)?.[1] ?? answer;
  const got: IncomingHttpHeaders = response.headers;
  return { status: response.statusCode as number, headers: got, body: (last && JSON.parse(last)) as Data };
}

/** The headers of a new HTTP session. */
export async function openSession(url: string, token = TOKEN) {
  const { headers } = await post(url, initialize(), bearer(token));
  return { ...bearer(token), 'mcp-session-id': String(headers['mcp-session-id']) };
}

/** The HTTP status with which a server on either transport meets a new client. */
export async function knock(url: string, headers: Record<string, string>): Promise<number> {
  if (url.startsWith('http')) return (await post(url, initialize(), headers)).status;
  return new Promise((resolve, reject) => {
    const socket = new WebSocket(url, { headers });
    socket.on('open', () => resolve(200)).on('error', reject);
    socket.on('unexpected-response', (_request, response) => resolve(response.resume().statusCode ?? 0));
  });
}
