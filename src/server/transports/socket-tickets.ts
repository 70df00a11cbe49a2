import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Peer } from '../mcp.js';

export const TICKET_SECONDS = 30;
const MOST_OPEN = 1000;

/**
 * For WebSocket clients that can set no header, and so must put their proof in the address. Proxies log addresses,
 * so the token is exchanged for a ticket, which is spent by the time that anybody reads it.
 */
export class SocketTickets {
  readonly #open = new LRUCache<string, Peer>({ max: MOST_OPEN, ttl: TICKET_SECONDS * 1000 });

  issue(peer: Peer): string {
    const ticket = randomBytes(32).toString('base64url');
    this.#open.set(ticket, peer);
    return ticket;
  }

  /** Whose ticket the address holds, if it holds a good one. It is good once. */
  redeem(address = ''): Peer | undefined {
    const ticket = /[?&]ticket=([\w-]+)/.exec(address)?.[1] ?? '';
    const peer = this.#open.get(ticket);
    this.#open.delete(ticket);
    return peer;
  }
}
