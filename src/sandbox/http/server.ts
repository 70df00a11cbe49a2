import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { useServer } from 'graphql-ws/use/ws';
import { WebSocketServer } from 'ws';
import { answer, type GraphQLRequest } from '../graphql/execute.js';
import { schemaFor } from '../graphql/schema.js';
import type { State } from '../model/state.js';
import { sendText, serveMedia } from './media.js';
import { SPRITE_ROUTE, serveSprite } from './sprites.js';

export type Observer = (request: GraphQLRequest) => void;

const urlOf = (request: IncomingMessage): URL => new URL(request.url ?? '/', 'http://sandbox');

/** A wrong key is refused even where none is needed. With no key, anything but the API is sent to the login page. */
function refusal({ apiKey }: State, request: IncomingMessage): 401 | 302 | undefined {
  const { pathname, searchParams } = urlOf(request);
  const given = request.headers.apikey || searchParams.get('apikey') || '';
  if (given === apiKey || pathname === '/healthz' || pathname === '/login') return undefined;
  return given || pathname === '/graphql' ? 401 : 302;
}

async function route(
  state: State,
  observe: Observer,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { pathname } = urlOf(request);
  const refused = refusal(state, request);
  if (refused) response.writeHead(refused, refused === 302 ? { location: '/login' } : {}).end();
  else if (pathname === '/healthz') sendText(response, 200, '.');
  else if (pathname === '/login')
    response.writeHead(200, { 'content-type': 'text/html' }).end('<!doctype html><title>Login</title>');
  else if (pathname === '/graphql' && request.method === 'POST') {
    const given = (await json(request)) as GraphQLRequest;
    observe(given);
    const { refused, body } = answer(state, given);
    const { delayMs } = state;
    state.delayMs = 0;
    if (delayMs > 0) await sleep(delayMs);
    // The first type that the client accepts decides both the reply's type and the status of a refusal.
    const plain = (request.headers.accept ?? 'application/json').startsWith('application/json');
    const type = plain ? 'application/json' : 'application/graphql-response+json';
    response.writeHead(refused ? (plain ? 422 : 400) : 200, { 'content-type': type }).end(JSON.stringify(body));
  } else if (SPRITE_ROUTE.test(pathname)) await serveSprite(state, pathname, response);
  else serveMedia(state, pathname, request, response);
}

/** Stash's routes and its WebSocket subscriptions. `closeSockets` ends every open connection. */
export function createStashServer(state: State, observe: Observer): { server: Server; closeSockets(): void } {
  const server = createServer((request, response) => {
    route(state, observe, request, response).catch((error: Error) => sendText(response, 400, error.message));
  });
  // Stash never closes an idle connection, so a client cannot lose a request to that race.
  server.keepAliveTimeout = 0;
  const sockets = new WebSocketServer({
    server,
    path: '/graphql',
    verifyClient: ({ req }: { req: IncomingMessage }): boolean => !refusal(state, req),
  });
  useServer(
    {
      schema: schemaFor(state.version),
      context: state,
      onSubscribe: (_context, _id, payload): void => observe(payload),
    },
    sockets,
  );
  return {
    server,
    closeSockets(): void {
      for (const socket of sockets.clients) socket.terminate();
      server.closeAllConnections();
    },
  };
}
