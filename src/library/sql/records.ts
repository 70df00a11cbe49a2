import { type Json, listIn } from '../../common/json.js';
import { chunks, sum } from '../../common/lists.js';
import { nextTurn } from '../../common/turns.js';
import type { StashClient } from '../../stash/client.js';
import type { Needs } from '../attributes.js';
import { type EntityType, fieldOf } from '../entities.js';
import type { EntityRecord } from '../values.js';
import { numberOf, textOf } from './cells.js';
import type { Layout } from './layout.js';
import { isCell } from './lists.js';
import { selectRow, unexpectedAnswer } from './select.js';
import { type Place, placeInLayout, placeOf, TABLES } from './tables.js';

const RECORDS_PER_BATCH = 1000;
/** For a read by ids: so many records times their columns, within these bounds. */
const BY_IDS = { values: 20_000, least: 800, most: 4000 };
export const FIRST_PAGE_IDS = 2500;

/** A page is sized to take this long and this much text, so that a slow machine's writers wait no longer than a fast one's. */
const PAGE = { ms: 40, characters: 1_500_000 };
/** How many ids a page spans. One tag or studio may count thousands of links, so counting starts small. */
const SPAN = { first: FIRST_PAGE_IDS, firstWithCounts: 100, most: 16_000 };

/** The fields to read of one type, and where each lies. */
export interface Columns {
  type: EntityType;
  places: [field: string, place: Place][];
}

/** Nothing if one of the fields has no place that we know. */
export function columnsFor(
  type: EntityType,
  { fields, fileFacts }: Needs,
  layout: Layout = () => [],
): Columns | undefined {
  const places = fields.flatMap((name): Columns['places'] => {
    const place = fieldOf(type, name).optional ? placeInLayout(type, name, layout) : placeOf(type, name, fileFacts);
    return place ? [[name, place]] : [];
  });
  return places.length === fields.length ? { type, places } : undefined;
}

/**
 * One JSON text for the records' own rows, and one for each list. Text costs Stash far less to send than rows do, and
 * whole columns cost us less to hold. A list is read in one pass, as some of those tables have no index on their owner.
 */
function subqueries({ type, places }: Columns, isInPage: (idColumn: string) => string): string {
  const select = (from: string, owner: string, columns: string[]): string => {
    const arrays = [owner, ...columns].map((column) => `json_group_array(${column})`);
    return `(SELECT json_array(${arrays.join(', ')}) FROM ${from} WHERE ${isInPage(owner)})`;
  };
  const own = places.flatMap(([, place]) => (isCell(place) ? place.sql : []));
  const lists = places.flatMap(([, place]) => (isCell(place) ? [] : select(place.from, place.owner, place.columns)));
  return [select(`${TABLES[type]} t`, 't.id', own), ...lists].join(', ');
}

/** Rows that are held as columns, in the order of the id that each starts with. */
interface Rows {
  ids: number[];
  at(index: number): Json[];
}

function parseRows(text: Json | undefined, width: number): Rows {
  const columns = listIn(JSON.parse(textOf(text))).map(listIn);
  const ids = (columns[0] ?? []).map(numberOf);
  if (columns.length !== width || columns.some(({ length }) => length !== ids.length)) throw unexpectedAnswer();
  const rowAt = (index: number): Json[] => columns.map((column) => column[index] ?? null);
  if (ids.every((id, index) => id >= (ids[index - 1] ?? id))) return { ids, at: rowAt };
  const order = [...ids.keys()].sort((a, b) => (ids[a] ?? 0) - (ids[b] ?? 0));
  return { ids: ids.toSorted((a, b) => a - b), at: (index) => rowAt(order[index] ?? 0) };
}

/** Gives the rows of one id after another. The ids must be asked for in rising order. */
function rowsById({ ids, at }: Rows): (id: number) => Json[][] {
  let next = 0;
  return (id) => {
    const rows: Json[][] = [];
    for (; (ids[next] ?? Infinity) <= id; next++) if (ids[next] === id) rows.push(at(next));
    return rows;
  };
}

