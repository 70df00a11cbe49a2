import { AppError } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject } from '../../../common/json.js';
import { compareIds, groupBy, unique } from '../../../common/lists.js';
import { nearest } from '../../../common/nearest.js';
import { clip } from '../../../common/text.js';
import { ENTITIES, type EntityType, fieldOf } from '../../../library/entities.js';
import { aliasesOf, folded, fullName, lookUp, type NameIndex } from '../../../library/names.js';
import { readAll } from '../../../library/scan.js';
import type { EntityRecord } from '../../../library/values.js';
import { type Capabilities, capabilitiesOf } from '../../../stash/capabilities.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { Skip } from '../skipped.js';
import { VERBS, type Verb } from './change.js';
import { targetOf } from './holders.js';
import { isList } from './lists.js';
import { linkDataOf, parseChanges } from './parse.js';

// An EditSet refuses all of its edits for one mistake. Edits that come from a file, a file name or a scraper are
// screened first, so that a mistake costs only its own edit.

const MOST_HINTS = 30;
const MOST_IDS_NAMED = 5;
const LONGEST_NAME = 1000;
const NAME_SEPARATOR = /[,;]/;

/**
 * A related entity is `{id}`, `{name}` or both, with any data that the link carries. A bare text in a list's place is
 * one name, or several between commas.
 */
export type ProposedChanges = Partial<Record<Verb, JsonObject>>;

/** Why an edit cannot be made. Library text goes in `value` and `values`, which are hidden along with `field`. */
type Fault = Skip & { field: string };

function nameIn(entry: Json): string | undefined {
  const {
    name = null,
    title = null,
    disambiguation,
  } = isObject(entry) ? entry : { name: entry, title: null, disambiguation: null };
  const text = String(name ?? title ?? '').trim();
  return text === '' ? undefined : `${text}${disambiguation ? ` (${disambiguation})` : ''}`;
}

function idIn(entry: Json): string | undefined {
  if (typeof entry === 'number') return String(entry);
  return isObject(entry) && entry.id ? String(entry.id) : undefined;
}

function partsOf(text: string): string[] {
  return text.split(NAME_SEPARATOR).flatMap((part) => part.trim() || []);
}

function fieldsIn(changes: ProposedChanges): [Verb, string, Json][] {
  return VERBS.flatMap((verb) =>
    Object.entries(changes[verb] ?? {}).map(([name, value]): [Verb, string, Json] => [verb, name, value]),
  );
}

async function readIndexes(
  { stash, signal }: ToolContext,
  type: EntityType,
  all: readonly ProposedChanges[],
): Promise<Map<EntityType, NameIndex>> {
  const wanted = all.flatMap(fieldsIn).flatMap(([, name, value]) => {
    const { target } = fieldOf(type, name);
    const entries = typeof value === 'string' && target ? [value, ...partsOf(value)] : [value ?? []].flat();
    return target ? entries.map((entry) => ({ target, id: idIn(entry), name: nameIn(entry) })) : [];
  });
  const reading = [...groupBy(wanted, ({ target }) => target)].map(async ([target, own]) => {
    const distinct = new Map(own.map(({ id, name }) => [`${id} ${name}`, { id, name: name?.slice(0, LONGEST_NAME) }]));
    const usable = [...distinct.values()].filter(({ id = '1' }) => /^\d{1,9}$/.test(id));
    return [target, await lookUp(stash, target, usable, signal)] as const;
  });
  return new Map(await Promise.all(reading));
}

/** An id counts only while its entity still has the name beside it: the name may be edited, or the file from another Stash. */
function candidatesFor(target: EntityType, index: NameIndex, entry: Json): EntityRecord[] {
  const [record, name] = [index.byId.get(idIn(entry) ?? ''), typeof entry === 'number' ? undefined : nameIn(entry)];
  if (name === undefined) return record ? [record] : [];
  const namesOf = (each: EntityRecord): string[] => [String(each[ENTITIES[target].label]), fullName(target, each)];
  if (record && [...namesOf(record), ...aliasesOf(record)].map(folded).includes(folded(name))) return [record];
  const found = index.named(name);
  const exact = found.filter((each) => namesOf(each).includes(name));
  return exact.length > 0 ? exact : found;
}

