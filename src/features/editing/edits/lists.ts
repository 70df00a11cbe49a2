import { isObject, type Json, listIn, objectIn } from '../../../common/json.js';
import type { Field, FieldKind } from '../../../library/entities.js';
import { entryId } from '../../../library/values.js';

/** What makes two entries of a list the same one. */
const KEYS: Partial<Record<FieldKind, (entry: Json) => string>> = {
  urls: String,
  list: String,
  history: String,
  aliases: (alias) => String(alias).trim().toLowerCase(),
  stash_ids: (entry) => (isObject(entry) ? `${entry.endpoint} ${entry.stash_id}` : ''),
  refs: entryId,
  links: entryId,
  lookup: entryId,
};

export function isList({ kind }: Field): boolean {
  return kind in KEYS;
}

function keyed({ kind }: Field, entries: Json | undefined): Map<string, Json> {
  const keyOf = KEYS[kind] ?? String;
  const map = new Map<string, Json>();
  for (const entry of listIn(entries)) if (!map.has(keyOf(entry))) map.set(keyOf(entry), entry);
  return map;
}

/** A link that is given without its data keeps the data that it has. */
function completed(field: Field, entry: Json, old: Json | undefined): Json {
  if (!isObject(entry)) return entry;
  return { ...(field.data && { [field.data]: null }), ...(isObject(old) && old), ...entry };
}

/** Whether a value that is there says something else than the one given. */
function disagrees(old: Json | undefined, given: Json | undefined): boolean {
  return (old ?? null) !== null && (given ?? null) !== null && old !== given;
}

export function replaced(field: Field, current: Json | undefined, given: Json): Json[] {
  const old = keyed(field, current);
  return [...keyed(field, given)].map(([key, entry]) => completed(field, entry, old.get(key)));
}

export function without(field: Field, current: Json | undefined, given: Json): Json[] {
  const [keyOf, taken] = [KEYS[field.kind] ?? String, keyed(field, given)];
  return listIn(current).filter((entry) => !taken.has(keyOf(entry)));
}

/** The list or map with what it lacks of `given`. What it has stays, and `clash` hears of each value that so loses. */
export function united(field: Field, current: Json | undefined, given: Json, clash: (lost: Json) => void): Json {
  if (field.kind === 'map') {
    const [old, more] = [objectIn(current), objectIn(given)];
    for (const [key, value] of Object.entries(more))
      if (Object.hasOwn(old, key) && disagrees(old[key], value)) clash({ [key]: value });
    return { ...more, ...old };
  }
  const [keyOf, more, data = ''] = [KEYS[field.kind] ?? String, keyed(field, given), field.data];
  const kept = listIn(current).map((old): Json => {
    const entry = more.get(keyOf(old));
    more.delete(keyOf(old));
    if (!data || !isObject(old) || !isObject(entry)) return old;
    if (disagrees(old[data], entry[data])) clash(entry);
    return { ...old, [data]: old[data] ?? entry[data] ?? null };
  });
  return [...kept, ...[...more.values()].map((entry) => completed(field, entry, undefined))];
}
