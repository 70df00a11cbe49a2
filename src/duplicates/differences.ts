import type { Json } from '../common/json.js';
import { subtract } from '../common/lists.js';
import { isBlank, type Values } from '../library/values.js';

/** How one scene differs from the first: in a single value, or in the entries of a list. */
export type Difference = { field: string; scene_id: string; change: 'added' | 'removed' | 'changed' } & (
  | { before: Json; after: Json }
  | { added: Json[]; removed: Json[] }
);

function entriesLacking(list: Json[], other: Json[]): Json[] {
  const [own, others] = [list, other].map((entries) => entries.map((entry) => JSON.stringify(entry)));
  return subtract(own ?? [], others ?? []).map((text) => JSON.parse(text));
}

function changeOf(before: Json, after: Json): Difference['change'] {
  if (isBlank(before)) return 'added';
  return isBlank(after) ? 'removed' : 'changed';
}

function differenceIn(field: string, scene_id: string, before: Json, after: Json): Difference[] {
  if (Array.isArray(before) && Array.isArray(after)) {
    const [added, removed] = [entriesLacking(after, before), entriesLacking(before, after)];
    return added.length + removed.length > 0
      ? [{ field, scene_id, change: changeOf(removed, added), added, removed }]
      : [];
  }
  if (JSON.stringify(before) === JSON.stringify(after)) return [];
  return [{ field, scene_id, change: changeOf(before, after), before, after }];
}

/** Each of `others` against `first`, field by field. The order within a list does not count. */
export function differences(first: Values, others: readonly Values[]): Difference[] {
  return Object.keys(first)
    .filter((field) => field !== 'id')
    .flatMap((field) =>
      others.flatMap((other) => differenceIn(field, String(other.id), first[field] ?? null, other[field] ?? null)),
    );
}