/** The entries of a relation as an EditSet takes them. */
function resolved(
  type: EntityType,
  field: string,
  value: Json,
  index: NameIndex,
  createMissing: boolean,
): { entries: Json[] } | { fault: Fault } {
  const target = targetOf(type, field);
  const canCreate = ENTITIES[target].label === 'name';
  let given = [value ?? []].flat();
  if (typeof value === 'string' && isList(fieldOf(type, field)) && index.named(value).length === 0) {
    const parts = partsOf(value);
    if (parts.length > 1 && createMissing && parts.some((part) => index.named(part).length === 0))
      return { fault: { code: 'ambiguous_list', field, value: clip(value, 200) } };
    given = parts;
  }
  const entries: Json[] = [];
  for (const entry of given) {
    const [found, name] = [candidatesFor(target, index, entry), typeof entry === 'number' ? undefined : nameIn(entry)];
    const data = linkDataOf(type, field);
    const carried = data && isObject(entry) && entry[data] !== undefined ? { [data]: entry[data] } : {};
    const about = { field, value: clip(name ?? `#${idIn(entry)}`, 200) };
    if (found.length > 1) {
      const ids = found.map(({ id }) => id).sort(compareIds);
      return { fault: { code: 'ambiguous_name', ...about, ids: ids.slice(0, MOST_IDS_NAMED) } };
    }
    if (found[0]) entries.push({ id: found[0].id, ...carried });
    else if (name && name.length <= LONGEST_NAME && canCreate && createMissing) entries.push({ name, ...carried });
    else return { fault: { code: 'unknown_name', ...about, values: [], can_create: canCreate && !!name } };
  }
  return { entries };
}

function valueFault(
  capabilities: Capabilities,
  type: EntityType,
  verb: Verb,
  field: string,
  value: Json,
): Fault | undefined {
  try {
    parseChanges(capabilities, type, { [verb]: { [field]: value } });
    return undefined;
  } catch (error) {
    if (!(error instanceof AppError)) throw error;
    return { code: 'bad_value', field, value: `${error.message} ${error.next}` };
  }
}

async function addNearestNames({ stash, signal }: ToolContext, type: EntityType, faults: Fault[]): Promise<void> {
  const unknown = faults.filter(({ code, can_create }) => code === 'unknown_name' && can_create).slice(0, MOST_HINTS);
  for (const [target, own] of groupBy(unknown, ({ field }) => targetOf(type, field))) {
    const names = unique((await readAll(stash, target, ['name'], signal)).map(({ name }) => String(name)));
    for (const fault of own) fault.values = nearest(String(fault.value), names);
  }
}

interface Screened {
  /** The changes that can be made, as an EditSet takes them. */
  changes: ProposedChanges;
  /** One for each field that is left out of them. */
  faults: Fault[];
}

/** Checks each value, and looks each name up. The answers are in the order of `all`. */
export async function screenChanges(
  context: ToolContext,
  type: EntityType,
  all: readonly ProposedChanges[],
  createMissing = false,
): Promise<Screened[]> {
  const [capabilities, indexes] = await Promise.all([capabilitiesOf(context.stash), readIndexes(context, type, all)]);
  const screened = all.map((proposed): Screened => {
    const [changes, faults]: [ProposedChanges, Fault[]] = [{}, []];
    for (const [verb, field, given] of fieldsIn(proposed)) {
      const { target } = fieldOf(type, field);
      const index = target && indexes.get(target);
      const links = index ? resolved(type, field, given, index, createMissing) : undefined;
      const value = links && 'entries' in links ? links.entries : given;
      const fault = links && 'fault' in links ? links.fault : valueFault(capabilities, type, verb, field, value);
      if (fault) faults.push(fault);
      else changes[verb] = { ...changes[verb], [field]: value };
    }
    return { changes, faults };
  });
  await addNearestNames(
    context,
    type,
    screened.flatMap(({ faults }) => faults),
  );
  return screened;
}
