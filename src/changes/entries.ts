import { type Json, listIn, objectIn } from '../common/json.js';
import { unique } from '../common/lists.js';
import type { Field } from '../library/entities.js';
import { entryId, sameValue } from '../library/values.js';

// Lists and maps are undone and redone entry by entry, so that what others have done to the rest stays.

type Entries = Map<string, Json>;

const asText = (entry: Json): string => String(entry).trim();

/** What tells one entry from the others. Stash keeps the order of URLs alone. */
const IDENTITIES: Partial<Record<Field['kind'], (entry: Json) => string>> = {
  refs: entryId,
  links: entryId,
  urls: asText,
  aliases: asText,
  history: asText,
  stash_ids: (entry) => String(objectIn(entry).endpoint),
  map: (entry) => String(Object.keys(objectIn(entry))),
};

/** The other side of a relation, such as a scene's markers, is not written as a list. */
export function hasEntries({ kind, input }: Field): boolean {
  return kind in IDENTITIES && (input !== undefined || kind === 'history');
}

function entriesIn({ kind }: Field, value: Json | undefined): Entries {
  const list = kind === 'map' ? Object.entries(objectIn(value)).map(([key, each]) => ({ [key]: each })) : listIn(value);
  // A history may hold one time twice.
  const seen = new Map<string, number>();
  return new Map(
    list.map((entry) => {
      const identity = IDENTITIES[kind]?.(entry) ?? '';
      const repeat = seen.get(identity) ?? 0;
      seen.set(identity, repeat + 1);
      return [`${repeat} ${identity}`, entry];
    }),
  );
}

function valueFrom({ kind }: Field, entries: readonly Json[]): Json {
  if (kind === 'map') return Object.fromEntries(entries.flatMap((entry) => Object.entries(objectIn(entry))));
  return kind === 'history' ? entries.toSorted() : [...entries];
}

function isSame(field: Field, a: Json | undefined, b: Json | undefined): boolean {
  if (a === undefined || b === undefined) return a === b;
  return sameValue(field, valueFrom(field, [a]), valueFrom(field, [b]));
}

function changedKeys(field: Field, from: Entries, to: Entries): string[] {
  return unique([...from.keys(), ...to.keys()]).filter((key) => !isSame(field, from.get(key), to.get(key)));
}

/** The identities of the entries in which two values differ. */
export function changedEntries(field: Field, from: Json | undefined, to: Json | undefined): string[] {
  return changedKeys(field, entriesIn(field, from), entriesIn(field, to)).map((key) => key.replace(/^\d+ /, ''));
}

/** A new entry goes after the one that it followed, or else before the one that followed it. */
function placeFor(key: string, order: readonly string[], model: readonly string[]): number {
  const at = model.indexOf(key);
  const earlier = model.slice(0, at).findLast((each) => order.includes(each));
  if (earlier !== undefined) return order.indexOf(earlier) + 1;
  const later = model.slice(at).find((each) => order.includes(each));
  return later === undefined ? order.length : order.indexOf(later);
}

/** `now` with the edit that leads from `from` to `to`. It is not whole if an entry has a third value, which stays. */
export function withSameEdit(
  field: Field,
  now: Json | undefined,
  from: Json | undefined,
  to: Json | undefined,
): { value: Json; isWhole: boolean } {
  const [entries, old, wanted] = [entriesIn(field, now), entriesIn(field, from), entriesIn(field, to)];
  const order = [...entries.keys()];
  const changed = changedKeys(field, old, wanted);
  // An edit of the order alone has no entries to go by.
  let isWhole = changed.length > 0 || sameValue(field, from, to) || sameValue(field, now, to);
  for (const key of changed) {
    const [present, entry] = [entries.get(key), wanted.get(key)];
    if (!isSame(field, present, old.get(key))) isWhole &&= isSame(field, present, entry);
    else if (entry === undefined) entries.delete(key);
    else {
      entries.set(key, entry);
      if (present === undefined)
        order.splice(field.kind === 'urls' ? placeFor(key, order, [...wanted.keys()]) : order.length, 0, key);
    }
  }
  const kept = order.filter((key) => entries.has(key)).map((key) => entries.get(key) ?? null);
  return { value: valueFrom(field, kept), isWhole };
}

/** The entries of `value` that `other` has none of the same identity for. */
export function without(field: Field, value: Json | undefined, other: Json | undefined): Json {
  const taken = entriesIn(field, other);
  const left = [...entriesIn(field, value)].filter(([key]) => !taken.has(key));
  return valueFrom(
    field,
    left.map(([, entry]) => entry),
  );
}
