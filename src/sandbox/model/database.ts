import { posix } from 'node:path';
import { type Kind, relation } from './entities.js';
import { byId, type Detail, type Row, timestamp } from './row.js';

/** The rows and their links. Each write notes its own reverse, so a rollback costs only what was written. */
export class Database {
  /** A filter's id is its place here, from 1. */
  readonly savedFilters: Record<string, unknown>[] = [];
  readonly interfaceSettings: Record<string, unknown> = {};
  private readonly tables = new Map<Kind, Map<number, Row>>();
  private readonly lastIds = new Map<Kind, number>();
  private readonly folders = new Map<string, Row>();
  private reversals: (() => void)[] | undefined;

  constructor(readonly root: string) {}

  transaction<T>(work: () => T): T {
    const reversals: (() => void)[] = [];
    this.reversals = reversals;
    try {
      return work();
    } catch (error) {
      for (const reverse of reversals.reverse()) reverse();
      throw error;
    } finally {
      this.reversals = undefined;
    }
  }

  onRollback(reverse: () => void): void {
    this.reversals?.push(reverse);
  }

  all(kind: Kind): Row[] {
    return [...this.table(kind).values()].sort(byId);
  }

  find(kind: Kind, id: unknown): Row | undefined {
    return this.table(kind).get(parseId(id));
  }

  get(kind: Kind, id: unknown): Row {
    const row = this.find(kind, id);
    if (!row) throw new Error(`${kind === 'marker' ? 'scene marker' : kind} with id ${id} not found`);
    return row;
  }

  insert(kind: Kind, fields: Record<string, unknown> = {}, chosenId?: number): Row {
    const last = this.lastIds.get(kind) ?? 0;
    const id = chosenId ?? last + 1;
    const now = timestamp();
    const row: Row = { created_at: now, updated_at: now, ...fields, kind, id, links: {} };
    this.put(this.lastIds, kind, Math.max(last, id));
    this.put(this.table(kind), id, row);
    return row;
  }

  set(row: Row, field: string, value: unknown): void {
    const before = row[field];
    this.onRollback(() => {
      row[field] = before;
    });
    row[field] = value;
  }

  remove(row: Row): void {
    for (const name of Object.keys(row.links)) this.unlinkAll(row, name);
    this.put(this.table(row.kind), row.id, undefined);
  }

  link(row: Row, name: string, other: Row, detail: Detail = null): void {
    this.putLink(row, name, other, detail);
  }

  unlink(row: Row, name: string, other: Row): void {
    this.putLink(row, name, other, undefined);
  }

  unlinkAll(row: Row, name: string): void {
    for (const other of [...(row.links[name]?.keys() ?? [])]) this.unlink(row, name, other);
  }

  /** Gives a file its path, and with it a parent folder. */
  place(file: Row, path: string): void {
    this.set(file, 'path', path);
    this.unlinkAll(file, 'parent_folder');
    this.link(file, 'parent_folder', this.folderAt(posix.dirname(path)));
  }

  folderAt(path: string): Row {
    const known = this.folders.get(path);
    if (known) return known;
    const parent = path.startsWith(`${this.root}/`) ? this.folderAt(posix.dirname(path)) : undefined;
    const folder = this.insert('folder', { path, mod_time: timestamp() });
    this.put(this.folders, path, folder);
    if (parent) this.link(folder, 'parent_folder', parent);
    return folder;
  }

  private putLink(row: Row, name: string, other: Row, detail: Detail | undefined): void {
    const { inverse } = relation(row.kind, name);
    row.links[name] ??= new Map();
    other.links[inverse] ??= new Map();
    this.put(row.links[name], other, detail);
    this.put(other.links[inverse], row, detail);
  }

  private put<K, V>(map: Map<K, V>, key: K, value: V | undefined): void {
    const write = (next: V | undefined): unknown => (next === undefined ? map.delete(key) : map.set(key, next));
    const before = map.get(key);
    this.onRollback(() => write(before));
    write(value);
  }

  private table(kind: Kind): Map<number, Row> {
    const table = this.tables.get(kind) ?? new Map<number, Row>();
    this.tables.set(kind, table);
    return table;
  }
}

export function parseId(id: unknown): number {
  if (!/^[+-]?\d+$/.test(String(id))) throw new Error(`strconv.Atoi: parsing "${id}": invalid syntax`);
  return Number(id);
}
