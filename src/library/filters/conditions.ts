import { listIn } from '../../common/json.js';
import type { Attribute, Scalar } from '../attributes.js';
import type { EntityRecord } from '../values.js';
import type { Pattern } from './pattern.js';

/** Both ends are included. Dates and times count in milliseconds. */
export type Range = { is: 'range'; least: number; most: number };

export type Test =
  Range | { is: 'one_of'; values: ReadonlySet<Scalar> } | ({ is: 'text' } & Pattern) | { is: 'present' };

/** Holds when one of the attribute's values passes the test; or, negated, when none does. */
export interface Condition {
  attribute: Attribute;
  test: Test;
  negated: boolean;
}

/** A filter with its names resolved and its values read. */
export type Clause = Condition | { all: Clause[] } | { any: Clause[] };

export const NOTHING: Clause = { any: [] };

export function oneOf(values: Iterable<Scalar>): Test {
  return { is: 'one_of', values: new Set(values) };
}

export function negate(clause: Clause): Clause {
  if ('all' in clause) return { any: clause.all.map(negate) };
  return 'any' in clause ? { all: clause.any.map(negate) } : { ...clause, negated: !clause.negated };
}

/** The clauses that must all hold. */
export function conjuncts(clause: Clause): Clause[] {
  if ('all' in clause) return clause.all.flatMap(conjuncts);
  return 'any' in clause && clause.any.length === 1 ? clause.any.flatMap(conjuncts) : [clause];
}

export function attributesIn(clause: Clause): Attribute[] {
  if ('attribute' in clause) return [clause.attribute];
  return ('all' in clause ? clause.all : clause.any).flatMap(attributesIn);
}

function passes(test: Test, value: Scalar): boolean {
  if (test.is === 'one_of') return test.values.has(value);
  if (test.is === 'text') return test.test(String(value));
  // Stash, too, takes text of nothing but spaces for no text.
  if (test.is === 'present') return typeof value !== 'string' || /[^ ]/.test(value);
  const number = typeof value === 'string' ? Date.parse(value) : Number(value);
  return number >= test.least && number <= test.most;
}

export function holds(clause: Clause, record: EntityRecord): boolean {
  if ('all' in clause) return clause.all.every((each) => holds(each, record));
  if ('any' in clause) return clause.any.some((each) => holds(each, record));
  return clause.attribute.values(record).some((value) => passes(clause.test, value)) !== clause.negated;
}

/** Holds where one file meets the whole of a clause on facts of files. */
export function onOneFile(clause: Clause): Clause {
  // The clause itself stands beside this, so that Stash can be asked for it, and says all about a record with one file.
  const show = ({ id, files }: EntityRecord): boolean =>
    listIn(files).length === 1 || listIn(files).some((file) => holds(clause, { id, files: [file] }));
  const fileFacts = attributesIn(clause).flatMap((each) => each.fileFacts ?? []);
  const values = (record: EntityRecord): Scalar[] => [show(record)];
  const attribute: Attribute = { name: 'one_file', kind: 'bool', needs: ['files'], fileFacts, show, values };
  return { all: [clause, { attribute, test: oneOf([true]), negated: false }] };
}

/** The nearest number above or below, which turns "more than" into "at least". */
export function adjacent(number: number, direction: 1 | -1): number {
  if (number === 0) return direction * Number.MIN_VALUE;
  const bits = new DataView(new ArrayBuffer(8));
  bits.setFloat64(0, number);
  bits.setBigInt64(0, bits.getBigInt64(0) + BigInt(Math.sign(number) * direction));
  return bits.getFloat64(0);
}
