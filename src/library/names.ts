import { AppError, invalidArgument } from '../common/errors.js';
import { isObject, type Json, type JsonObject, objectIn, objectsIn, textsIn } from '../common/json.js';
import { compareIds } from '../common/lists.js';
import { nearest } from '../common/nearest.js';
import { type Capabilities, capabilitiesOf } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import type { Operation } from '../stash/operation.js';
import type { BulkOptions } from './bulk.js';
import { ENTITIES, type EntityType } from './entities.js';
import { literal } from './filters/pattern.js';
import { LARGEST_INT, readText } from './input.js';
import { quoted, unknownIds } from './mistakes.js';
import { listOperation, readRecords, recordSelection, toRecords } from './records.js';
import { filterTypeOf, readAll } from './scan.js';
import type { EntityRecord } from './values.js';

const LONGEST_NAME = 1000;
/** For more names than this, reading every name is quicker than asking for each. */
const MOST_ASKED = 25;
const CANDIDATES = 10;

/** A tool's context is one of these. */
export interface Reading extends BulkOptions {
  hidden: ReadonlySet<string>;
}

/** Digits alone may be either. */
interface Reference {
  id?: string;
  name?: string;
}

/** Without an id, nothing has that name yet. */
type Resolved = { id: string } | { id?: undefined; name: string };

export const folded = (text: string): string => text.normalize('NFC').trim().toLowerCase();

/** `12`, `"#12"` and `{id: 12}` are ids, `{name: "12"}` is a name, and `"12"` is whichever exists. */
export function readReference(type: EntityType, given: unknown): Reference {
  const { id, title, name = title }: Record<string, unknown> = isObject(given) ? given : { name: given };
  const text = readText(`A ${type}'s id or name`, id ?? name ?? null, LONGEST_NAME).trim();
  const number = /^#?\d+$/.test(text) ? Number(text.replace('#', '')) : 0;
  const asId = number > 0 && number <= LARGEST_INT ? String(number) : undefined;
  if (text === '' || (id != null && !asId)) {
    throw invalidArgument(`${quoted(given)} names no ${type}.`, 'Give an id, a name or an alias.');
  }
  if (id != null || (asId && typeof given === 'number')) return { id: asId };
  return { id: isObject(given) ? undefined : asId, name: text };
}

function namingFields(type: EntityType): string[] {
  const { label, fields } = ENTITIES[type];
  return [label, 'aliases', 'disambiguation'].filter((name) => name in fields);
}

/** A group keeps its aliases in one text. */
export function aliasesOf({ aliases }: EntityRecord): string[] {
  return typeof aliases === 'string' ? aliases.split(',') : textsIn(aliases);
}

/** With a performer's disambiguation in brackets, as Stash shows it. */
export function fullName(type: EntityType, record: EntityRecord): string {
  const name = String(record[ENTITIES[type].label] ?? '');
  return record.disambiguation ? `${name} (${record.disambiguation})` : name;
}

