import { detail, family, one, type Row, related, sum, through } from '../model/row.js';
import type { State } from '../model/state.js';
import { naturalOrder } from '../model/text.js';
import { type Field, type Fields, fieldName } from './table.js';

export const table = (signatures: string[], field: (name: string) => Field): Fields =>
  Object.fromEntries(signatures.map((signature) => [signature, field(fieldName(signature))]));

export const stored = (...signatures: string[]): Fields => table(signatures, (name) => (row) => row[name]);
export const toOne = (...signatures: string[]): Fields => table(signatures, (name) => (row) => one(row, name));
export const toMany = (...signatures: string[]): Fields => table(signatures, (name) => (row) => related(row, name));

const sortName = (tag: Row): string => String(tag.sort_name ?? tag.name);
export const tagList = (...signatures: string[]): Fields =>
  table(signatures, (name) => (row) => related(row, name).sort((a, b) => naturalOrder(sortName(a), sortName(b))));

export const ordered =
  (name: string, field: string): Field =>
  (row): Row[] =>
    related(row, name).sort((a, b) => Number(a[field]) - Number(b[field]));

export const groupLinks =
  (name: string, field: string): Field =>
  (row): unknown[] =>
    [...(row.links[name]?.keys() ?? [])].map((group) => ({ group, [field]: detail(row, name, group) }));

/** Counts what the relations lead to, from the row and from those `depth` levels below it. */
export const count =
  (...path: string[]): Field =>
  (row, { depth }): number =>
    through(family(row, depth as number), ...path).length;

export const deepCounts = (paths: Record<string, string>): Fields =>
  Object.fromEntries(
    Object.entries(paths).map(([name, path]) => [`${name}(depth: Int): Int!`, count(...path.split('.'))]),
  );

export const oCounter: Field = (row) =>
  sum(related(row, 'scenes'), (scene) => scene.o_history?.length) +
  sum(related(row, 'images'), (image) => image.o_counter);

export const mediaUrl = (state: State, row: Row, name: string): string =>
  `${state.url}/${row.kind}/${row.id}/${name}?t=${Date.parse(String(row.updated_at)) / 1000}`;

export const picture =
  (field: string, name = field): Field =>
  (row, _, state): string =>
    mediaUrl(state, row, name) + (row[field] ? '' : '&default=true');

export const markerUrl =
  (name: string): Field =>
  (marker, _, { url }): string =>
    `${url}/scene/${one(marker, 'scene')?.id}/scene_marker/${marker.id}/${name}`;
