import { hasCode } from '../common/errors.js';
import type { JsonObject } from '../common/json.js';
import { chunks, compareIds, unique } from '../common/lists.js';
import { type Capabilities, capabilitiesOf } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import { schemaMismatch } from '../stash/errors.js';
import { type Operation, unwrap } from '../stash/operation.js';
import { ENTITIES, type EntityType, type Field, fieldOf } from './entities.js';
import { LARGEST_INT } from './input.js';
import { unknownIds } from './mistakes.js';
import type { FieldList, RecordOf } from './record-types.js';
import { type EntityRecord, readValue, selectionOf } from './values.js';

const IDS_PER_REQUEST = 250;
const FEWEST_IN_RANGE = 50;
const LOOKUP_PAGE = 1000;

export interface ListQuery {
  /** Stash's own filter for the type. */
  criteria?: JsonObject;
  /** Stash's FindFilterType: q, sort, direction, page, per_page. */
  paging?: JsonObject;
  ids?: readonly string[];
}

export type ListAnswer = { count: number } & Record<string, JsonObject[]>;

/** Stash's query for a list of one type. With no `selection` it only counts. */
export function listOperation(type: EntityType, query: ListQuery, selection?: string): Operation<ListAnswer> {
  const { graphql, list } = ENTITIES[type];
  return {
    field: list.query,
    args: {
      [list.filter]: [`${graphql}FilterType`, query.criteria],
      filter: ['FindFilterType', query.paging],
      ids: ['[ID!]', query.ids],
    },
    selection: selection === undefined ? 'count' : `${list.key}{${selection}}`,
  };
}

export function rowsIn(type: EntityType, answer: ListAnswer): JsonObject[] {
  return answer[ENTITIES[type].list.key] ?? [];
}

/** Lookups and a scene's cover have no field to select: each takes a filter query. */
function isSelected(field: Field): boolean {
  return field.kind !== 'lookup' && !(field.kind === 'picture' && field.source === undefined);
}

/** The named fields that this Stash has. One that every supported Stash should have is an error when it lacks. */
export function availableFields(capabilities: Capabilities, type: EntityType, names: readonly string[]): string[] {
  const lacking = names.filter((name) => {
    const field = fieldOf(type, name);
    return isSelected(field) && !capabilities.has(ENTITIES[type].graphql, field.source ?? name);
  });
  const needed = lacking.filter((name) => !fieldOf(type, name).optional);
  if (needed.length > 0) throw schemaMismatch(needed.map((name) => `${type}.${name}`));
  return names.filter((name) => !lacking.includes(name));
}

export function recordSelection(type: EntityType, names: readonly string[]): string {
  const selected = names.filter((name) => isSelected(fieldOf(type, name)));
  return ['id', ...selected.map((name) => selectionOf(name, fieldOf(type, name)))].join(' ');
}

/** Turns Stash's rows into records, and asks for the fields that could not be selected. */
export async function toRecords<Type extends EntityType, Name extends string = string>(
  stash: StashClient,
  type: Type,
  rows: readonly JsonObject[],
  names: readonly string[],
  signal?: AbortSignal,
): Promise<RecordOf<Type, Name>[]> {
  const records = rows.map((row): EntityRecord => ({ id: String(row.id) }));
  const ids = records.map(({ id }) => id);
  for (const name of names) {
    const field = fieldOf(type, name);
    const values = isSelected(field)
      ? rows.map((row) => readValue(name, field, row))
      : await (field.kind === 'lookup' ? readLookups(stash, field, ids, signal) : readHasCover(stash, ids, signal));
    records.forEach((record, index) => {
      record[name] = values[index] ?? null;
    });
  }
  // The values were read by the same table that RecordOf goes by.
  return records as RecordOf<Type, Name>[];
}

/** Reads afresh, never from a cache. An id that Stash does not have is absent from the answer. */
export async function readRecords<Type extends EntityType, Name extends string>(
  stash: StashClient,
  type: Type,
  ids: Iterable<string>,
  fields: FieldList<Type, Name>,
  signal?: AbortSignal,
): Promise<Map<string, RecordOf<Type, Name>>> {
  const found = new Map<string, RecordOf<Type, Name>>();
  const capabilities = await capabilitiesOf(stash);
  const names = availableFields(capabilities, type, fields);
  const hasIdFilter = capabilities.has(`${ENTITIES[type].graphql}FilterType`, 'id');
  for (const batch of chunks(unique(ids).filter(isStashId), IDS_PER_REQUEST)) {
    const read = hasIdFilter && isDense(batch) ? readRange : readRows;
    const rows = await read(stash, type, batch, recordSelection(type, names), signal);
    for (const record of await toRecords<Type, Name>(stash, type, rows, names, signal)) found.set(record.id, record);
  }
  return found;
}