/** The records in the answer to `subqueries`, in batches, in the order of their ids. */
function* recordsIn({ places }: Columns, [ownText, ...listTexts]: Json[], batch: number): Generator<EntityRecord[]> {
  let width = 1;
  const readers = places.map(([name, place]) => {
    if (isCell(place)) {
      const index = width++;
      return { name, read: (row: Json[]): Json => place.read(row[index] ?? null) };
    }
    const rowsOf = rowsById(parseRows(listTexts.shift(), place.columns.length + 1));
    return { name, read: (row: Json[]): Json => place.read(rowsOf(Number(row[0]))) };
  });
  const own = parseRows(ownText, width);
  // An object that gains many keys one by one becomes a hash table, which is slower to read than a copy of this.
  const blank: EntityRecord = { id: '', ...Object.fromEntries(places.map(([name]) => [name, null])) };
  for (let first = 0; first < own.ids.length; first += batch) {
    yield own.ids.slice(first, first + batch).map((id, index) => {
      const row = own.at(first + index);
      const record = { ...blank };
      record.id = String(id);
      for (const { name, read } of readers) record[name] = read(row);
      return record;
    });
  }
}

/** Those of the ids that Stash has. Throws on an answer that it cannot read. */
export async function selectByIds(
  stash: StashClient,
  columns: Columns,
  ids: readonly string[],
  signal?: AbortSignal,
): Promise<Map<string, EntityRecord>> {
  const sql = `SELECT ${subqueries(columns, (column) => `${column} IN (SELECT value FROM json_each(?1))`)}`;
  const found = new Map<string, EntityRecord>();
  const width = sum(columns.places.map(([, place]) => (isCell(place) ? 1 : place.columns.length)));
  const size = Math.floor(Math.min(Math.max(BY_IDS.values / width, BY_IDS.least), BY_IDS.most));
  for (const page of chunks(ids.map(Number), size)) {
    const { row } = await selectRow(stash, sql, [page], signal);
    for (const records of recordsIn(columns, row, Math.ceil(size / 4))) {
      for (const record of records) found.set(record.id, record);
      await nextTurn();
    }
  }
  return found;
}

interface Page {
  texts: Json[];
  /** The lowest id after this page, if there is one. */
  next: number | undefined;
  /** By how much the next page should grow. */
  growth: number;
}

async function selectPage(stash: StashClient, sql: string, ids: [number, number], signal?: AbortSignal): Promise<Page> {
  const { row, ms } = await selectRow(stash, sql, ids, signal);
  const [next = null, ...texts] = row;
  if (next !== null && numberOf(next) <= ids[1]) throw unexpectedAnswer();
  const characters = texts.reduce<number>((total, text) => total + textOf(text).length, 0);
  const byTime = Math.max(PAGE.ms / ms, 0.7);
  return {
    texts,
    next: next === null ? undefined : numberOf(next),
    growth: Math.min(byTime, PAGE.characters / characters, 4),
  };
}

/** Every record, in batches, in the order of their ids. Throws on an answer that it cannot read. */
export async function* selectAll(
  stash: StashClient,
  columns: Columns,
  signal?: AbortSignal,
): AsyncGenerator<EntityRecord[]> {
  const [first, last] = ['CAST(?1 AS INTEGER)', 'CAST(?2 AS INTEGER)'];
  const sql = `SELECT (SELECT min(id) FROM ${TABLES[columns.type]} WHERE id > ${last}),
    ${subqueries(columns, (column) => `${column} BETWEEN ${first} AND ${last}`)}`;
  const countsLinks = columns.type !== 'scene' && columns.places.some(([name]) => /_count(er)?$/.test(name));
  const least = countsLinks ? SPAN.firstWithCounts : SPAN.first;
  let span = least;
  const ask = (from: number): Promise<Page> => {
    const page = selectPage(stash, sql, [from, from + span - 1], signal);
    // It is awaited only later, or never if the reader stops early.
    page.catch(() => {});
    return page;
  };
  for (let coming: Promise<Page> | undefined = ask(1); coming; ) {
    const { texts, next, growth }: Page = await coming;
    span = Math.round(Math.min(Math.max(span * growth, least), SPAN.most));
    // Stash works on the next page while we work on this one.
    coming = next === undefined ? undefined : ask(next);
    await nextTurn();
    for (const records of recordsIn(columns, texts, RECORDS_PER_BATCH)) {
      yield records;
      await nextTurn();
    }
  }
}
