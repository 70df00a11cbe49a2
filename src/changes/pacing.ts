import type { StashClient } from '../stash/client.js';
import type { Operation, Outcome } from '../stash/operation.js';

const MOST_AT_ONCE = 250;
const GROWTH = 4;
/** The share of the time-out that a request should take. Proxies have time-outs too, so it is capped. */
const SHARE_OF_TIMEOUT = 0.25;
const LONGEST_REQUEST_MS = 5000;

type Send = (operations: readonly Operation[]) => Promise<Outcome<unknown>[]>;

/**
 * Sends mutations in requests that end well within the time-out. After a time-out nobody knows what was written, so
 * it is avoided and not waited for: a mutation that `mayBeSlow` goes alone at first, and in larger numbers as they
 * prove quick.
 */
export function pacedSender(stash: StashClient, send: Send, mayBeSlow: (mutation: string) => boolean): Send {
  const aimMs = Math.min(stash.connection().timeoutMs * SHARE_OF_TIMEOUT, LONGEST_REQUEST_MS);
  const limits = new Map<string, number>();
  const limitOf = (field: string): number => limits.get(field) ?? (mayBeSlow(field) ? 1 : MOST_AT_ONCE);

  return async (operations) => {
    const outcomes: Outcome<unknown>[] = [];
    while (outcomes.length < operations.length) {
      const batch: Operation[] = [];
      let load = 0;
      for (const operation of operations.slice(outcomes.length, outcomes.length + MOST_AT_ONCE)) {
        const share = 1 / limitOf(operation.field);
        if (batch.length > 0 && load + share > 1.001) break;
        batch.push(operation);
        load += share;
      }
      const started = performance.now();
      outcomes.push(...(await send(batch)));
      const room = aimMs / (performance.now() - started);
      // A request that was far from full says nothing about a full one, unless it was slow.
      const factor = room < 1 ? room * load : Math.min(Math.max(room * load, 1), GROWTH);
      for (const field of new Set(batch.map((operation) => operation.field)))
        limits.set(field, Math.min(Math.max(limitOf(field) * factor, 1), MOST_AT_ONCE));
    }
    return outcomes;
  };
}
