import { invalidArgument } from '../../common/errors.js';
import { unique } from '../../common/lists.js';
import type { Attribute, AttributeKind } from '../attributes.js';
import { type Period, readDate, readPeriod } from '../dates.js';
import { readBoolean, readList, readNumber, readOption, readText } from '../input.js';
import { adjacent, type Clause, NOTHING, oneOf, type Test } from './conditions.js';
import { literal, type Pattern, regularExpression, type TextPlace, under, withClosingSlash } from './pattern.js';

export const LONGEST_OPERAND = 1000;

const ORDERED = ['equals', 'in', 'gt', 'gte', 'lt', 'lte', 'between', 'null'];

export const OPERATORS: Record<AttributeKind, string[]> = {
  text: ['equals', 'in', 'all', 'none', 'contains', 'startswith', 'endswith', 'regex', 'null'],
  int: ORDERED,
  float: ORDERED,
  date: ORDERED,
  time: ORDERED,
  bool: ['equals', 'in', 'null'],
  enum: ['equals', 'in', 'null'],
  relation: ['equals', 'in', 'all', 'none', 'null'],
  other: ['null'],
};

const TEXT_PLACES: Record<string, TextPlace> = { contains: 'anywhere', startswith: 'start', endswith: 'end' };

export const ALL_OPERATORS: string[] = unique(['not', 'under', ...Object.values(OPERATORS).flat()]);

/** `not` goes with any of them. */
export function operatorsOf({ name, kind }: Attribute): string[] {
  return name === 'folder' || name === 'path' ? [...OPERATORS[kind], 'under'] : OPERATORS[kind];
}

/** A number is a span of one point; "2020" spans a year. */
function readSpan({ kind, name }: Attribute, key: string, given: unknown): Period {
  if (kind === 'date' || kind === 'time') return readPeriod(key, kind === 'date' ? readDate(key, given) : given);
  const isLines = name === 'resolution' && typeof given === 'string';
  const number = readNumber(key, isLines ? given.replace(/p\s*$/i, '').replace(/^4k$/i, '2160') : given);
  return [number, number];
}

function range(least: number, most: number): Test {
  return { is: 'range', least, most };
}

function readRange(attribute: Attribute, key: string, operator: string, given: unknown): Test {
  if (operator !== 'between') {
    const [first, last] = readSpan(attribute, key, given);
    if (operator.startsWith('g')) return range(operator === 'gt' ? adjacent(last, 1) : first, Infinity);
    return range(-Infinity, operator === 'lt' ? adjacent(first, -1) : last);
  }
  const [low, high, extra] = readList(key, given).map((end) => readSpan(attribute, key, end));
  if (low && high && !extra && low[0] <= high[1]) return range(low[0], high[1]);
  throw invalidArgument(`${key} takes two values, the lower first.`, 'Write it as [from, to]; both ends count.');
}

function textTest({ name }: Attribute, pattern: Pattern): Test {
  return { is: 'text', ...(name === 'folder' ? withClosingSlash(pattern) : pattern) };
}

/** Tests, of which one must pass, for being equal to one of the values. */
function equalTo(attribute: Attribute, key: string, given: unknown[]): Test[] {
  const { kind, name, options = [] } = attribute;
  if (kind === 'bool') return [oneOf(given.map((each) => readBoolean(key, each)))];
  if (kind === 'enum') return [oneOf(given.map((each) => readOption(name, each, options)))];
  if (kind === 'text') {
    const texts = given.map((each) => readText(key, each, LONGEST_OPERAND));
    return [
      textTest(attribute, literal(name.endsWith('codec') ? texts.map((text) => text.toLowerCase()) : texts, 'whole')),
    ];
  }
  const spans = given.map((each) => readSpan(attribute, key, each));
  return kind === 'date' || kind === 'time' ? spans.map((span) => range(...span)) : [oneOf(spans.map(([at]) => at))];
}

function readOperand(key: string, given: unknown): string {
  const text = readText(key, given, LONGEST_OPERAND);
  if (text === '') throw invalidArgument(`${key} is empty.`, 'Give some text, or leave the condition out.');
  return text;
}

/** The clause for one operator on an attribute that is no relation. `key` is what the caller wrote. */
export async function plainClause(
  attribute: Attribute,
  key: string,
  operator: string,
  given: unknown,
): Promise<Clause> {
  const when = (test: Test): Clause => ({ attribute, test, negated: false });
  if (operator === 'in' || operator === 'all') {
    const list = readList(key, given);
    if (operator === 'in') return list.length > 0 ? { any: equalTo(attribute, key, list).map(when) } : NOTHING;
    return { all: list.flatMap((each) => equalTo(attribute, key, [each])).map(when) };
  }
  if (attribute.kind !== 'text') return when(readRange(attribute, key, operator, given));
  if (operator === 'under') {
    const folders = readList(key, given).map((each) => readOperand(key, each));
    return folders.length > 0 ? when({ is: 'text', ...under(folders) }) : NOTHING;
  }
  const text = readOperand(key, given);
  const place = TEXT_PLACES[operator];
  if (!place) return when({ is: 'text', ...(await regularExpression(key, text)) });
  return when(textTest(attribute, literal([text], place, operator === 'contains')));
}
