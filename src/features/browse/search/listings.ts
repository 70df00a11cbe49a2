import { LRUCache } from 'lru-cache';
import { sha256 } from '../../../common/digest.js';
import { isObject } from '../../../common/json.js';
import type { Services } from '../../../toolkit/context.js';
import { type Cursor, cursorFor } from '../../../toolkit/paging.js';

/** Later pages come from these, by cursor. Every first page is made afresh. */
export const LISTING_LIMITS = { max: 30, ttl: 30 * 60_000 };

const createListings = (): LRUCache<string, object> => new LRUCache(LISTING_LIMITS);

/** Ties a cursor to its request, in whatever order the keys were written. */
export function digestOf(request: unknown): string {
  const sorted = (_key: string, value: unknown): unknown =>
    isObject(value) ? Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)) : value;
  return sha256(JSON.stringify(request, sorted), 8);
}

/** An answer that is slow to make, and where the cursor stands in it. If it has been forgotten, it is made again. */
export async function answerAt<Answer extends object>(
  services: Services,
  request: unknown,
  cursor: string | undefined,
  make: () => Promise<Answer>,
): Promise<[Answer, Cursor]> {
  const listings = services.use(createListings);
  const at = cursorFor(digestOf(request), cursor);
  // The request decides both the key and the kind of answer.
  const answer = (cursor === undefined ? undefined : (listings.get(at.source) as Answer | undefined)) ?? (await make());
  listings.set(at.source, answer);
  return [answer, at];
}
