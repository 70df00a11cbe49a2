import { unique } from '../../common/lists.js';
import type { StashClient } from '../../stash/client.js';
import { type Attribute, attributeOf, attributesOf } from '../attributes.js';
import { readMany } from '../bulk.js';
import { ENTITIES, type EntityType, fieldNames } from '../entities.js';
import { hiddenField } from '../mistakes.js';
import { type Reading, readReference, requireIds } from '../names.js';
import { relatedIds } from '../values.js';
import { type Clause, oneOf } from './conditions.js';

export interface Scope extends Reading {
  stash: StashClient;
  type: EntityType;
  /** Whether a tag, studio or group stands for all below it too. */
  descendants: boolean;
}

function targetOf({ name, field }: Attribute): EntityType {
  if (!field?.target) throw new TypeError(`${name} is no relation`);
  return field.target;
}

async function withDescendants(scope: Scope, type: EntityType, ids: string[]): Promise<string[]> {
  const [below] = fieldNames(type, (field) => field.target === type && !field.input);
  const found = new Set(ids);
  for (let level = ids; below && level.length > 0; ) {
    const records = await readMany(scope.stash, type, level, [below], scope);
    level = unique([...records.values()].flatMap((record) => relatedIds(record[below]))).filter((id) => !found.has(id));
    for (const id of level) found.add(id);
  }
  return [...found];
}

/** Holds for a record that is related to any of `ids`. */
export async function relatedTo(scope: Scope, attribute: Attribute, given: string[]): Promise<Clause> {
  const target = targetOf(attribute);
  const ids = scope.descendants ? await withDescendants(scope, target, given) : given;
  if (attribute.field?.kind !== 'lookup' && target !== 'marker') return { attribute, test: oneOf(ids), negated: false };
  // The other side holds the relation, and a few of those are quicker to read than ours for every record.
  const sides = fieldNames(target, (field) => field.target === scope.type && field.inverse === attribute.name);
  const others = await readMany(scope.stash, target, ids, sides, scope);
  const ours = [...others.values()].flatMap((other) => sides.flatMap((side) => relatedIds(other[side])));
  return { attribute: attributeOf(scope.type, 'id'), test: oneOf(ours.map(Number)), negated: false };
}

/** `operator` is "in" or "all"; `given` holds ids, names and aliases. */
export async function relationClause(
  scope: Scope,
  attribute: Attribute,
  operator: string,
  given: unknown[],
): Promise<Clause> {
  const target = targetOf(attribute);
  const { label } = ENTITIES[target];
  if (scope.hidden.has(label) && given.some((each) => !readReference(target, each).id)) throw hiddenField(label);
  const ids = unique(await requireIds(scope.stash, target, given, scope));
  const sets = operator === 'all' ? ids.map((id) => [id]) : [ids];
  return { all: await Promise.all(sets.map((set) => relatedTo(scope, attribute, set))) };
}

/** Holds where the attribute has a value. A lookup is answered by its count, and a picture by its flag. */
export function presence(type: EntityType, attribute: Attribute): Clause {
  const { kind, target } = attribute.field ?? {};
  if (kind === 'picture') return { attribute, test: oneOf([true]), negated: false };
  const count = kind === 'lookup' && attributesOf(type).get(`${target === 'marker' ? 'scene_marker' : target}_count`);
  if (count) return { attribute: count, test: oneOf([0]), negated: true };
  return { attribute, test: { is: 'present' }, negated: false };
}
