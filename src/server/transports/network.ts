import { once } from 'node:events';
import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { RequestId } from '@modelcontextprotocol/server';
import { AppError, hasCode } from '../../common/errors.js';
import type { Settings } from '../../config/settings.js';
import { type Access, inUrl, type Refusal } from './gate.js';
import { errorResponse } from './rpc.js';

const SECONDS_SAVED_UP = 5;
/** An HTTP client keeps a socket for its event stream and a few for its calls. */
const SOCKETS_PER_CONNECTION = 4;
const SPARE_SOCKETS = 16;

export interface NetworkOptions extends Access {
  port: number;
}

/** A token bucket. The function says whether that many calls may be made now, and counts them if so. */
export function allowance({ max_calls_per_second: rate }: Settings['server']): (calls?: number) => boolean {
  const most = rate * SECONDS_SAVED_UP;
  let left = most;
  let then = performance.now();
  return (calls = 1) => {
    const now = performance.now();
    left = Math.min(most, left + ((now - then) / 1000) * rate);
    then = now;
    if (left < calls) return false;
    left -= calls;
    return true;
  };
}

export function refuse(response: ServerResponse, refusal: Refusal, id: RequestId | null = null): void {
  response.writeHead(refusal.status, { 'content-type': 'application/json', ...refusal.headers });
  response.end(JSON.stringify(errorResponse(refusal, id)));
}

/** An HTTP server that does not wait long for a request that never ends. */
export function createHttpServer(limits: Settings['server'], onRequest: RequestListener): Server {
  const timeouts = { headersTimeout: 10_000, requestTimeout: 30_000, connectionsCheckingInterval: 2000 };
  const server = createServer({ ...timeouts, keepAliveTimeout: 65_000, keepAlive: true }, onRequest);
  server.maxConnections = limits.max_connections * SOCKETS_PER_CONNECTION + SPARE_SOCKETS;
  return server;
}

/** Gives host and port as they go in an address. */
export async function bind(server: Server, { host, port }: NetworkOptions): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const cause = hasCode(error, 'EADDRINUSE') ? 'the port is in use' : (error as NodeJS.ErrnoException).code;
    throw new AppError(
      'cannot_listen',
      `Cannot listen on ${inUrl(host)}:${port}: ${cause}.`,
      'Choose another --port or --host, or stop the program that has it.',
    );
  }
  return `${inUrl(host)}:${(server.address() as AddressInfo).port}`;
}

export async function unbind(server: Server): Promise<void> {
  const closed = new Promise((resolve) => server.close(resolve));
  server.closeAllConnections();
  await closed;
}
