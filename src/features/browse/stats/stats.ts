import { AppError } from '../../../common/errors.js';
import { type Json, type JsonObject, listIn, objectsIn } from '../../../common/json.js';
import { sum, unique } from '../../../common/lists.js';
import type { Work } from '../../../common/work.js';
import { type Attribute, attributesOf, isHiddenAttribute } from '../../../library/attributes.js';
import { ENTITY_TYPES, type EntityType } from '../../../library/entities.js';
import { type Clause, conjuncts, holds } from '../../../library/filters/conditions.js';
import type { Reading } from '../../../library/names.js';
import { listOperation } from '../../../library/records.js';
import { type Filter, prepareSearch, runSearch } from '../../../library/search.js';
import type { EntityRecord } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';
import { compareValues } from '../search/order.js';
import { readGrouping } from './groups.js';

const MOST_GROUPS = 50_000;
const MEASURES = ['size', 'duration', 'play_count', 'play_duration', 'o_counter', 'rating100'];

/** What adds up over a record's whole life, and so cannot be shared out by month. */
const LIFELONG = /^(play|o)_/;
/** The measure that counts each history's events. */
const EVENT_COUNTS = new Map([
  ['play_history', 'play_count'],
  ['o_history', 'o_counter'],
]);

export const STAT_ORDERS = ['count', 'size', 'duration', 'play_count', 'average_rating', 'value'] as const;

interface StatsRequest {
  type: EntityType;
  filter?: Filter;
  group_by?: string;
  depth?: number;
  sort: (typeof STAT_ORDERS)[number];
}

/** What a record adds to each measure. Every file takes up space, but a second copy adds no running time. */
function amountsOf(record: EntityRecord, measures: readonly Attribute[]): number[] {
  return measures.map((measure) =>
    measure.name === 'size' ? sum(measure.values(record).map(Number)) : Number(measure.show(record)),
  );
}

/** A filter on a history picks scenes, whose counts are lifelong. These measures count only the events that it names. */
function eventsInPeriod(clause: Clause): Attribute[] {
  return [...EVENT_COUNTS].flatMap(([history, measure]) => {
    const isPeriod = (each: Clause): boolean =>
      'any' in each
        ? each.any.length > 0 && each.any.every(isPeriod)
        : 'all' in each
          ? each.all.length > 0 && each.all.every(isPeriod)
          : each.attribute.name === history && each.test.is === 'range' && !each.negated;
    const all = conjuncts(clause).filter(isPeriod);
    const show = (record: EntityRecord): number =>
      listIn(record[history]).filter((time) => holds({ all }, { id: record.id, [history]: [time] })).length;
    const attribute: Attribute = {
      name: `${measure}_in_period`,
      kind: 'int',
      needs: [history],
      show,
      values: (record) => [show(record)],
    };
    return all.length > 0 ? [attribute] : [];
  });
}

/** Running sums, so that memory follows the number of groups and not of records. */
class Tally {
  #count = 0;
  #rated = 0;
  readonly #sums: number[];

  constructor(private readonly measures: Attribute[]) {
    this.#sums = measures.map(() => 0);
  }

  add(amounts: readonly number[], isRated: boolean): void {
    this.#count++;
    if (isRated) this.#rated++;
    this.addAmounts(amounts);
  }

  addAmounts(amounts: readonly number[]): void {
    for (let index = 0; index < amounts.length; index++)
      this.#sums[index] = (this.#sums[index] ?? 0) + (amounts[index] ?? 0);
  }

