import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, request, type ServerResponse } from 'node:http';
import { type AddressInfo, connect, type Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { Data } from './gql.js';
import { stopWithTest } from './stash.js';

export interface ProxyRequest {
  /** Counts from 0. */
  index: number;
  method: string;
  /** As Stash gets it: without the prefix, with any query string. */
  path: string;
  headers: IncomingHttpHeaders;
  /** The GraphQL document; empty for other requests. */
  query: string;
  variables: Data;
  mutation: boolean;
  /** A WebSocket handshake. Any action but passing it on refuses it. */
  upgrade: boolean;
}

/** A body that is not a string or a Buffer is sent as JSON. */
export interface ProxyReply {
  status?: number;
  headers?: Record<string, string>;
  body?: Data;
}

/**
 * - nothing: pass the request on.
 * - a reply: answer in Stash's place; Stash sees nothing.
 * - `{rewrite}`: pass it on, then change the reply (a JSON body comes parsed) in place or return another.
 * - `'hang'`: never answer; Stash sees nothing.
 * - `'reset'`: drop the connection; Stash sees nothing.
 * - `'drop'`: pass it on, wait until Stash has answered, then drop the connection.
 */
export type ProxyAction =
  | undefined
  | ProxyReply
  | { rewrite(reply: Required<ProxyReply>): ProxyReply | undefined | Promise<ProxyReply | undefined> }
  | 'hang'
  | 'reset'
  | 'drop';

export interface ProxyOptions {
  /** A sub-path such as `/stash`, which becomes part of `url`. Anything outside it gets 404. */
  prefix?: string;
  /** A free one unless given. */
  port?: number;
  /** May be async, to delay a request or to do something first. */
  onRequest?: (request: ProxyRequest) => ProxyAction | Promise<ProxyAction>;
}

export interface TestProxy {
  url: string;
  requests: ProxyRequest[];
  stop(): Promise<void>;
}

function send(response: ServerResponse, { status = 200, headers, body = '' }: ProxyReply) {
  const raw = typeof body === 'string' || Buffer.isBuffer(body);
  response.writeHead(status, { ...(!raw && { 'content-type': 'application/json' }), ...headers });
  response.end(raw ? body : JSON.stringify(body));
}

async function read(reply: IncomingMessage): Promise<Required<ProxyReply>> {
  const { 'content-length': _length, 'transfer-encoding': _encoding, ...headers } = reply.headers;
  const bytes = await buffer(reply);
  const body = headers['content-type']?.includes('json') ? JSON.parse(bytes.toString()) : bytes;
  return { status: reply.statusCode ?? 502, headers: headers as Record<string, string>, body };
}

/** A loopback proxy in front of a Stash that a test started, to watch its requests or to make them fail. */
export async function startProxy(target: string, options: ProxyOptions = {}): Promise<TestProxy> {
  const { prefix = '', onRequest } = options;
  const { hostname, port } = new URL(target);
  const requests: ProxyRequest[] = [];
  const sockets = new Set<Socket>();

  function record({ method = 'GET', url = '', headers }: IncomingMessage, body?: Buffer): ProxyRequest {
    const { query = '', variables = {} } = body?.length ? JSON.parse(body.toString()) : {};
    const mutation = /(^|\})\s*mutation\b/.test(query);
    const seen = {
      index: requests.length,
      method,
      path: url.slice(prefix.length),
      headers,
      query,
      variables,
      mutation,
      upgrade: !body,
    };
    requests.push(seen);
    return seen;
  }

  async function handle(incoming: IncomingMessage, response: ServerResponse) {
    if (!incoming.url?.startsWith(`${prefix}/`)) return send(response, { status: 404, body: 'Not Found' });
    const body = await buffer(incoming);
    const seen = record(incoming, body);
    const action = await onRequest?.(seen);
    if (action === 'hang') return;
    if (action === 'reset') return response.destroy();
    if (typeof action === 'object' && !('rewrite' in action)) return send(response, action);
    const { 'accept-encoding': _, ...headers } = seen.headers;
    const outgoing = request({ hostname, port, method: seen.method, path: seen.path, headers }).end(body);
    const [reply] = (await once(outgoing, 'response')) as [IncomingMessage];
    if (!action) {
      response.on('close', () => reply.destroy());
      return reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers));
    }
    const whole = await read(reply);
    if (action === 'drop') return response.destroy();
    send(response, (await action.rewrite(whole)) ?? whole);
  }

  async function upgrade(incoming: IncomingMessage, socket: Socket) {
    const seen = record(incoming);
    const action = await onRequest?.(seen);
    if (action === 'hang') return;
    if (action || !incoming.url?.startsWith(`${prefix}/`)) return socket.destroy();
    const upstream = connect(Number(port), hostname).on('error', () => socket.destroy());
    const lines = Object.entries(seen.headers).map(([name, value]) => `${name}: ${value}\r\n`);
    upstream.write(`GET ${seen.path} HTTP/1.1\r\n${lines.join('')}\r\n`);
    socket
      .on('close', () => upstream.destroy())
      .pipe(upstream)
      .pipe(socket);
  }

  const server = createServer((incoming, response) => void handle(incoming, response).catch(() => response.destroy()));
  server.keepAliveTimeout = 0;
  server.on('upgrade', (incoming, socket: Socket) => void upgrade(incoming, socket).catch(() => socket.destroy()));
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
  });
  await once(server.listen(options.port ?? 0, '127.0.0.1'), 'listening');

  async function stop() {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const socket of sockets) socket.destroy();
    await closed;
  }
  stopWithTest(stop);
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${prefix}`, requests, stop };
}
