import { randomInt } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { AppError } from '../../../common/errors.js';
import { type JsonObject, objectIn } from '../../../common/json.js';
import { compareIds } from '../../../common/lists.js';
import { ENTITIES } from '../../../library/entities.js';
import { recordSelection, rowsIn, toRecords } from '../../../library/records.js';
import { countedList } from '../../../library/scan.js';
import { readInOrder, type Search } from '../../../library/search.js';
import { fieldsOf, type Shape, show } from '../../../library/shape.js';
import type { StoreReader } from '../../../library/store.js';
import { type EntityRecord, readValue } from '../../../library/values.js';
import { decodeCursor, encodeCursor, fitting, type Page } from '../../../toolkit/paging.js';
import { LISTING_LIMITS } from './listings.js';
import { type Order, orderedIds, stashOrder, stashSort } from './order.js';

interface PageRequest {
  search: Search;
  order: Order;
  shape: Shape;
  reader: StoreReader;
  runs: LRUCache<string, Run>;
  /** Of the filter, the text and the order. */
  digest: string;
  limit: number;
  cursor?: string;
}

/** Where a cursor stands: after the record `last`, which was number `offset`. The seed names one run through the list. */
type Place = { seed: number; last: string; offset: number };

/** The ids of one run in order: those shown so far or, with `total`, all of them. */
type Run = { ids: string[]; total?: number };

export function createRuns(): LRUCache<string, Run> {
  return new LRUCache(LISTING_LIMITS);
}

interface Found {
  records: EntityRecord[];
  total: number;
  /** Where the next page starts once `count` of the records are shown; nothing at the end of the list. */
  after(count: number): Omit<Place, 'seed'> | undefined;
}

function readPlace({ cursor, digest }: PageRequest): Place {
  if (cursor === undefined) return { seed: randomInt(1e6), last: '0', offset: 0 };
  const [, seed = '', last = ''] = /^\w+-(\d{1,6})-(\d{1,10})\./.exec(cursor.trim()) ?? [];
  return { seed: Number(seed), last, offset: decodeCursor(cursor, `${digest}-${seed || 0}-${last}`).offset };
}

/** Stash pages by number, so this finds the smallest page that holds the rows from `first` to `last`. */
function windowOver(first: number, last: number): { page: number; per_page: number } {
  let size = last - first + 1;
  while (Math.floor(first / size) !== Math.floor(last / size)) size++;
  return { page: Math.floor(first / size) + 1, per_page: size };
}

/** Has each row bring the names of its related entities along, which saves a request for them. */
function namesWithRows({ shape, reader }: PageRequest): { selection: string; remember(rows: JsonObject[]): void } {
  const relations = [...shape.parts].flatMap(([name, { attribute, inner }]) => {
    const { field } = attribute;
    if (!field || !inner || field.kind === 'lookup' || !attribute.needs.includes(name)) return [];
    return {
      key: field.source ?? name,
      isLink: field.kind === 'links',
      type: inner.type,
      label: ENTITIES[inner.type].label,
    };
  });
  return {
    selection: relations.map(({ key, isLink, label }) => `${key}{${isLink ? `group{${label}}` : label}}`).join(' '),
    remember(rows): void {
      for (const { key, isLink, type, label } of relations) {
        const entries = rows.flatMap((row) => row[key] ?? []).map(objectIn);
        const others = new Map(
          entries.map((entry) => (isLink ? objectIn(entry.group) : entry)).map((row) => [row.id, row]),
        );
        reader.remember(
          type,
          [...others].map(([id, row]) => ({ id: String(id), [label]: readValue(label, { kind: 'text' }, row) })),
        );
      }
    },
  };
}

