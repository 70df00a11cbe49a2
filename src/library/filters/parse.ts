import { invalidArgument } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { groupBy } from '../../common/lists.js';
import { capabilitiesOf } from '../../stash/capabilities.js';
import {
  type Attribute,
  attributeOf,
  customAttribute,
  fileAttributeOf,
  isHiddenAttribute,
  splitPath,
} from '../attributes.js';
import type { EntityType } from '../entities.js';
import { readBoolean, readList, unwrapJson } from '../input.js';
import { hiddenField, quoted, unknownWord } from '../mistakes.js';
import { availableFields } from '../records.js';
import { type Clause, type Condition, conjuncts, NOTHING, negate } from './conditions.js';
import { ALL_OPERATORS, operatorsOf, plainClause } from './operators.js';
import { presence, relatedTo, relationClause, type Scope } from './relations.js';

const DEEPEST = 5;
const MOST_CONDITIONS = 100;

export type Filter = Record<string, unknown>;

/** The searches that reading a filter takes. */
interface Finders {
  idsWhere(type: EntityType, clause: Clause): Promise<string[]>;
  /** Holds for what the saved filter with that name or id finds. */
  savedClause(type: EntityType, given: unknown): Promise<Clause>;
}

interface Parsing extends Scope, Finders {
  depth: number;
  /** Counts the conditions of the whole filter. */
  tally: { conditions: number };
}

/** A condition, and apart from it whether it is to fail. */
interface Signed {
  clause: Clause;
  negated: boolean;
}

/** A custom field may have the name of an operator that only text takes. */
function isOperatorOf({ many }: Attribute, word: string): boolean {
  return ALL_OPERATORS.includes(word) && (many || !['under', 'endswith'].includes(word));
}

/** One key of a filter: the attribute that it starts with, and the words after that. */
async function readKey(parsing: Parsing, key: string, given: unknown): Promise<[Attribute, string[]]> {
  const [name = '', ...rest] = splitPath(
    key.replace(/__not_(?=[a-z])/i, (not) => (/custom_fields/i.test(key) ? not : '__not__')),
  );
  const { type, hidden, stash } = parsing;
  let attribute = attributeOf(type, name.toLowerCase());
  const [part] = rest;
  if (attribute.kind === 'other' && part !== undefined && !isOperatorOf(attribute, part)) {
    rest.shift();
    const isNumeric = /^([gl]te?|between)$/.test(rest.at(-1) ?? '') || typeof given === 'number';
    attribute = attribute.many
      ? fileAttributeOf(type, part)
      : customAttribute(attribute.name, part, isNumeric ? 'float' : 'text');
  }
  if (isHiddenAttribute(attribute, hidden)) throw hiddenField(attribute.name);
  if (availableFields(await capabilitiesOf(stash), type, attribute.needs).length < attribute.needs.length) {
    throw invalidArgument(`This version of Stash has no ${name} on a ${type}.`, 'Leave it out of the filter.');
  }
  return [attribute, rest];
}

function readOperator(attribute: Attribute, words: string[]): string {
  const operator = words.join('__').toLowerCase() || 'equals';
  const known = operatorsOf(attribute);
  if (known.includes(operator)) return operator;
  throw unknownWord(`operator for ${attribute.name} called`, operator, [...known, 'not']);
}

function deeper(outer: Parsing, conditions: number): Parsing {
  outer.tally.conditions += conditions;
  if (outer.depth < DEEPEST && outer.tally.conditions <= MOST_CONDITIONS) return { ...outer, depth: outer.depth + 1 };
  throw invalidArgument(
    `A filter may be ${DEEPEST} levels deep and hold ${MOST_CONDITIONS} conditions.`,
    'Simplify it: __in takes many values in one condition.',
  );
}

async function readAlternatives(parsing: Parsing, given: unknown): Promise<Clause> {
  const branches = readList('any_of', given);
  parsing.tally.conditions += branches.length;
  return { any: await Promise.all(branches.map((each) => readFilter(parsing, each))) };
}

