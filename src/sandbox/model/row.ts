import type { Footage } from '../fixture/types.js';
import { BELOW, type Kind } from './entities.js';

export interface StashId {
  endpoint: string;
  stash_id: string;
  updated_at: string;
}

/** What a link itself carries: a scene's index in a group, a sub-group's description, or "this file is primary". */
export type Detail = number | string | boolean | null;

/** One stored object. Empty fields are absent or null; lists are replaced, never changed in place. */
export interface Row {
  readonly kind: Kind;
  readonly id: number;
  readonly links: Record<string, Map<Row, Detail>>;
  name?: string;
  title?: string | null;
  path?: string;
  size?: number;
  footage?: Footage;
  /** The bytes of a file inside a zip. */
  zipped?: Buffer;
  urls?: string[];
  stash_ids?: StashId[];
  /** Newest first. */
  play_history?: string[];
  o_history?: string[];
  [field: string]: unknown;
}

export const byId = (a: Row, b: Row): number => a.id - b.id;

export function related(row: Row, name: string): Row[] {
  const links = row.links[name];
  return links ? [...links.keys()].sort(byId) : [];
}

export const one = (row: Row, name: string): Row | undefined => row.links[name]?.keys().next().value;

export const detail = (row: Row, name: string, other: Row): Detail => row.links[name]?.get(other) ?? null;

export const primaryFile = (row: Row): Row | undefined =>
  related(row, 'files').find((file) => detail(row, 'files', file));

export const filesOf = (row: Row): Row[] =>
  related(row, 'files').sort((a, b) => Number(detail(row, 'files', b)) - Number(detail(row, 'files', a)));

/** Everything reached by following the relations in turn, each row once. */
export const through = (rows: Row[], ...names: string[]): Row[] =>
  names.reduce((level, name) => [...new Set(level.flatMap((row) => related(row, name)))], rows);

/** The markers that have any of these tags, as primary tag or otherwise. */
export const markersOf = (tags: Row[]): Row[] => [
  ...new Set([...through(tags, 'primary_markers'), ...through(tags, 'scene_markers')]),
];

/** A row with those up to `depth` levels below it; -1 is any depth. */
export function family(row: Row, depth?: number | null, step = BELOW[row.kind] ?? ''): Row[] {
  const found = new Set([row]);
  let level = [row];
  for (let left = depth ?? 0; left !== 0 && level.length > 0; left--) {
    level = through(level, step).filter((next) => !found.has(next));
    for (const next of level) found.add(next);
  }
  return [...found];
}

export const sum = (rows: Row[], value: (row: Row) => unknown): number =>
  rows.reduce((total, row) => total + Number(value(row) ?? 0), 0);

/** Stash keeps times in whole seconds. */
export const timestamp = (time: Date = new Date()): string => `${time.toISOString().slice(0, 19)}Z`;
