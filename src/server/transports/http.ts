import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { toWebRequest } from '@modelcontextprotocol/node';
import { INTERNAL_ERROR, INVALID_REQUEST, isInitializeRequest, isLegacyRequest } from '@modelcontextprotocol/server';
import { isObject } from '../../common/json.js';
import { faultTrace } from '../../common/log.js';
import type { Services } from '../../toolkit/context.js';
import { bind, createHttpServer, unbind } from '../../toolkit/http-server.js';
import type { Peer } from '../mcp.js';
import { createAuthenticator, type Refusal } from './authentication.js';
import type { Listener } from './listener.js';
import { type NetworkOptions, rateLimiter, refuse } from './network.js';
import { cancelledBy, idOf, isSubscription, NOT_JSON, REFUSED, STOPPING, TOO_FAST, TOO_MANY, tooLarge } from './rpc.js';
import { serveSessionless } from './sessionless.js';
import { type Session, Sessions } from './sessions.js';

const NOT_HERE: Refusal = { status: 404, code: REFUSED, message: 'MCP is served at /mcp.' };
const NO_SESSION: Refusal = {
  status: 400,
  code: INVALID_REQUEST,
  message: 'Send initialize first, and then its Mcp-Session-Id header with every request.',
};
const LOST_SESSION: Refusal = { status: 404, code: -32001, message: 'Session not found. Send initialize again.' };
const FAULT: Refusal = { status: 500, code: INTERNAL_ERROR, message: 'Internal error.' };

/** A body that is too large is refused at once and read to its end unkept, or the client would not see the answer. */
function readBody(request: IncomingMessage, mostBytes: number): Promise<{ body: unknown } | Refusal> {
  return new Promise((resolve) => {
    const parts: Buffer[] = [];
    let size = 0;
    const overflow = (): void => resolve({ status: 413, ...tooLarge(mostBytes) });
    if (Number(request.headers['content-length']) > mostBytes) overflow();
    request.on('data', (part: Buffer) => {
      size += part.length;
      if (size > mostBytes) overflow();
      else parts.push(part);
    });
    request.on('close', () => {
      try {
        resolve({ body: JSON.parse(Buffer.concat(parts).toString().trim()) });
      } catch {
        resolve({ status: 400, ...NOT_JSON });
      }
    });
  });
}

/** The SDK's own adapter holds the headers back until the first event, which on a quiet stream is 15 s away. */
async function relay(answer: Response, response: ServerResponse): Promise<void> {
  response.writeHead(answer.status, Object.fromEntries(answer.headers)).flushHeaders();
  if (!answer.body) response.end();
  // It fails only when the client has gone.
  else await pipeline(Readable.fromWeb(answer.body), response).catch(() => undefined);
}

function callsIn(body: unknown): number {
  return [body].flat().filter((message) => isObject(message) && 'method' in message && 'id' in message).length;
}

/** Streamable HTTP at /mcp: a session for each older client, and a server for each request of a current one. */
export async function listenOnHttp(services: Services, options: NetworkOptions): Promise<Listener> {
  const limits = services.settings.server;
  const authenticate = createAuthenticator(services, options);
  const sessions = new Sessions(services);
  const sessionless = serveSessionless(services);
  const rateLimiters = new WeakMap<object, ReturnType<typeof rateLimiter>>();
  const calling = new Set<ServerResponse>();
  let isDraining = false;

  /** `connection` is the session or, where there is none, the socket. */
  function admit(connection: object, body: unknown, response: ServerResponse): Refusal | undefined {
    const calls = callsIn(body);
    if (calls === 0) return undefined;
    if (isDraining) return { status: 503, ...STOPPING };
    const mayCall = rateLimiters.get(connection) ?? rateLimiter(limits);
    rateLimiters.set(connection, mayCall);
    if (!mayCall(calls)) return { status: 429, headers: { 'retry-after': '1' }, ...TOO_FAST };
    if (!isSubscription(body)) calling.add(response.once('close', () => calling.delete(response)));
    return undefined;
  }

  async function sessionFor({ headers }: IncomingMessage, peer: Peer, body: unknown): Promise<Session | Refusal> {
    const id = headers['mcp-session-id'];
    if (id !== undefined) return sessions.find(String(id), peer) ?? LOST_SESSION;
    if (!isInitializeRequest(body)) return NO_SESSION;
    return (await sessions.open(peer)) ?? { status: 503, ...TOO_MANY };
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const control = new AbortController();
    response.once('close', () => response.writableFinished || control.abort());
    const peer = authenticate(request.headers);
    if ('status' in peer) return refuse(response, peer);
    if (!/^\/mcp\/?(\?|$)/.test(request.url ?? '')) return refuse(response, NOT_HERE);
    const read = request.method === 'POST' ? await readBody(request, limits.max_message_bytes) : { body: undefined };
    if ('status' in read) return refuse(response, read);
    const { body: parsedBody } = read;
    const web = await toWebRequest(request, parsedBody, { signal: control.signal });
    const session = (await isLegacyRequest(web, parsedBody)) ? await sessionFor(request, peer, parsedBody) : undefined;
    if (session && 'status' in session) return refuse(response, session, idOf(parsedBody));

    const release = session?.hold();
    try {
      if (control.signal.aborted) return;
      const refusal = admit(session ?? request.socket, parsedBody, response);
      if (refusal) return refuse(response, refusal, idOf(parsedBody));
      const answer = session
        ? session.transport.handleRequest(web, { parsedBody })
        : sessionless.answer(web, parsedBody, peer);
      await relay(await answer, response);
      // The SDK would leave the stream of a cancelled call open, and its socket with it.
      const cancelled = cancelledBy(parsedBody);
      if (cancelled !== null) session?.transport.closeSSEStream(cancelled);
    } finally {
      release?.();
    }
  }

  const server = createHttpServer(limits, (request, response) => {
    serve(request, response).catch((error) => {
      services.log.error({ trace: faultTrace(error) }, 'fault');
      if (response.headersSent) response.destroy();
      else refuse(response, FAULT);
    });
  });
  const address = await bind(server, options).catch(async (error) => {
    await sessionless.close();
    throw error;
  });
  return {
    url: `http://${address}/mcp`,
    drain(): void {
      isDraining = true;
    },
    isBusy: () => calling.size > 0,
    async close(): Promise<void> {
      await Promise.all([sessionless.close(), sessions.closeAll()]);
      await unbind(server);
    },
  };
}
