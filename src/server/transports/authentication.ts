import type { IncomingHttpHeaders } from 'node:http';
import type { Services } from '../../toolkit/context.js';
import { asReadOnly } from '../../toolkit/guard.js';
import { createSiteCheck, isSameToken } from '../../toolkit/http-server.js';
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

/** `ticketHolder` has shown a ticket in place of a token. */
type Authenticate = (headers: IncomingHttpHeaders, ticketHolder?: Peer) => Peer | Refusal;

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

/** Decides who a request is from, or why it stays out. */
export function createAuthenticator(
  { guard, settings }: Services,
  { host, token, readOnlyToken }: Access,
): Authenticate {
  const isOurSite = createSiteCheck(settings.server, host);
  const keys = [
    // First, so that one token given for both grants the less.
    ...(readOnlyToken ? [{ token: readOnlyToken, peer: { id: 'reader', guard: asReadOnly(guard) } }] : []),
    { token, peer: { id: 'owner', guard } },
  ];
  return (headers, ticketHolder) => {
    if (!isOurSite(headers)) return FOREIGN;
    if (ticketHolder) return ticketHolder;
    const given = /^Bearer +(\S.*)$/i.exec(headers.authorization ?? '')?.[1];
    if (given === undefined) return UNKNOWN;
    return keys.filter((key) => isSameToken(given, key.token))[0]?.peer ?? UNKNOWN;
  };
}
