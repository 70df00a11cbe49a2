import { type Json, objectsIn } from '../../../common/json.js';
import type { StashId } from '../../../library/values.js';

type Identified = { stash_ids: readonly StashId[] };

export function stashIdKeys({ stash_ids }: Identified): string[] {
  return stash_ids.map(({ endpoint, stash_id }) => `${endpoint} ${stash_id}`);
}

/** False when one stash-box knows the two under different ids. */
export function stashIdsAllow(a: Identified, b: Identified): boolean {
  return !a.stash_ids.some((one) =>
    b.stash_ids.some((other) => one.endpoint === other.endpoint && one.stash_id !== other.stash_id),
  );
}

export function stashIdsIn(value: Json | undefined): StashId[] {
  return objectsIn(value).map(({ endpoint, stash_id }) => ({ endpoint: String(endpoint), stash_id: String(stash_id) }));
}
