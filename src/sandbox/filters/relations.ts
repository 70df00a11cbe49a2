import { parseId } from '../model/database.js';
import type { Kind } from '../model/entities.js';
import { family, type Row, through } from '../model/row.js';
import { list } from '../mutations/values.js';
import type { Criterion, Query, Tuple } from './query.js';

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
  /** The name under which levels of a filter share the join. */
  alias: string;
  /** The relation that `depth` follows, if not the usual one. */
  step?: string;
}

export const via = (target: Kind, ...path: string[]): Shape => ({
  target,
  alias: path.join('.'),
  linked: (row) => through([row], ...path),
});

/** Maps each row that the ids cover to the ids that cover it. */
function covered({ db }: Query, { target, step }: Shape, ids: string[], depth?: number | null): Map<Row, number[]> {
  const roots = new Map<Row, number[]>();
  for (const id of ids) {
    const root = db.find(target, id);
    for (const row of root ? family(root, depth, step) : []) roots.set(row, [...(roots.get(row) ?? []), parseId(id)]);
  }
  return roots;
}

/** Handles what all relation criteria share, and gives the ids that are still to be matched. */
function nullsAndExcludes(query: Query, shape: Shape, { value, excludes, depth, modifier }: Membership): string[] {
  const { alias, linked } = shape;
  if (modifier === 'IS_NULL' || modifier === 'NOT_NULL') {
    query.join(alias, ({ row }) => linked(row).map(({ id }) => id));
    query.where.push((tuple) => (tuple[alias] === null) === (modifier === 'IS_NULL'));
    return [];
  }
  const unwanted = [...list<string>(excludes), ...(modifier === 'EXCLUDES' ? list<string>(value) : [])];
  const banned = covered(query, shape, unwanted, depth);
  if (unwanted.length > 0) query.where.push(({ row }) => !linked(row).some((other) => banned.has(other)));
  return modifier === 'EXCLUDES' ? [] : list(value);
}

/** Adds the conditions for a modifier. One that Stash does not know here is ignored. */
function requireIds(
  query: Query,
  { alias, linked }: Shape,
  modifier: string,
  count: number,
  test: (tuple: Tuple) => boolean | null,
): void {
  if (modifier === 'NOT_EQUALS') throw new Error('not equals modifier is not supported for multi criterion input');
  if (!['INCLUDES', 'INCLUDES_ALL', 'EQUALS'].includes(modifier)) return;
  query.where.push(test);
  if (modifier === 'EQUALS') query.where.push(({ row }) => linked(row).length === count);
  if (modifier !== 'INCLUDES')
    query.having.push((tuples) => new Set(tuples.flatMap((tuple) => tuple[alias] ?? [])).size === count);
}

/** A plain many-valued relation. Each tuple holds one related row, so two levels can never ask for two different ones. */
export const multi = (shape: Shape): Criterion => ({
  type: 'MultiCriterionInput',
  apply(query, given: Membership): void {
    const ids = nullsAndExcludes(query, shape, given).map(Number);
    if (ids.length === 0) return;
    query.join(shape.alias, ({ row }) => shape.linked(row).map(({ id }) => id));
    requireIds(query, shape, given.modifier, ids.length, (tuple) =>
      tuple[shape.alias] === null ? null : ids.includes(tuple[shape.alias] as number),
    );
  },
});

/** A relation to things that nest. The ids are part of the join, so a second level silently gets the first level's. */
export const hierarchy = (shape: Shape): Criterion => ({
  type: 'HierarchicalMultiCriterionInput',
  apply(query, given: Membership): void {
    if (given.modifier === 'EQUALS' && given.depth) throw new Error('depth is not supported for equals modifier');
    const ids = nullsAndExcludes(query, shape, given);
    if (ids.length === 0) return;
    const roots = covered(query, shape, ids, given.depth);
    query.join(shape.alias, ({ row }) => shape.linked(row).flatMap((other) => roots.get(other) ?? []));
    requireIds(query, shape, given.modifier, ids.length, (tuple) => tuple[shape.alias] !== null);
  },
});

const STUDIO_MODIFIERS: Record<string, string> = { EQUALS: 'INCLUDES_ALL', NOT_EQUALS: 'EXCLUDES' };

/** A row's one studio, which needs no join. */
export const STUDIO: Criterion = {
  type: 'HierarchicalMultiCriterionInput',
  apply(query, given: Membership): void {
    const shape = via('studio', 'studio');
    const modifier = STUDIO_MODIFIERS[given.modifier] ?? given.modifier;
    const ids = nullsAndExcludes(query, shape, { ...given, modifier });
    if (ids.length === 0) return;
    const roots = covered(query, shape, ids, given.depth);
    query.join(shape.alias, ({ row }) => shape.linked(row).map(({ id }) => id));
    requireIds(
      query,
      shape,
      modifier,
      ids.length,
      ({ row }) => shape.linked(row).map((studio) => roots.has(studio))[0] ?? null,
    );
  },
};
