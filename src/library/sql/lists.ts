import type { Json, JsonObject } from '../../common/json.js';
import type { Cell } from './cells.js';

/** A value that is kept in another table, a row for each entry. */
export interface List {
  from: string;
  /** The column that holds the record's id. */
  owner: string;
  columns: string[];
  /** Takes one record's rows, in no order. Each starts with the owner. */
  read(rows: Json[][]): Json;
}

export function isCell(place: object): place is Cell {
  return 'sql' in place;
}

/** Numbers by size, and texts as JavaScript's own sort has them. */
function compare(a: Json | undefined, b: Json | undefined): number {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  return String(a) < String(b) ? -1 : Number(String(a) > String(b));
}

/** `order` is what to sort by. An entry is the value of one cell, or an object of several. */
export function list(from: string, owner: string, order: string[], entry: Cell | Record<string, Cell>): List {
  const cells = Object.entries(isCell(entry) ? { entry } : entry);
  const columns = [...new Set([...cells.map(([, { sql }]) => sql), ...order])];
  const indexOf = (sql: string): number => columns.indexOf(sql) + 1;
  const keys = order.map(indexOf);
  const parts = cells.map(([name, { sql, read }]) => ({ name, index: indexOf(sql), read }));

  const inOrder = (a: Json[], b: Json[]): number => keys.reduce((found, key) => found || compare(a[key], b[key]), 0);
  const readObject = (row: Json[]): Json => {
    const values: JsonObject = {};
    for (const { name, index, read } of parts) values[name] = read(row[index] ?? null);
    return values;
  };
  const readEntry = isCell(entry) ? (row: Json[]): Json => entry.read(row[1] ?? null) : readObject;
  return { from, owner, columns, read: (rows) => (rows.length > 1 ? rows.sort(inOrder) : rows).map(readEntry) };
}
