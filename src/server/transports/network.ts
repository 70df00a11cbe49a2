import type { ServerResponse } from 'node:http';
import type { RequestId } from '@modelcontextprotocol/server';
import type { Settings } from '../../toolkit/settings.js';
import type { Access, Refusal } from './authentication.js';
import { errorResponse } from './rpc.js';

const SECONDS_SAVED_UP = 5;

export interface NetworkOptions extends Access {
  port: number;
}

/** A token bucket. The function says whether that many calls may be made now, and counts them if so. */
export function rateLimiter({ max_calls_per_second: rate }: Settings['server']): (calls?: number) => boolean {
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
