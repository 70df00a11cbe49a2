import { isDeepStrictEqual } from 'node:util';
import type { Row } from '../../changes/rows.js';
import { type Json, type JsonObject, listIn, mapStrings } from '../../common/json.js';
import { groupBy, sum, unique } from '../../common/lists.js';
import { isHidden, revealsHiddenLink } from '../../common/privacy.js';
import { clip } from '../../common/text.js';
import { isBlank, pickValues } from '../../library/values.js';
import { fitting } from '../paging.js';

// A plan in brief: its totals, like changes said once, and a line for each of the rest.

/** A plan of up to this many items names them all. */
const SHORT_PLAN = 50;
const LINES_OF_A_LONG_PLAN = 12;
const ENTITIES_OF_A_LONG_PLAN = 3;
const FEWEST_ALIKE = 3;
/** With more rows than this, the changes to one entity share a line. */
const MOST_SINGLE_ROWS = 30;
const MOST_ROWS_IN_A_LINE = 40;
const LONGEST_VALUE = 120;

export type Total = {
  action: Row['action'];
  type?: string;
  remote?: string;
  count: number;
  fields?: string[];
  size?: number;
};

/** A row that may stand for several. */
export type Line = Omit<Row, 'item'> & {
  item?: string;
  /** How many entities get this very change, and the first of them. */
  count?: number;
  entities?: JsonObject[];
  /** How many of those lose another value by it. */
  overwrites?: number;
  /** Where `values` holds all that is set on one entity: what those fields held. */
  replaced?: JsonObject;
};

const isEdit = ({ action }: Row): boolean => action === 'set' || action === 'link';

/** How many entities, files and so on each kind of change touches. The number of hidden links is a secret. */
export function totalsOf(rows: readonly Row[], hidden: ReadonlySet<string>): Total[] {
  const counted = rows.filter((row) => !revealsHiddenLink(row, hidden));
  const actionOf = (row: Row): Row['action'] => (isEdit(row) ? 'set' : row.into ? 'merge' : row.action);
  return [...groupBy(counted, (row) => `${actionOf(row)} ${row.type} ${row.remote}`).values()].flatMap((own) => {
    const [first] = own;
    if (!first) return [];
    return {
      action: actionOf(first),
      type: first.type,
      remote: first.remote,
      count: unique(own.map(({ id, item }) => id ?? item)).length,
      ...(isEdit(first) && { fields: unique(own.flatMap(({ field }) => field ?? [])) }),
      ...(first.action === 'delete_file' && { size: sum(own.map(({ size = 0 }) => size)) }),
    };
  });
}

/** A change to a list as the entries that go and come, which is what many entities have in common. */
function asDifference(row: Row): Row {
  if (row.action !== 'set' || !Array.isArray(row.before) || !Array.isArray(row.after)) return row;
  const only = (list: Json[], other: Json[]): Json[] =>
    list.filter((entry) => !other.some((each) => isDeepStrictEqual(each, entry)));
  const isLong = row.before.length * row.after.length > 10_000;
  const [before, after] = isLong ? [[], []] : [only(row.before, row.after), only(row.after, row.before)];
  return before.length + after.length > 0 ? { ...row, action: 'link', before, after } : row;
}

const isOfOwnItem = ({ item, type, id }: Row): boolean => item === `${type} ${id}`;

/** The rows that one line stands for. */
interface Bundle {
  rows: [Row, ...Row[]];
  isAlike: boolean;
}

const isShared = ({ isAlike, rows: [first] }: Bundle): boolean => isAlike && isOfOwnItem(first);

/** In the plan's order, but for the changes that many items share, which come first. */
function bundlesOf(rows: readonly Row[], hidden: ReadonlySet<string>): Bundle[] {
  const changeIn = (row: Row): unknown => {
    if (!isEdit(row) || isHidden(row.field ?? '', hidden) || row.after === 'new picture') return row;
    const { action, remote, type, field, before, after } = asDifference(row);
    return JSON.stringify([remote, type, field, action === 'link' && before, after, isOfOwnItem(row) || row.item]);
  };
  const alike = new Map<Row, Row[]>();
  for (const own of groupBy(rows, changeIn).values())
    if (own.length >= FEWEST_ALIKE) for (const row of own) alike.set(row, own);
  const isCrowded = rows.length - alike.size > MOST_SINGLE_ROWS;
  const shareOf = (row: Row): unknown =>
    alike.get(row) ?? (isCrowded && row.action === 'set' && isOfOwnItem(row) ? `${row.remote} ${row.item}` : row);
  const bundles = [...groupBy(rows, shareOf).values()].flatMap(([first, ...more]): Bundle[] =>
    first ? [{ rows: [first, ...more], isAlike: alike.has(first) }] : [],
  );
  return [...bundles.filter(isShared), ...bundles.filter((each) => !isShared(each))];
}

