import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { hostname, networkInterfaces } from 'node:os';
import { validateHostHeader, validateOriginHeader } from '@modelcontextprotocol/server';
import { asReadOnly } from '../../safety/guard.js';
import type { Services } from '../../tools/context.js';
import type { Peer } from '../mcp.js';
import { REFUSED, type RpcError } from './rpc.js';

export interface Access {
  /** The address that the server is bound to. */
  host: string;
  token: string;
  readOnlyToken?: string;
}

export interface Refusal extends RpcError {
  status: number;
  headers?: Record<string, string>;
}

export type Gate = (headers: IncomingHttpHeaders) => Peer | Refusal;

const FOREIGN: Refusal = {
  status: 403,
  code: REFUSED,
  message: 'The Host or Origin header names another site. The owner can add a name to server.allowed_hosts.',
};
const UNKNOWN: Refusal = {
  status: 401,
  code: REFUSED,
  message: 'Send the header "Authorization: Bearer" with the token that the server was started with.',
  headers: { 'www-authenticate': 'Bearer' },
};

export function inUrl(host: string): string {
  return host.includes(':') ? `[${host}]` : host;
}

/** The names by which somebody may rightly reach a server that is bound to `host`. */
function namesOf(host: string): string[] {
  const addresses = (): string[] => Object.values(networkInterfaces()).flatMap((all = []) => all.map((a) => a.address));
  const own = ['0.0.0.0', '::'].includes(host) ? [...addresses(), hostname(), `${hostname()}.local`] : [host];
  return ['localhost', '127.0.0.1', '::1', ...own].map((name) => inUrl(name).toLowerCase());
}

/** Digests have one length, so comparing them tells nothing of the token's. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/** Decides who a request is from, or why it stays out. */
export function createGate({ guard, settings }: Services, { host, token, readOnlyToken }: Access): Gate {
  const names = [...namesOf(host), ...settings.server.allowed_hosts];
  const keys = [
    // First, so that one token given for both grants the less.
    ...(readOnlyToken ? [{ digest: digest(readOnlyToken), peer: { id: 'reader', guard: asReadOnly(guard) } }] : []),
    { digest: digest(token), peer: { id: 'owner', guard } },
  ];
  return (headers) => {
    if (!validateHostHeader(headers.host, names).ok || !validateOriginHeader(headers.origin, names).ok) return FOREIGN;
    const given = /^Bearer +(\S.*)$/i.exec(headers.authorization ?? '')?.[1];
    if (given === undefined) return UNKNOWN;
    const shown = digest(given);
    return keys.filter((key) => timingSafeEqual(key.digest, shown))[0]?.peer ?? UNKNOWN;
  };
}