/** One request, with Stash's own count. Gives nothing if the rows have shifted since the page before. */
async function askStash(
  request: PageRequest,
  sort: string,
  { last, offset }: Place,
  run?: Run,
): Promise<Found | undefined> {
  const { search, order, shape, limit } = request;
  const { stash, type, criteria, q, signal } = search;
  const window = windowOver(Math.max(offset - 1, 0), offset + limit - 1);
  const paging = { ...(q && { q }), ...stashOrder(order, sort), ...window };
  const [fields, names] = [fieldsOf(shape), namesWithRows(request)];
  const selection = `${recordSelection(type, fields)} ${names.selection}`;
  const answer = await stash.query(countedList(type, { criteria, paging }, selection), signal);
  const start = offset - (window.page - 1) * window.per_page;
  const rows = rowsIn(type, answer).slice(start, start + limit);
  const ids = rows.map(({ id }) => String(id));
  const shown = new Set(run?.ids.slice(0, offset));
  if (offset > 0 && (rowsIn(type, answer)[start - 1]?.id !== last || ids.some((id) => shown.has(id)))) return undefined;
  run?.ids.splice(offset, Infinity, ...ids);
  names.remember(rows);
  return {
    records: await toRecords(stash, type, rows, fields, signal),
    total: answer.count,
    after: (count) =>
      count > 0 && offset + count < answer.count ? { last: String(ids[count - 1]), offset: offset + count } : undefined,
  };
}

/** Where to go on in a list that this process has not been paging. */
function findPlace(ids: string[], { attribute, descending }: Order, last: string, sameOrder: boolean): number {
  if (attribute?.name === 'id') return ids.filter((id) => compareIds(id, last) * (descending ? -1 : 1) <= 0).length;
  if (sameOrder && ids.includes(last)) return ids.indexOf(last) + 1;
  throw new AppError(
    'stale_cursor',
    'The library has changed since that cursor was given, and its place is lost.',
    'Start again without a cursor.',
  );
}

/** From a list of all ids that is made once. Each page's records are read afresh, and must still match. */
async function pageHere(request: PageRequest, place: Place, run: Run, offset: number): Promise<Found> {
  const ids = run.ids.slice(offset, offset + request.limit);
  // By GraphQL, whose records are whole and can go into the store.
  const records = await readInOrder({ ...request.search, graphqlOnly: true }, fieldsOf(request.shape), ids);
  return {
    records,
    total: run.total ?? 0,
    after(count): Omit<Place, 'seed'> | undefined {
      const used = count < records.length ? ids.indexOf(String(records[count]?.id)) : ids.length;
      return offset + used < run.ids.length ? { last: ids[used - 1] ?? place.last, offset: offset + used } : undefined;
    },
  };
}

async function findPage(request: PageRequest, place: Place, known?: Run): Promise<[Found, Run | undefined]> {
  const { search, order } = request;
  if (known?.total !== undefined) return [await pageHere(request, place, known, place.offset), known];
  const sort = search.rest.length === 0 ? stashSort(search.type, order, place.seed) : undefined;
  const found = sort && (await askStash(request, sort, place, known));
  if (found) return [found, known];
  const all = await orderedIds(search, order, place.seed);
  const shown = new Set(known?.ids.slice(0, place.offset));
  const run = { ids: [...shown, ...all.filter((id) => !shown.has(id))], total: all.length };
  return [await pageHere(request, place, run, known ? shown.size : findPlace(all, order, place.last, !sort)), run];
}

/** A page of a search. Following its cursors skips no record and repeats none, even while the library changes. */
export async function searchPage(request: PageRequest): Promise<Page<EntityRecord> & { total: number }> {
  const { search, shape, reader, runs, digest } = request;
  const place = readPlace(request);
  const key = `${digest}-${place.seed}`;
  const known = place.offset === 0 ? { ids: [] } : runs.get(key);
  const [{ records, total, after }, run] = await findPage(request, place, known);
  const items = fitting(await show(reader.remember(search.type, records), shape, reader));
  const next = after(items.length);
  if (next && run) runs.set(key, run);
  return {
    total,
    items,
    next_cursor: next ? encodeCursor({ source: `${key}-${next.last}`, offset: next.offset }) : null,
  };
}
