import { parseId } from '../model/database.js';
import type { Kind } from '../model/entities.js';
import { family, one, type Row, related, through } from '../model/row.js';
import { list } from '../mutations/values.js';
import type { Criterion, Query, Test, Tuple } from './query.js';

interface Membership {
  value?: string[] | null;
  excludes?: string[] | null;
  depth?: number | null;
  modifier: string;
}

interface Shape {
  target: Kind;
  /** The rows that a row is related to. */
  linked: (row: Row) => Row[];
  /** The name under which the levels of a filter share the join. */
  alias: string;
  /** The relation that `depth` follows, if not the usual one. */
  step?: string;
  /** Whether the way there has a dead end, such as a performer with no tags. That passes IS_NULL. */
  deadEnd: (row: Row) => boolean;
}

export const via = (target: Kind, ...path: string[]): Shape => ({
  target,
  alias: path.join('.'),
  linked: (row) => through([row], ...path),
  deadEnd: (row) => path.some((name, hop) => through([row], ...path.slice(0, hop)).some((each) => !one(each, name))),
});

const EVERYWHERE = ['INCLUDES', 'INCLUDES_ALL', 'EXCLUDES', 'IS_NULL', 'NOT_NULL'];

/** Relations differ in what they make of the other modifiers. One that a dialect lets through unknown is ignored. */
const DIALECTS = {
  full: (given: Membership): Membership => {
    const { modifier, depth, value } = given;
    if (modifier === 'NOT_EQUALS' && value?.length) throw new Error('not equals modifier is not supported');
    if (modifier === 'EQUALS' && depth) throw new Error('depth is not supported for equals modifier');
    return given;
  },
  strict: (given: Membership): Membership => {
    if (!EVERYWHERE.includes(given.modifier)) throw new Error(`invalid modifier ${given.modifier}`);
    return given;
  },
  /** Never reads `excludes`. */
  simple: ({ modifier, value }: Membership): Membership => ({
    modifier,
    value: EVERYWHERE.includes(modifier) ? value : [],
  }),
  anyOf: (given: Membership): Membership =>
    EVERYWHERE.includes(given.modifier) && given.modifier !== 'INCLUDES_ALL' ? given : { modifier: given.modifier },
};

type Dialect = keyof typeof DIALECTS;

/** Maps each row that the ids cover to the ids that cover it. */
function covered({ db }: Query, { target, step }: Shape, ids: string[], depth?: number | null): Map<Row, number[]> {
  const roots = new Map<Row, number[]>();
  for (const id of ids) {
    const root = db.find(target, id);
    for (const row of root ? family(root, depth, step) : []) roots.set(row, [...(roots.get(row) ?? []), parseId(id)]);
  }
  return roots;
}

function joinIds(query: Query, { alias, linked, deadEnd }: Shape): void {
  query.join(alias, ({ row }) => [...linked(row).map(({ id }) => id), ...(deadEnd(row) ? [null] : [])]);
}

/** Does what all relation criteria share. `match` joins the wanted ids and gives the test of one tuple. */
function applyMembership(query: Query, shape: Shape, given: Membership, match: (ids: string[]) => Test<Tuple>): void {
  const { alias, linked } = shape;
  const { modifier } = given;
  const ids = list<string>(given.value);
  if (modifier === 'IS_NULL' || modifier === 'NOT_NULL') {
    joinIds(query, shape);
    query.where.push((tuple) => (tuple[alias] === null) === (modifier === 'IS_NULL'));
    return;
  }
  const unwanted = [...list<string>(given.excludes), ...(modifier === 'EXCLUDES' ? ids : [])];
  const banned = covered(query, shape, unwanted, given.depth);
  if (unwanted.length > 0) query.where.push(({ row }) => !linked(row).some((other) => banned.has(other)));
  if (ids.length === 0 || !['INCLUDES', 'INCLUDES_ALL', 'EQUALS'].includes(modifier)) return;
  query.where.push(match(ids));
  if (modifier === 'EQUALS') query.where.push(({ row }) => linked(row).length === ids.length);
  if (modifier !== 'INCLUDES')
    query.having.push((tuples) => new Set(tuples.flatMap((tuple) => tuple[alias] ?? [])).size === ids.length);
}

