import { type AppError, invalidArgument } from '../../../common/errors.js';
import { isObject, type JsonObject } from '../../../common/json.js';
import type { StashClient } from '../../../stash/client.js';
import { type Attribute, attributesOf, splitPath } from '../../attributes.js';
import type { EntityType } from '../../entities.js';
import { readBoolean, readList, unwrapJson } from '../../input.js';
import type { Reading } from '../../names.js';
import { type Clause, conjuncts, type Test } from '../conditions.js';
import { ALL_OPERATORS, plainClause } from '../operators.js';
import type { Filter } from '../parse.js';
import type { Criterion } from './pages.js';

// The conditions of a filter that is to be saved, as they were written.

/** One key of a filter that has been checked. */
export interface Asked {
  key: string;
  field: string;
  attribute: Attribute;
  negated: boolean;
  operator: string;
  given: unknown;
  descendants: boolean;
}

export interface Writing extends Reading {
  stash: StashClient;
  type: EntityType;
  criterion: Criterion;
}

/** Gives undefined if the page cannot say that. */
export type Writer = (asked: [Asked, ...Asked[]], writing: Writing) => Promise<JsonObject | undefined>;

export function cannotStore(what: string, next: string): AppError {
  return invalidArgument(`Stash's pages cannot store ${what}.`, next);
}

function readKey(type: EntityType, key: string, given: unknown, descendants: boolean): Asked {
  const words = splitPath(
    key
      .toLowerCase()
      .replace(/__not_(?=[a-z])/, '__not__')
      .replace(/^files(__|\.)/, ''),
  );
  const path = words.filter((word) => !ALL_OPERATORS.includes(word));
  const [word = 'equals'] = words.filter((each) => each !== 'not' && ALL_OPERATORS.includes(each));
  let attribute = attributesOf(type).get(path[0] ?? '');
  for (const name of path.slice(1))
    attribute = attribute?.field?.target && attributesOf(attribute.field.target).get(name);
  if (!attribute) throw cannotStore(key, 'Leave it out.');
  const asked = { key, field: path.join('__'), attribute, given, descendants };
  const not = words.includes('not');
  // From here on, "null" asks for no value, and its negation for some value.
  if (word === 'equals' && (given === null || given === '')) return { ...asked, operator: 'null', negated: not };
  if (word === 'null') return { ...asked, operator: 'null', negated: not === readBoolean(key, given) };
  return { ...asked, operator: word === 'none' || word === 'equals' ? 'in' : word, negated: not !== (word === 'none') };
}

export function readKeys(type: EntityType, filter: Filter, inherited: boolean): Asked[] {
  const { descendants = inherited, any_of, ...conditions } = filter;
  const isDeep = readBoolean('descendants', descendants);
  const [only, second] = any_of === undefined ? [{}] : readList('any_of', any_of).map(unwrapJson);
  if (!isObject(only) || second !== undefined)
    throw cannotStore('any_of', 'Use __in for several values of one field, or save one filter for each alternative.');
  return [
    ...Object.entries(conditions).map(([key, given]) => readKey(type, key, given, isDeep)),
    ...(any_of === undefined ? [] : readKeys(type, only, isDeep)),
  ];
}

/** The one test that a condition on a plain field comes to. */
export async function testOf({ attribute, key, operator, given }: Asked): Promise<Test | undefined> {
  const isOneText = operator === 'in' && attribute.kind === 'text' && typeof given === 'string' && !/__in$/i.test(key);
  const [only, second]: Clause[] = conjuncts(await plainClause(attribute, key, operator, isOneText ? [given] : given));
  return only && !second && 'test' in only ? only.test : undefined;
}
