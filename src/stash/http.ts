import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { httpFault, isPassingFault, networkFault, StashError, timeOut } from './errors.js';

export interface Connection {
  /** The base address, sub-path included, with no trailing slash. */
  url: string;
  apiKey?: string;
  timeoutMs: number;
}

const ATTEMPTS = 4;
const FIRST_BACK_OFF_MS = 100;
const LONGEST_WAIT_MS = 30_000;

export function authHeaders({ apiKey }: Connection): Record<string, string> {
  return apiKey ? { ApiKey: apiKey } : {};
}

export interface Request {
  headers?: Record<string, string>;
  /** Makes it a POST. */
  body?: string;
  signal?: AbortSignal;
}

export async function readBody(response: IncomingMessage): Promise<Buffer> {
  const parts: Buffer[] = [];
  for await (const part of response) parts.push(part as Buffer);
  return Buffer.concat(parts);
}

/**
 * One HTTP exchange, with every fault typed. `read` runs inside the time-out, and whatever it leaves unread is dropped.
 * Redirects are never followed: one could save a login page as a cover, or hand the key to another host.
 * Not `fetch`, whose first use costs more time and memory than a search of 10,000 scenes.
 */
export async function exchange<Result>(
  connection: Connection,
  path: string,
  { headers, body, signal }: Request,
  read: (response: IncomingMessage) => Promise<Result>,
): Promise<Result> {
  const { request } = connection.url.startsWith('https:') ? await import('node:https') : http;
  signal?.throwIfAborted();
  let [outgoing, response, isLate]: [ClientRequest?, IncomingMessage?, boolean?] = [];
  const drop = (): void => void outgoing?.destroy(new Error('dropped'));
  const timer = setTimeout(() => {
    isLate = true;
    drop();
  }, connection.timeoutMs);
  signal?.addEventListener('abort', drop);
  try {
    const options = {
      method: body === undefined ? 'GET' : 'POST',
      headers: { ...headers, ...authHeaders(connection) },
    };
    response = await new Promise<IncomingMessage>((resolve, reject) => {
      outgoing = request(connection.url + path, options, resolve)
        .on('error', reject)
        .end(body);
    });
    const fault = httpFault(connection.url, response);
    if (fault) throw fault;
    return await read(response);
  } catch (error) {
    if (signal?.aborted) throw new DOMException('', 'AbortError');
    if (error instanceof StashError) throw error;
    throw isLate ? timeOut(connection.url) : networkFault(connection.url, error);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', drop);
    if (!response?.readableEnded) drop();
  }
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