function briefly(row: Row): Line {
  const { item, values, ...line } = row;
  if (row.action !== 'delete' && row.action !== 'merge')
    return row.action === 'set' ? mapStrings(row, (text) => clip(text, LONGEST_VALUE)) : row;
  const label = ['title', 'name'].filter((name) => values?.[name]);
  const [file] = listIn(values?.files);
  return {
    item,
    ...line,
    ...pickValues(values ?? {}, label),
    ...(label.length === 0 && file ? { values: { files: [file] } } : {}),
  };
}

function lineFor({ rows, isAlike }: Bundle, named: Row[]): Line {
  const [first = rows[0]] = named;
  if (isAlike) {
    const { action, remote, type, field, before, after } = asDifference(first);
    const overwrites = action === 'set' ? rows.filter((row) => !isBlank(row.before)).length : 0;
    const entities = named.map(({ id = '', title, name }) => ({
      id,
      ...(title && { title: clip(title, 40) }),
      ...(name && { name: clip(name, 40) }),
    }));
    const change = { action, remote, type, field, ...(action === 'link' && { before }), after, count: rows.length };
    return {
      ...change,
      ...(overwrites > 0 && { overwrites }),
      ...(isOfOwnItem(first) ? { entities } : { item: first.item }),
    };
  }
  if (rows.length === 1) return briefly(first);
  const { field: _field, before: _before, after: _after, ...subject } = first;
  const byField = (some: Row[], side: 'before' | 'after'): JsonObject =>
    mapStrings(Object.fromEntries(some.map((row) => [row.field, row[side] ?? null])), (text) =>
      clip(text, LONGEST_VALUE),
    );
  const lost = named.filter((row) => !isBlank(asDifference(row).before));
  return { ...subject, values: byField(named, 'after'), ...(lost.length > 0 && { replaced: byField(lost, 'before') }) };
}

/** The bundles that say what an item is about first, so that a cut leaves out details sooner than items. */
function byImportance(bundles: readonly Bundle[]): Bundle[] {
  const isLoss = ({ rows: [{ action }] }: Bundle): boolean => ['delete', 'delete_file', 'merge'].includes(action);
  const headlines = [...groupBy(bundles, ({ rows }) => rows[0].item).values()].flatMap((own) =>
    own.some(isLoss) ? own.filter(isLoss) : own.slice(0, 1),
  );
  return unique([...bundles.filter(isShared), ...headlines, ...bundles]);
}

interface Outline {
  outline: Line[];
  /** How many rows no line stands for. */
  not_in_outline: number;
}

/** `withNames` gives the same rows, with the names of their entities. */
export async function outlineOf(
  rows: readonly Row[],
  hidden: ReadonlySet<string>,
  most: { lines: number; bytes: number },
  withNames: (rows: Row[]) => Promise<Row[]>,
): Promise<Outline> {
  const isShort = unique(rows.map(({ item }) => item)).length <= SHORT_PLAN;
  const bundles = bundlesOf(rows, hidden);
  const chosen = byImportance(bundles).slice(0, Math.min(most.lines, isShort ? SHORT_PLAN * 3 : LINES_OF_A_LONG_PLAN));
  const entities = isShort ? SHORT_PLAN : ENTITIES_OF_A_LONG_PLAN;
  const samples = chosen.map((bundle) =>
    bundle.rows.slice(0, isShared(bundle) ? entities : bundle.isAlike ? 1 : MOST_ROWS_IN_A_LINE),
  );
  const named = await withNames(samples.flat());
  const lines = fitting(
    chosen.map((bundle, at) => lineFor(bundle, named.splice(0, samples[at]?.length))),
    most.bytes,
  );
  const shown = new Map(lines.map((line, at) => [chosen[at], line]));
  return {
    outline: bundles.flatMap((bundle) => shown.get(bundle) ?? []),
    not_in_outline: sum(bundles.filter((bundle) => !shown.has(bundle)).map((bundle) => bundle.rows.length)),
  };
}
