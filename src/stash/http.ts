import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { urlToHttpOptions } from 'node:url';
import { onceFor } from '../common/once-for.js';
import { httpFault, isPassingFault, networkFault, notStash, StashError, timeOut } from './errors.js';

export interface Connection {
  /** The base address, sub-path included, with no trailing slash. */
  url: string;
  apiKey?: string;
  timeoutMs: number;
}

const ATTEMPTS = 4;
const FIRST_BACK_OFF_MS = 100;
const LONGEST_WAIT_MS = 30_000;
const FETCH_GIVES_UP_MS = 300_000;
// On a home network, compressing an answer takes longer than sending it.
const JSON_HEADERS = { accept: 'application/json', 'content-type': 'application/json', 'accept-encoding': 'identity' };

let patientAgent: object | undefined;
/** By base address. */
const addresses = new Map<string, RequestOptions>();

export function authHeaders({ apiKey }: Connection): Record<string, string> {
  return apiKey ? { ApiKey: apiKey } : {};
}

export interface Request {
  headers?: Record<string, string>;
  /** Makes it a POST. */
  body?: string;
  signal?: AbortSignal;
}

/** Undefined for a body of more than `most` bytes, which is left unread from there. */
export function readAtMost(response: IncomingMessage, most: number): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const parts: Buffer[] = [];
    let size = 0;
    response.on('data', (part: Buffer) => {
      size += part.length;
      if (size > most) resolve(undefined);
      else parts.push(part);
    });
    response.on('end', () => resolve(parts.length === 1 ? parts[0] : Buffer.concat(parts))).on('error', reject);
  });
}

export async function readBody(response: IncomingMessage): Promise<Buffer> {
  return (await readAtMost(response, Number.POSITIVE_INFINITY)) ?? Buffer.alloc(0);
}

/** What a signal breaks off. Its thousands of requests share one listener, and Node warns of a leak above ten. */
const brokenOffBy = onceFor((signal: AbortSignal) => {
  const all = new Set<() => void>();
  signal.addEventListener('abort', () => {
    for (const breakOff of all) breakOff();
  });
  return all;
});

/**
 * Runs one exchange inside the time-out, and gives each of its faults a type. No exchange follows a redirect: one could
 * save a login page as a cover, or hand the key to another host. `breakOff` must make it fail.
 */
async function withTypedFaults<Result>(
  { url, timeoutMs }: Connection,
  signal: AbortSignal | null | undefined,
  breakOff: () => void,
  exchange: () => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  let isOverdue = false;
  const timer = setTimeout(() => {
    isOverdue = true;
    breakOff();
  }, timeoutMs);
  const all = signal && brokenOffBy(signal).add(breakOff);
  try {
    return await exchange();
  } catch (error) {
    if (signal?.aborted) throw new DOMException('', 'AbortError');
    if (error instanceof StashError) throw error;
    throw isOverdue ? timeOut(url) : networkFault(url, (error instanceof Error && error.cause) || error);
  } finally {
    clearTimeout(timer);
    all?.delete(breakOff);
  }
}

/** Node's `fetch` gives up after five minutes, whatever its signal says. A longer time-out takes an agent of its own. */
async function agentFor({ timeoutMs }: Connection): Promise<object> {
  if (timeoutMs < FETCH_GIVES_UP_MS) return {};
  // In the built program, a CommonJS module has only its default export.
  patientAgent ??= new (await import('undici')).default.Agent({ headersTimeout: 0, bodyTimeout: 0 });
  return { dispatcher: patientAgent };
}

function tooLarge(url: string): StashError {
  return new StashError(
    'too_large',
    `A proxy in front of Stash at ${url} refused a request as too large (HTTP 413).`,
    "Raise the proxy's limit, which in nginx is client_max_body_size, then try again.",
  );
}

/** The `fetch` that graphql-request is given. The whole answer has arrived when it returns. */
export function post(connection: Connection, { body, signal }: RequestInit = {}): Promise<Response> {
  const { url } = connection;
  const control = new AbortController();
  const breakOff = (): void => control.abort();
  return withTypedFaults(connection, signal, breakOff, async () => {
    const response = await fetch(`${url}/graphql`, {
      method: 'POST',
      headers: { ...JSON_HEADERS, ...authHeaders(connection) },
      body,
      redirect: 'manual',
      signal: control.signal,
      ...(await agentFor(connection)),
    });
    // The body must come in under the time-out. graphql-request then asks for it again.
    const text = await response.text();
    const { status, headers } = response;
    if (status === 413) throw tooLarge(url);
    const fault = httpFault(url, status, headers.get('retry-after') ?? undefined);
    if (fault) throw fault;
    if (headers.get('content-type')?.includes('json')) return Object.assign(response, { text: async () => text });
    throw notStash(url, response.ok ? 'a web page, perhaps a login page' : `HTTP ${status}`);
  });
}

function addressOf({ url }: Connection): RequestOptions {
  const address = addresses.get(url) ?? urlToHttpOptions(new URL(url));
  addresses.set(url, address);
  return address;
}

/**
 * A request by node:http, which is quicker than `fetch` at thousands of pictures or parts of videos in a row.
 * `path` is sent as it is given. Whatever `read` leaves unread is dropped.
 */
export async function exchange<Result>(
  connection: Connection,
  path: string,
  { headers, body, signal }: Request,
  read: (response: IncomingMessage) => Promise<Result>,
): Promise<Result> {
  const { protocol, hostname, port, auth, path: base } = addressOf(connection);
  const { request } = protocol === 'https:' ? await import('node:https') : http;
  let sent: ClientRequest | undefined;
  const breakOff = (): void => void sent?.destroy(new Error('Broken off'));
  return withTypedFaults(connection, signal, breakOff, async () => {
    const options = {
      method: body === undefined ? 'GET' : 'POST',
      hostname,
      port,
      auth,
      path: base === '/' ? path : base + path,
      headers: { ...headers, ...authHeaders(connection) },
    };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      sent = request(options, resolve).on('error', reject);
      sent.end(body);
    });
    try {
      const fault = httpFault(connection.url, response.statusCode ?? 0, response.headers['retry-after']);
      if (fault) throw Object.assign(fault, { httpStatus: response.statusCode });
      return await read(response);
    } finally {
      if (!response.readableEnded) response.destroy();
    }
  });
}

/** Posts a document whose answer is a page of SQL. `fetch` takes four times the CPU for those megabytes. */
export function postForPage(connection: Connection, document: object, signal?: AbortSignal): Promise<string> {
  const request = { headers: JSON_HEADERS, body: JSON.stringify(document), signal };
  return exchange(connection, '/graphql', request, async (response) => (await readBody(response)).toString());
}

/** Repeats `attempt` after a passing fault, with back-off. It must be safe to repeat: a read, or a write that reads first. */
export async function withRetries<Result>(attempt: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
  for (let tried = 1; ; tried++) {
    try {
      return await attempt();
    } catch (error) {
      const asked = error instanceof StashError ? error.retryAfterMs : undefined;
      const wait = Math.max(asked ?? 0, FIRST_BACK_OFF_MS * 3 ** (tried - 1));
      if (!isPassingFault(error) || tried === ATTEMPTS || wait > LONGEST_WAIT_MS) throw error;
      await sleep(wait, undefined, { signal });
    }
  }
}