/** Finds at least those that go by the name. Stash's EQUALS is quick, but folds only ASCII and has wildcards. */
function byName(type: EntityType, name: string, selection: string): Operation<Json> {
  const names = [name, name.replace(/ \([^()]*\)$/, '')];
  const criterion = /^[ !-$&'*-^`-~]+$/.test(name)
    ? { modifier: 'EQUALS', value: name }
    : { modifier: 'MATCHES_REGEX', value: literal(names, 'whole', true).source };
  const { label, fields } = ENTITIES[type];
  const criteria = { [label]: criterion, ...(fields.aliases && { OR: { aliases: criterion } }) };
  return listOperation(type, { criteria, paging: { per_page: 1000 } }, selection);
}

function canAskByName(capabilities: Capabilities, type: EntityType): boolean {
  return namingFields(type).every((name) => capabilities.has(filterTypeOf(type), name));
}

/** Every record that a reference may mean, and perhaps others. Usually one request. */
async function candidates(
  stash: StashClient,
  type: EntityType,
  references: readonly Reference[],
  signal?: AbortSignal,
): Promise<EntityRecord[]> {
  const fields = namingFields(type);
  const ids = references.flatMap(({ id }) => id ?? []);
  // A title made of digits is too unlikely to be worth reading every scene for.
  const names = references.flatMap(({ id, name }) => (id && ENTITIES[type].label === 'title' ? [] : (name ?? [])));
  if (names.length === 0) return [...(await readRecords(stash, type, ids, fields, signal)).values()];
  if (names.length > MOST_ASKED || !canAskByName(await capabilitiesOf(stash), type)) {
    return readAll(stash, type, fields, signal);
  }
  const selection = recordSelection(type, fields);
  const answers = await stash.queryAll(
    [
      ...names.map((name) => byName(type, name, selection)),
      ...ids.map(
        (id): Operation<Json> => ({ field: `find${ENTITIES[type].graphql}`, args: { id: ['ID!', id] }, selection }),
      ),
    ],
    signal,
  );
  const rows = answers.flatMap((answer, index): JsonObject[] =>
    index < names.length ? objectsIn(objectIn(answer)[ENTITIES[type].list.key]) : objectsIn(answer && [answer]),
  );
  return toRecords(stash, type, [...new Map(rows.map((row) => [row.id, row])).values()], fields, signal);
}

/** For each folded name, those whose own name it is; else those who have it as an alias. */
function indexNames(type: EntityType, records: readonly EntityRecord[]): (name: string) => EntityRecord[] {
  const [own, other] = [new Map<string, Set<EntityRecord>>(), new Map<string, Set<EntityRecord>>()];
  for (const record of records) {
    const add = (index: typeof own, name: string): unknown =>
      index.set(folded(name), (index.get(folded(name)) ?? new Set()).add(record));
    for (const name of [String(record[ENTITIES[type].label] ?? ''), fullName(type, record)]) add(own, name);
    for (const alias of aliasesOf(record)) add(other, alias);
  }
  return (name) => [...(own.get(folded(name)) ?? other.get(folded(name)) ?? [])];
}

/** Errors may show names only as far as a result could. */
function describe(type: EntityType, record: EntityRecord, { hidden }: Reading): string {
  if (hidden.has(ENTITIES[type].label) || hidden.has(type)) return `id ${record.id}`;
  const name = fullName(type, hidden.has('disambiguation') ? { ...record, disambiguation: null } : record);
  return `${quoted(name)} (id ${record.id})`;
}

export interface NameIndex {
  byId: ReadonlyMap<string, EntityRecord>;
  /** Those whose own name it is, or else whose alias. Case is ignored. */
  named(name: string): EntityRecord[];
}

/** An index that can answer for each of the references, read from Stash now. */
export async function lookUp(
  stash: StashClient,
  type: EntityType,
  references: readonly Reference[],
  signal?: AbortSignal,
): Promise<NameIndex> {
  const records = await candidates(stash, type, references, signal);
  return { byId: new Map(records.map((record) => [record.id, record])), named: indexNames(type, records) };
}

/**
 * The id of each id, name or alias, in order, asked of Stash now. Case is ignored.
 * An ambiguous name and an unknown id are errors; an unknown name comes back without an id.
 */
export async function resolveNames(
  stash: StashClient,
  type: EntityType,
  given: readonly unknown[],
  reading: Reading,
): Promise<Resolved[]> {
  const references = given.map((each) => readReference(type, each));
  const { byId, named } = await lookUp(stash, type, references, reading.signal);
  return references.map(({ id, name }): Resolved => {
    const found = [...new Set([byId.get(id ?? '') ?? [], name === undefined ? [] : named(name)].flat())];
    if (found.length > 1) {
      found.sort((a, b) => compareIds(a.id, b.id));
      const choices = found.slice(0, CANDIDATES).map((record) => describe(type, record, reading));
      throw new AppError(
        'ambiguous_name',
        `${quoted(name)} is ambiguous: it may mean the ${type} ${choices.join(' or ')}.`,
        `Ask the user unless it is clear which is meant, and give that one as {"id": "${found[0]?.id}"}.`,
      );
    }
    if (found[0]) return { id: found[0].id };
    if (id === undefined && name !== undefined) return { name };
    throw unknownIds(
      type,
      [String(id)],
      'Look it up with search_library. A name made of digits is written {"name": "2020"}.',
    );
  });
}

/** As `resolveNames`, where an unknown name is an error that gives the nearest ones. */
export async function requireIds(
  stash: StashClient,
  type: EntityType,
  given: readonly unknown[],
  reading: Reading,
): Promise<string[]> {
  const resolved = await resolveNames(stash, type, given, reading);
  const [unknown] = resolved.flatMap((each) => (each.id === undefined ? each.name : []));
  if (unknown !== undefined) throw await unknownName(stash, type, unknown, reading);
  return resolved.flatMap(({ id }) => id ?? []);
}

/** The error for a name that nothing has, with the nearest that exist. */
export async function unknownName(
  stash: StashClient,
  type: EntityType,
  name: string,
  reading: Reading,
): Promise<AppError> {
  // Titles are too many to read for the sake of a hint.
  const records = ENTITIES[type].label === 'name' ? await readAll(stash, type, namingFields(type), reading.signal) : [];
  const owners = new Map(records.flatMap((record) => aliasesOf(record).map((alias) => [alias, record] as const)));
  for (const record of records) owners.set(fullName(type, record), record);
  const like = new Set(
    nearest(name, owners.keys())
      .flatMap((each) => owners.get(each) ?? [])
      .map((record) => describe(type, record, reading)),
  );
  return new AppError(
    'unknown_name',
    `No ${type} is called ${quoted(name)}.${like.size > 0 ? ` Nearest: ${[...like].join(', ')}.` : ''}`,
    `Use an existing name or id: search_library with type ${type} and q finds them.`,
  );
}