/** A plain many-valued relation. Each tuple holds one related row, so two levels can never ask for two different ones. */
export const multi = (shape: Shape, dialect: Dialect): Criterion => ({
  type: 'MultiCriterionInput',
  apply(query, given: Membership): void {
    applyMembership(query, shape, DIALECTS[dialect](given), (ids) => {
      joinIds(query, shape);
      return (tuple): boolean | null => (tuple[shape.alias] === null ? null : ids.includes(String(tuple[shape.alias])));
    });
  },
});

/** A relation to things that nest. The ids are part of the join, so a second level silently gets the first level's. */
export const hierarchy = (shape: Shape, dialect: Dialect): Criterion => ({
  type: 'HierarchicalMultiCriterionInput',
  apply(query, given: Membership): void {
    applyMembership(query, shape, DIALECTS[dialect](given), (ids) => {
      if (query.joins.get(shape.alias)?.shape === 'links')
        throw new Error('error executing `SELECT …`: no such column: root_id');
      const roots = covered(query, shape, ids, given.depth);
      query.join(shape.alias, ({ row }) => shape.linked(row).flatMap((other) => roots.get(other) ?? []), {
        shape: 'roots',
      });
      return (tuple): boolean => tuple[shape.alias] !== null;
    });
  },
});

/** Stash matches these ids through a helper table that it forgets to define under an AND, OR or NOT. */
export const topLevelOnly = ({ type, apply }: Criterion): Criterion => ({
  type,
  apply(query, given: Membership): void {
    if (query.subFilter && !given.modifier.endsWith('_NULL') && (given.value?.length || given.excludes?.length)) {
      throw new Error('error executing `SELECT COUNT(*) FROM (SELECT DISTINCT id …) as temp`: no such table');
    }
    apply(query, given as never);
  },
});

const WORKS = ['scenes', 'images', 'galleries'].map((name) => via('studio', name, 'studio'));

/** The studios of everything that a performer is in. */
export const PERFORMER_STUDIOS = hierarchy(
  {
    target: 'studio',
    alias: 'studios',
    linked: (row) => WORKS.flatMap(({ linked }) => linked(row)),
    deadEnd: (row) => WORKS.every(({ deadEnd }) => deadEnd(row)),
  },
  'anyOf',
);

const OWNER_MODIFIERS: Record<string, string> = { EQUALS: 'INCLUDES_ALL', NOT_EQUALS: 'EXCLUDES' };

/** A row's one studio or folder, where each level does get its own ids. */
export const owner = (shape: Shape): Criterion => ({
  type: 'HierarchicalMultiCriterionInput',
  apply(query, given: Membership): void {
    applyMembership(query, shape, { ...given, modifier: OWNER_MODIFIERS[given.modifier] ?? given.modifier }, (ids) => {
      const roots = covered(query, shape, ids, given.depth);
      joinIds(query, shape);
      return ({ row }): boolean | null => shape.linked(row).map((linked) => roots.has(linked))[0] ?? null;
    });
  },
});

export const STUDIO = owner(via('studio', 'studio'));

/** Ids match the primary tag too, but the null tests do not see it, and EXCLUDES alone does nothing. */
export const MARKER_TAGS: Criterion = {
  type: 'HierarchicalMultiCriterionInput',
  apply(query, given: Membership): void {
    if (given.modifier === 'EXCLUDES' && !given.excludes?.length) return;
    const others = via('tag', 'tags');
    const all = {
      ...others,
      linked: (marker: Row): Row[] => [...related(marker, 'primary_tag'), ...related(marker, 'tags')],
    };
    hierarchy(given.modifier.endsWith('_NULL') ? others : all, 'full').apply(query, given as never);
  },
};
