import { setTimeout as sleep } from 'node:timers/promises';
import { httpFault, isPassingFault, networkFault, StashError } from './errors.js';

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

/**
 * One HTTP exchange, with every fault typed. `read` runs inside the time-out.
 * Redirects are never followed: one could save a login page as a cover, or hand the key to another host.
 */
export async function exchange<Result>(
  connection: Connection,
  path: string,
  init: RequestInit,
  read: (response: Response) => Promise<Result>,
): Promise<Result> {
  const { signal } = init;
  signal?.throwIfAborted();
  // AbortSignal.any would keep every request alive for as long as the caller's signal lives.
  const control = new AbortController();
  const cancel = (): void => control.abort();
  const timer = setTimeout(() => control.abort(new DOMException('', 'TimeoutError')), connection.timeoutMs);
  signal?.addEventListener('abort', cancel);
  try {
    const headers = { ...Object.fromEntries(new Headers(init.headers)), ...authHeaders(connection) };
    const response = await fetch(connection.url + path, {
      ...init,
      headers,
      redirect: 'manual',
      signal: control.signal,
    });
    const fault = httpFault(connection.url, response);
    if (!fault) return await read(response);
    await response.body?.cancel();
    throw fault;
  } catch (error) {
    if (signal?.aborted) throw new DOMException('', 'AbortError');
    throw error instanceof StashError ? error : networkFault(connection.url, error);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', cancel);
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
