import type { Kind } from '../model/entities.js';
import { one, type Row, related } from '../model/row.js';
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

/** The choices of one join, each a list of texts. */
type Choices = unknown[][];

const each = (values: unknown): Choices => list(values).map((value) => [value]);
const titles = (row: Row, name: string): Choices => related(row, name).map((other) => [other.title]);

/** A phash is stored as a signed number, so its hex form is never found. */
const files = (row: Row): Choices =>
  related(row, 'files').flatMap(({ path, oshash, md5, phash }) =>
    [oshash, md5, phash && String(BigInt.asIntN(64, BigInt(`0x${phash}`)))].filter(Boolean).map((hash) => [path, hash]),
  );

/** Where `q` looks. All its words are tested against one choice from each join, such as one alias. */
const SEARCHED: Partial<Record<Kind, (row: Row) => Choices[]>> = {
  scene: (row) => [[[row.title, row.details]], files(row), titles(row, 'scene_markers')],
  performer: (row) => [[[row.name]], each(row.alias_list)],
  studio: (row) => [[[row.name]], each(row.aliases)],
  tag: (row) => [[[row.name, row.sort_name]], each(row.aliases)],
  group: (row) => [[[row.name, row.aliases]]],
  gallery: (row) => [[[row.title, one(row, 'folder')?.path]], files(row), titles(row, 'chapters')],
  image: (row) => [[[row.title]], files(row)],
  marker: (row) => [[[row.title, one(row, 'scene')?.title, one(row, 'primary_tag')?.name]]],
  file: (row) => [[[row.path]]],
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
    const joins = (SEARCHED[kind]?.(row) ?? []).filter((choices) => choices.length > 0);
    const tuples = joins.reduce((sofar, choices) =>
      sofar.flatMap((texts) => choices.map((more) => [...texts, ...more])),
    );
    return tuples
      .map((tuple) => tuple.filter((text) => typeof text === 'string'))
      .some((texts) => groups.every((group) => group.some((test) => test(texts))));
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
