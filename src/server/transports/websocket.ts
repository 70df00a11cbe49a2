import { once } from 'node:events';
import { STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { bind, createHttpServer, unbind } from '../../toolkit/http-server.js';
import { createAuthenticator, type Refusal } from './authentication.js';
import { JsonRpcTransport, serveConnection } from './json-rpc-transport.js';
import type { Listener } from './listener.js';
import { type NetworkOptions, rateLimiter, refuse } from './network.js';
import { errorResponse, REFUSED, type RpcError, STOPPING, TOO_FAST, TOO_MANY } from './rpc.js';
import { SocketTickets, TICKET_SECONDS } from './socket-tickets.js';

const GOING_AWAY = 1001;
/** Answers that a client has not read. Past this it is taken for dead. */
const MOST_UNSENT_BYTES = 64_000_000;
const CLOSING_MS = 500;

const NOT_HTTP: Refusal = {
  status: 426,
  code: REFUSED,
  message: 'This port speaks WebSocket. For Streamable HTTP, start the server with --transport http.',
  headers: { upgrade: 'websocket' },
};

const WITHOUT_HEADERS =
  'A client that cannot set it can POST /ticket with it, and then connect once with ?ticket= and the answer.';

function refuseUpgrade(socket: Duplex, refusal: Refusal): void {
  const body = JSON.stringify(errorResponse(refusal));
  const headers = {
    connection: 'close',
    'content-type': 'application/json',
    'content-length': Buffer.byteLength(body),
    ...refusal.headers,
  };
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.on('error', () => socket.destroy());
  socket.end(`HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}\r\n${lines.join('')}\r\n${body}`, () =>
    socket.destroy(),
  );
}

/** One JSON-RPC message a frame. */
export async function listenOnWebSocket(services: Services, options: NetworkOptions): Promise<Listener> {
  const limits = services.settings.server;
  const authenticate = createAuthenticator(services, options);
  const sockets = new WebSocketServer({ noServer: true, maxPayload: limits.max_message_bytes });
  const connections = new Map<JsonRpcTransport, { close(): Promise<void> }>();
  const tickets = new SocketTickets();
  let isDraining = false;

  function serve(socket: WebSocket, guard: SafetyGuard): void {
    const mayCall = rateLimiter(limits);
    const transport = new JsonRpcTransport({
      write: (text): void => (socket.bufferedAmount > MOST_UNSENT_BYTES ? socket.terminate() : socket.send(text)),
      close: (): void => socket.close(GOING_AWAY),
      refuse: (): RpcError | undefined => (isDraining ? STOPPING : mayCall() ? undefined : TOO_FAST),
    });
    connections.set(transport, serveConnection(services, guard, transport));
    const idle = setTimeout(
      () => (transport.isBusy ? idle.refresh() : socket.close(GOING_AWAY, 'Idle for too long')),
      limits.idle_seconds * 1000,
    );
    socket.on('ping', () => idle.refresh());
    socket.on('message', (data) => {
      idle.refresh();
      transport.receive(String(data));
    });
    // ws has sent the close code that explains it: 1009 for a frame that is too large.
    socket.on('error', () => undefined);
    socket.on('close', () => {
      clearTimeout(idle);
      connections.delete(transport);
      void transport.close();
    });
  }

  const server = createHttpServer(limits, ({ headers, method, url }, response) => {
    const peer = authenticate(headers);
    if ('status' in peer) return refuse(response, peer);
    if (method !== 'POST' || url !== '/ticket') return refuse(response, NOT_HTTP);
    response.writeHead(200, { 'content-type': 'application/json', 'cache-control': 'no-store' });
    response.end(JSON.stringify({ ticket: tickets.issue(peer), expires_in: TICKET_SECONDS }));
  });
  server.on('upgrade', (request, socket, head) => {
    const peer = authenticate(request.headers, tickets.redeem(request.url));
    if ('status' in peer)
      refuseUpgrade(socket, peer.status === 401 ? { ...peer, message: `${peer.message} ${WITHOUT_HEADERS}` } : peer);
    else if (isDraining) refuseUpgrade(socket, { status: 503, ...STOPPING });
    else if (connections.size >= limits.max_connections) refuseUpgrade(socket, { status: 503, ...TOO_MANY });
    else sockets.handleUpgrade(request, socket, head, (accepted) => serve(accepted, peer.guard));
  });

  return {
    url: `ws://${await bind(server, options)}`,
    drain(): void {
      isDraining = true;
    },
    isBusy: () => [...connections.keys()].some((transport) => transport.isBusy),
    async close(): Promise<void> {
      const signal = AbortSignal.timeout(CLOSING_MS);
      const closings = [...sockets.clients].map((socket) =>
        once(socket, 'close', { signal }).catch(() => socket.terminate()),
      );
      await Promise.all([...[...connections.values()].map((connection) => connection.close()), ...closings]);
      await unbind(server);
    },
  };
}
