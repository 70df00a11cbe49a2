import type { Database } from '../model/database.js';
import type { Row } from '../model/row.js';
import type { Input } from '../model/state.js';

// Stash's filters are SQL joins, and their traps come from that: levels of a filter share a join by its alias,
// a row matches when any one joined tuple does, and a comparison with NULL is neither true nor false.

export type Truth = boolean | null;

/** One row with one choice from each join; null where a join found nothing. */
export type Tuple = { row: Row } & Record<string, unknown>;

interface Join {
  rows: (tuple: Tuple) => unknown[];
  inner?: boolean;
  /** A hierarchy's join has other columns than a plain one of the same alias, and fails if that came first. */
  shape: 'links' | 'roots';
}

export type Test<T> = (subject: T) => Truth;

/** One level of a filter. */
export class Query {
  readonly where: Test<Tuple>[] = [];
  readonly having: Test<Tuple[]>[] = [];

  constructor(
    readonly db: Database,
    readonly joins = new Map<string, Join>(),
    /** Under an AND, OR or NOT. */
    readonly subFilter = false,
  ) {}

  /** The first join of an alias wins. */
  join(alias: string, rows: Join['rows'], options: Partial<Join> = {}): void {
    if (!this.joins.has(alias)) this.joins.set(alias, { rows, shape: 'links', ...options });
  }

  tuples(row: Row): Tuple[] {
    let tuples: Tuple[] = [{ row }];
    for (const [alias, { rows, inner }] of this.joins) {
      tuples = tuples.flatMap((tuple) => {
        const found = rows(tuple);
        return (found.length > 0 || inner ? found : [null]).map((each) => ({ ...tuple, [alias]: each }));
      });
    }
    return tuples;
  }
}

export interface Criterion {
  /** Its GraphQL input type. */
  type: string;
  apply(query: Query, given: never): void;
}

export type Criteria = Record<string, Criterion>;

export const not = (truth: Truth): Truth => (truth === null ? null : !truth);

function every<T>(tests: Test<T>[]): Test<T> | undefined {
  if (tests.length === 0) return undefined;
  return (subject) => {
    const truths = tests.map((test) => test(subject));
    return truths.includes(false) ? false : truths.includes(null) ? null : true;
  };
}

function combine<T>(own: Test<T>[], operator: string | undefined, sub: Test<T> | undefined): Test<T> | undefined {
  const left = every(own);
  if (!sub) return left;
  const negated: Test<T> = (subject) => not(sub(subject));
  if (operator !== 'OR' || !left) return every([...own, operator === 'NOT' ? negated : sub]);
  const neither = every([(subject): Truth => not(left(subject)), negated]);
  return (subject) => not(neither?.(subject) ?? null);
}

interface Clauses {
  where?: Test<Tuple>;
  having?: Test<Tuple[]>;
}

export function applyCriteria(query: Query, criteria: Criteria, filter: Input): void {
  for (const [name, criterion] of Object.entries(criteria)) {
    if (filter[name] !== undefined && filter[name] !== null) criterion.apply(query, filter[name] as never);
  }
}

function clauses(query: Query, criteria: Criteria, filter: Input): Clauses {
  applyCriteria(query, criteria, filter);
  const [operator, second] = ['AND', 'OR', 'NOT'].filter((name) => filter[name]);
  if (second) throw new Error(`cannot have ${operator} and ${second} in the same filter`);
  const sub = operator ? clauses(new Query(query.db, query.joins, true), criteria, filter[operator] as Input) : {};
  return { where: combine(query.where, operator, sub.where), having: combine(query.having, operator, sub.having) };
}

/** The test for a filter, or undefined when it asks nothing. Conditions already on `query` join its first level. */
export function compile(query: Query, criteria: Criteria, filter: Input): ((row: Row) => boolean) | undefined {
  const { where, having } = clauses(query, criteria, filter);
  if (!where && !having && query.joins.size === 0) return undefined;
  return (row) => {
    const tuples = query.tuples(row).filter((tuple) => !where || where(tuple));
    return tuples.length > 0 && (!having || having(tuples) === true);
  };
}