/** As `readRecords`, in the order asked, where an unknown id is the caller's mistake. */
export async function requireRecords<Type extends EntityType, Name extends string>(
  stash: StashClient,
  type: Type,
  ids: readonly string[],
  fields: FieldList<Type, Name>,
  signal?: AbortSignal,
): Promise<RecordOf<Type, Name>[]> {
  const found = await readRecords<Type, Name>(stash, type, ids, fields, signal);
  const unknown = ids.filter((id) => !found.has(id));
  if (unknown.length > 0) throw unknownIds(type, unknown);
  return unique(ids).flatMap((id) => found.get(id) ?? []);
}

/** The name or title of each entity that has one. */
export async function readLabels(
  stash: StashClient,
  type: EntityType,
  ids: Iterable<string>,
  signal?: AbortSignal,
): Promise<Map<string, string>> {
  const { label } = ENTITIES[type];
  const records = [...(await readRecords(stash, type, ids, [label], signal)).values()];
  return new Map(records.flatMap((record) => (record[label] ? [[record.id, String(record[label])]] : [])));
}

export function picturePath(type: EntityType, id: string, name: string): string {
  return `/${type}/${id}/${fieldOf(type, name).route}`;
}

export function isStashId(id: string): boolean {
  return /^[1-9]\d{0,9}$/.test(id);
}

/**
 * Whether many ids lie so close together that reading all between them is quicker than asking for each.
 * It saves a third of the CPU that a bulk edit takes.
 */
function isDense(ids: readonly string[]): boolean {
  const numbers = ids.map(Number);
  const last = Math.max(...numbers);
  return ids.length >= FEWEST_IN_RANGE && last <= LARGEST_INT && last - Math.min(...numbers) < ids.length * 1.5;
}

async function readRange(
  stash: StashClient,
  type: EntityType,
  ids: string[],
  selection: string,
  signal?: AbortSignal,
): Promise<JsonObject[]> {
  const numbers = ids.map(Number);
  const id = { modifier: 'BETWEEN', value: Math.min(...numbers), value2: Math.max(...numbers) };
  const query = listOperation(type, { criteria: { id }, paging: { sort: 'id', per_page: -1 } }, selection);
  const rows = new Map(rowsIn(type, await stash.query(query, signal)).map((row) => [row.id, row]));
  return ids.map((each) => rows.get(each)).filter((row) => row !== undefined);
}

/** Stash's own rows, for those of the ids that it has. */
export async function readRows(
  stash: StashClient,
  type: EntityType,
  ids: readonly string[],
  selection: string,
  signal?: AbortSignal,
): Promise<JsonObject[]> {
  const { graphql } = ENTITIES[type];
  if (type !== 'marker') {
    // The list query is quicker, but fails whole when one id is unknown, which is routine here.
    const find = (id: string): Operation<JsonObject | null> => ({
      field: `find${graphql}`,
      args: { id: ['ID!', id] },
      selection,
      on: graphql,
    });
    return (await stash.queryAll(ids.map(find), signal)).filter((row) => row !== null);
  }
  const outcomes = await stash.queryEach(
    ids.map((id) => listOperation(type, { ids: [id] }, selection)),
    signal,
  );
  return outcomes.flatMap((outcome) =>
    !outcome.ok && hasCode(outcome.error, 'not_found') ? [] : rowsIn(type, unwrap(outcome)),
  );
}

/** A scene's screenshot address looks the same with and without a cover; only this filter tells. */
async function readHasCover(stash: StashClient, ids: string[], signal?: AbortSignal): Promise<boolean[]> {
  const lacksCover = (id: string): Operation<ListAnswer> =>
    listOperation('scene', {
      criteria: { id: { value: Number(id), modifier: 'EQUALS' }, is_missing: 'cover' },
      paging: { per_page: 0 },
    });
  return (await stash.queryAll(ids.map(lacksCover), signal)).map(({ count }) => count === 0);
}

async function readLookups(stash: StashClient, field: Field, ids: string[], signal?: AbortSignal): Promise<string[][]> {
  const { target } = field;
  if (!target) throw new TypeError('A lookup needs a target');
  const found = ids.map((id) => ({ id, related: new Set<string>() }));
  let open = found;
  for (let page = 1; open.length > 0; page++) {
    const paging = { sort: 'id', direction: 'ASC', page, per_page: LOOKUP_PAGE };
    const queries = open.map(({ id }) =>
      listOperation(
        target,
        { criteria: { [String(field.source)]: { value: [id], modifier: 'INCLUDES' } }, paging },
        'id',
      ),
    );
    const pages = (await stash.queryAll(queries, signal)).map((answer) => rowsIn(target, answer));
    open = open.filter(({ related }, index) => {
      for (const row of pages[index] ?? []) related.add(String(row.id));
      return pages[index]?.length === LOOKUP_PAGE;
    });
  }
  return found.map(({ related }) => [...related].sort(compareIds));
}