  row(): JsonObject {
    const row: JsonObject = { count: this.#count };
    this.measures.forEach(({ name }, index) => {
      const total = this.#sums[index] ?? 0;
      const average = this.#rated > 0 ? Math.round((total / this.#rated) * 10) / 10 : null;
      Object.assign(
        row,
        name === 'rating100' ? { rated: this.#rated, average_rating: average } : { [name]: Math.round(total) },
      );
    });
    return row;
  }
}

function tooManyGroups(): AppError {
  return new AppError(
    'too_many',
    `That makes over ${MOST_GROUPS} groups.`,
    'Add a filter, or group by a field with fewer values.',
  );
}

/** The totals of all that match, and a row for each group. */
export async function libraryStats(
  stash: StashClient,
  { type, filter, group_by, depth, sort }: StatsRequest,
  work: Reading & Work,
): Promise<{ totals: JsonObject; rows: JsonObject[] }> {
  const search = await prepareSearch(stash, type, filter, work);
  const usual = MEASURES.flatMap((name) => attributesOf(type).get(name) ?? []).filter(
    (each) => !isHiddenAttribute(each, work.hidden),
  );
  const measures = [...usual, ...eventsInPeriod(search.clause)];
  const grouping = group_by === undefined ? undefined : await readGrouping(stash, type, { group_by, depth }, work);
  const attributes = [
    ...usual.map(({ name }) => name),
    ...measures.slice(usual.length).flatMap(({ needs }) => needs),
    ...(grouping?.attributes ?? []),
  ];
  const events = grouping?.history && EVENT_COUNTS.get(grouping.history);
  const ofRows = measures.filter(
    ({ name }) => !grouping?.history || !LIFELONG.test(name) || (name === events && grouping.isOwn),
  );
  const eventsAt = ofRows.findIndex(({ name }) => name === events);
  const sizeAt = ofRows.findIndex(({ name }) => name === 'size');
  const [totals, groups] = [new Tally(measures), new Map<Json, Tally>()];
  const tallyOf = (key: Json): Tally => {
    const tally = groups.get(key) ?? new Tally(ofRows);
    groups.set(key, tally);
    return tally;
  };
  let done = 0;
  for await (const records of runSearch(search, attributes)) {
    const keys = await grouping?.keysOf(records);
    records.forEach((record, index) => {
      const [amounts, isRated] = [amountsOf(record, measures), typeof record.rating100 === 'number'];
      totals.add(amounts, isRated);
      const own = keys?.[index] ?? [];
      const shares = ofRows.length === measures.length ? amounts : amountsOf(record, ofRows);
      if (grouping?.keyOfFile && sizeAt >= 0 && listIn(record.files).length > 1) {
        // A spare takes up room in its own folder, and not in that of the primary file.
        shares[sizeAt] = 0;
        for (const file of objectsIn(record.files))
          tallyOf(grouping.keyOfFile(file)).addAmounts(ofRows.map((_, at) => (at === sizeAt ? Number(file.size) : 0)));
      }
      for (const key of own.length > 1 ? unique(own) : own) {
        if (eventsAt >= 0) shares[eventsAt] = key === null ? 0 : own.filter((each) => each === key).length;
        tallyOf(key).add(shares, isRated);
      }
    });
    if (groups.size > MOST_GROUPS) throw tooManyGroups();
    done += records.length;
    work.progress(done, 0, 'Counting');
  }
  const byValue = (a: JsonObject, b: JsonObject): number =>
    compareValues(a.value ?? a.name ?? a.title ?? null, b.value ?? b.name ?? b.title ?? null);
  const headings = await grouping?.headingsOf([...groups.keys()]);
  const rows = [...groups.values()].map((tally, index) => ({ ...headings?.[index], ...tally.row() }));
  const byMeasure = (a: JsonObject, b: JsonObject): number =>
    sort === 'value' ? 0 : compareValues(b[sort] ?? null, a[sort] ?? null);
  return { totals: totals.row(), rows: rows.sort((a, b) => byMeasure(a, b) || byValue(a, b)) };
}

/** How many there are of each type, in one request. */
export async function countEverything(
  stash: StashClient,
  signal?: AbortSignal,
): Promise<{ type: EntityType; count: number }[]> {
  const answers = await stash.queryAll(
    ENTITY_TYPES.map((type) => listOperation(type, { paging: { per_page: 0 } })),
    signal,
  );
  return ENTITY_TYPES.map((type, index) => ({ type, count: answers[index]?.count ?? 0 }));
}
