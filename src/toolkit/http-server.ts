import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type RequestListener, type Server } from 'node:http';
import { hostname, networkInterfaces } from 'node:os';
import { validateHostHeader, validateOriginHeader } from '@modelcontextprotocol/server';
import { AppError, codeOf, hasCode } from '../common/errors.js';
import type { Settings } from './settings.js';

/** An HTTP client keeps a socket for its event stream and a few for its calls. */
const SOCKETS_PER_CONNECTION = 4;
const SPARE_SOCKETS = 16;

function inUrl(host: string): string {
  return host.includes(':') ? `[${host}]` : host;
}

/** The names by which somebody may rightly reach a server that is bound to `host`. */
function namesOf(host: string): string[] {
  const addresses = (): string[] => Object.values(networkInterfaces()).flatMap((all = []) => all.map((a) => a.address));
  const own = ['0.0.0.0', '::'].includes(host) ? [...addresses(), hostname(), `${hostname()}.local`] : [host];
  return ['localhost', '127.0.0.1', '::1', ...own].map((name) => inUrl(name).toLowerCase());
}

/** Tells whether a request's Host and Origin headers name this server, and not a site that points at it. */
export function createSiteCheck(limits: Settings['server'], host: string): (headers: IncomingHttpHeaders) => boolean {
  const names = [...namesOf(host), ...limits.allowed_hosts];
  return (headers) => validateHostHeader(headers.host, names).ok && validateOriginHeader(headers.origin, names).ok;
}

export function isSameToken(given: string, token: string): boolean {
  // Digests have one length, so comparing them tells nothing of the token's.
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(token));
}

/** An HTTP server that does not wait long for a request that never ends. */
export function createHttpServer(limits: Settings['server'], onRequest: RequestListener): Server {
  const timeouts = { headersTimeout: 10_000, requestTimeout: 30_000, connectionsCheckingInterval: 2000 };
  const server = createServer({ ...timeouts, keepAliveTimeout: 65_000, keepAlive: true }, onRequest);
  server.maxConnections = limits.max_connections * SOCKETS_PER_CONNECTION + SPARE_SOCKETS;
  return server;
}

/** Gives host and port as they go in an address. */
export async function bind(server: Server, { host, port }: { host: string; port: number }): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const cause = hasCode(error, 'EADDRINUSE') ? 'the port is in use' : codeOf(error);
    throw new AppError(
      'cannot_listen',
      `Cannot listen on ${inUrl(host)}:${port}: ${cause}.`,
      'Choose another --port or --host, or stop the program that has it.',
    );
  }
  const address = server.address();
  return `${inUrl(host)}:${typeof address === 'object' && address ? address.port : port}`;
}

export async function unbind(server: Server): Promise<void> {
  const closed = new Promise((resolve) => server.close(resolve));
  server.closeAllConnections();
  await closed;
}
