import { FINGERPRINTS } from '../graphql/objects.js';
import type { Kind } from '../model/entities.js';
import { type Row, related, through } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { like } from '../model/text.js';
import { list } from '../mutations/values.js';
import { criteriaFor } from './criteria.js';
import { compile, Query } from './query.js';
import { sortRows } from './sorts.js';

interface FindFilter {
  q?: string | null;
  page?: number | null;
  per_page?: number | null;
  sort?: string | null;
  direction?: 'ASC' | 'DESC' | null;
}

const DEFAULT_PAGE_SIZE = 25;

const titles = (rows: Row[]): unknown[] => rows.map((row) => row.title);
const fileTexts = (row: Row): unknown[] =>
  related(row, 'files').flatMap((file) => [file.path, ...FINGERPRINTS.map((type) => file[type])]);

/** Where `q` looks. */
const SEARCHED: Partial<Record<Kind, (row: Row) => unknown[]>> = {
  scene: (row) => [row.title, row.details, ...fileTexts(row), ...titles(related(row, 'scene_markers'))],
  performer: (row) => [row.name, ...list(row.alias_list)],
  studio: (row) => [row.name, ...list(row.aliases)],
  tag: (row) => [row.name, row.sort_name, ...list(row.aliases)],
  group: (row) => [row.name, row.aliases],
  gallery: (row) => [
    row.title,
    ...fileTexts(row),
    related(row, 'folder')[0]?.path,
    ...titles(related(row, 'chapters')),
  ],
  image: (row) => [row.title, ...fileTexts(row)],
  marker: (row) => [
    row.title,
    ...titles(related(row, 'scene')),
    ...through([row], 'primary_tag').map((tag) => tag.name),
  ],
  file: (row) => [row.path],
};

/** Every word or quoted phrase must occur; `-word` must not; `OR` or `|` joins its neighbours. */
function wordTest(kind: Kind, q: string): (row: Row) => boolean {
  const words = q.match(/-?"[^"]*"|\S+/g) ?? [];
  const groups: ((texts: string[]) => boolean)[][] = [];
  let joining = false;
  for (const [index, word] of words.entries()) {
    if (/^(or|\|)$/i.test(word) && index > 0 && index < words.length - 1 && !joining) {
      joining = true;
      continue;
    }
    const banned = word.length > 1 && word.startsWith('-');
    const holds = like(`%${word.slice(banned ? 1 : 0).replace(/^"(.*)"$/, '$1')}%`);
    groups.push([...(joining ? (groups.pop() ?? []) : []), (texts): boolean => texts.some(holds) !== banned]);
    joining = false;
  }
  return (row) => {
    const texts = (SEARCHED[kind]?.(row) ?? []).filter((text) => typeof text === 'string');
    return groups.every((group) => group.some((test) => test(texts)));
  };
}

export function search(
  { db, version }: State,
  kind: Kind,
  filter: Input | null,
  find: FindFilter | null,
): { all: Row[]; page: Row[] } {
  const query = new Query(db);
  if (find?.q) {
    const test = wordTest(kind, find.q);
    query.where.push(({ row }) => test(row));
  }
  const matches = compile(query, criteriaFor(kind, version), filter ?? {});
  const found = matches ? db.all(kind).filter(matches) : db.all(kind);
  const all = sortRows(kind, found, find?.sort ?? undefined, find?.direction === 'DESC');
  const size = find?.per_page ?? DEFAULT_PAGE_SIZE;
  const start = (Math.max(find?.page ?? 1, 1) - 1) * size;
  return { all, page: size < 0 ? all : all.slice(start, start + size) };
}