async function readCondition(parsing: Parsing, key: string, given: unknown): Promise<Signed> {
  if (key === 'any_of') return { clause: await readAlternatives(parsing, given), negated: false };
  if (key === 'saved' || key === 'saved__not')
    return { clause: await parsing.savedClause(parsing.type, given), negated: key !== 'saved' };
  const [attribute, words] = await readKey(parsing, key, given);
  const target = attribute.field?.target;
  const not = words[0]?.toLowerCase() === 'not';
  const asked = words.slice(Number(not));
  if (target && asked[0] !== undefined && !ALL_OPERATORS.includes(asked[0].toLowerCase())) {
    const rest = asked.join('__');
    // No one tag has two names, so in `tags__name__all` each value is that of another.
    const isSpread = /__all$/i.test(rest) && !(await readKey({ ...parsing, type: target }, rest, given))[0].many;
    const values = isSpread ? readList(key, given).map((each) => [each]) : [given];
    const scope = { ...deeper(parsing, values.length), type: target };
    const inners = await Promise.all(values.map((each) => readCondition(scope, rest, each)));
    if (inners.every(({ clause }) => clause === NOTHING)) return { clause: NOTHING, negated: false };
    const related = async ({ clause }: Signed): Promise<Clause> =>
      relatedTo(parsing, attribute, await parsing.idsWhere(target, clause));
    // A negation is about the record itself: "no performer is a favourite", and not "some performer is none".
    return { clause: { all: await Promise.all(inners.map(related)) }, negated: not !== inners[0]?.negated };
  }
  // Only text can be blank. Elsewhere that is a value which a script has lost.
  if (given === '' && attribute.kind !== 'text')
    throw invalidArgument(
      `${key} is empty.`,
      `Give a value. To find those that have none, write ${attribute.name}__null: true.`,
    );
  const isNull = asked.length === 0 && (given === null || given === '');
  const operator = isNull ? 'null' : readOperator(attribute, asked);
  if (operator === 'null') {
    const present = presence(parsing.type, attribute);
    return { clause: isNull || readBoolean(key, given) ? negate(present) : present, negated: not };
  }
  const nothing = { clause: NOTHING, negated: false };
  if (!['equals', 'in', 'all', 'none'].includes(operator)) {
    const isEmpty = Array.isArray(given) && given.length === 0;
    return isEmpty ? nothing : { clause: await plainClause(attribute, key, operator, given), negated: not };
  }
  // A title may look like a JSON list and still be a title.
  const isText = operator === 'equals' && attribute.kind === 'text' && typeof given === 'string';
  const list = isText ? [given] : readList(key, given);
  if (list.length === 0) return nothing;
  if (operator === 'equals' && list.length > 1 && !not) {
    throw invalidArgument(
      `${key} has several values, which may mean any of them or all of them.`,
      `Write ${key}__in for any${attribute.many ? `, or ${key}__all for all` : ''}.`,
    );
  }
  const how = operator === 'all' ? 'all' : 'in';
  const clause = await (target
    ? relationClause(parsing, attribute, how, list)
    : plainClause(attribute, key, how, list));
  return { clause, negated: not !== (operator === 'none') };
}

/** Bounds on one attribute make one range, so that a single play or file must lie between them. */
function joinRanges(clauses: Clause[]): Clause[] {
  const ranges = new Map<string, Condition>();
  return clauses.flatMap((clause): Clause[] => {
    if (!('test' in clause) || clause.test.is !== 'range' || clause.negated) return [clause];
    const earlier = ranges.get(clause.attribute.name);
    if (earlier?.test.is !== 'range') {
      ranges.set(clause.attribute.name, clause);
      return [clause];
    }
    const [least, most] = [
      Math.max(earlier.test.least, clause.test.least),
      Math.min(earlier.test.most, clause.test.most),
    ];
    earlier.test = { is: 'range', least, most };
    return [];
  });
}

/** Bounds on one field of related records, such as a performer's birthdate, are about one and the same record. */
async function readBounds(parsing: Parsing, entries: [key: string, given: unknown][]): Promise<Signed[]> {
  const [[key, given] = ['', null]] = entries;
  const [attribute] = entries.length > 1 ? await readKey(parsing, key, given) : [];
  const type = attribute?.field?.target;
  if (!type) return Promise.all(entries.map((entry) => readCondition(parsing, ...entry)));
  const inner = Object.fromEntries(entries.map(([each, value]) => [splitPath(each).slice(1).join('__'), value]));
  const ids = await parsing.idsWhere(type, await readFilter({ ...parsing, type }, inner));
  return [{ clause: await relatedTo(parsing, attribute, ids), negated: false }];
}

/** The path that a key such as `performers__birthdate__gte` sets a bound on. Any other key stands for itself. */
function boundedPath(key: string): string {
  const words = splitPath(key.toLowerCase());
  const isBound =
    words.length > 2 && /^[gl]te?$/.test(words.at(-1) ?? '') && !words.some((word) => /^not(_|$)/.test(word));
  return isBound ? `bounds of ${words.slice(0, -1).join('__')}` : key;
}

async function readFilter(outer: Parsing, given: unknown): Promise<Clause> {
  const filter = unwrapJson(given);
  if (!isObject(filter)) {
    throw invalidArgument(`A filter is an object, not ${quoted(given)}.`, 'Write it as {"rating100__gte": 80}.');
  }
  const { descendants = outer.descendants, ...conditions } = filter;
  const parsing = {
    ...deeper(outer, Object.keys(conditions).filter((key) => key !== 'any_of').length),
    descendants: readBoolean('descendants', descendants),
  };
  const byPath = groupBy(Object.entries(conditions), ([key]) => boundedPath(key));
  const read = (await Promise.all([...byPath.values()].map((entries) => readBounds(parsing, entries)))).flat();
  return { all: joinRanges(read.map(({ clause, negated }) => (negated ? negate(clause) : clause))).flatMap(conjuncts) };
}

/** Checks a caller's filter and resolves its names. */
export function parseFilter(scope: Omit<Scope, 'descendants'>, filter: Filter, finders: Finders): Promise<Clause> {
  return readFilter({ ...scope, ...finders, descendants: false, depth: 0, tally: { conditions: 0 } }, filter);
}
