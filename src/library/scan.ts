import { type JsonObject, objectIn } from '../common/json.js';
import { capabilitiesOf } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import type { Operation } from '../stash/operation.js';
import { ENTITIES, type EntityType } from './entities.js';
import { LARGEST_INT } from './input.js';
import type { FieldList, RecordOf } from './record-types.js';
import {
  availableFields,
  type ListAnswer,
  type ListQuery,
  listOperation,
  recordSelection,
  rowsIn,
  toRecords,
} from './records.js';
import type { EntityRecord } from './values.js';

const PAGE = 1000;

interface Scan<Fields = readonly string[]> {
  /** Stash's own filter. If it has `id`, that is a BETWEEN. */
  criteria?: JsonObject;
  q?: string;
  /** Only records with a higher id are read. */
  after?: number;
  fields: Fields;
  signal?: AbortSignal;
}

export function filterTypeOf(type: EntityType): string {
  return `${ENTITIES[type].graphql}FilterType`;
}

/** A page of rows together with Stash's count of them all. */
export function countedList(type: EntityType, query: ListQuery, selection: string): Operation<ListAnswer> {
  const operation = listOperation(type, query, selection);
  return { ...operation, selection: `count ${operation.selection}` };
}

/** Every record that Stash finds, a page at a time in the order of their ids, even while people add and delete. */
export async function* scan<Type extends EntityType, Name extends string>(
  stash: StashClient,
  type: Type,
  query: Scan<FieldList<Type, Name>>,
): AsyncGenerator<RecordOf<Type, Name>[]> {
  const { criteria = {}, q, after = 0, signal } = query;
  const capabilities = await capabilitiesOf(stash);
  const fields = availableFields(capabilities, type, query.fields);
  const selection = recordSelection(type, fields);
  const seeks = capabilities.has(filterTypeOf(type), 'id');
  const range = objectIn(criteria.id);
  const [least, most] = [Number(range.value ?? 0), Number(range.value2 ?? LARGEST_INT)];
  for (let [page, last, known] = [1, after, 0]; ; ) {
    signal?.throwIfAborted();
    const paging = { ...(q && { q }), sort: 'id', direction: 'ASC', page, per_page: PAGE };
    const id = { modifier: 'BETWEEN', value: Math.max(least, last + 1), value2: most };
    const answer = await stash.query(
      seeks
        ? listOperation(type, { criteria: { ...criteria, id }, paging }, selection)
        : countedList(type, { criteria, paging }, selection),
      signal,
    );
    const lost = seeks ? 0 : known - answer.count;
    known = answer.count;
    if (lost > 0 && page > 1) {
      // Rows have moved up into pages that were read already.
      page = Math.max(1, page - Math.ceil(lost / PAGE));
      continue;
    }
    const rows = rowsIn(type, answer);
    const unseen = rows.filter((row) => Number(row.id) > last);
    if (unseen.length > 0) yield await toRecords<Type, Name>(stash, type, unseen, fields, signal);
    if (rows.length < PAGE || (seeks && unseen.length === 0)) return;
    last = Math.max(last, Number(rows.at(-1)?.id));
    if (!seeks) page++;
  }
}

/** Every record of a type that has few, such as tags. */
export async function readAll(
  stash: StashClient,
  type: EntityType,
  fields: readonly string[],
  signal?: AbortSignal,
): Promise<EntityRecord[]> {
  const all: EntityRecord[] = [];
  for await (const records of scan(stash, type, { fields, signal })) all.push(...records);
  return all;
}
