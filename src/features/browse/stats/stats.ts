import { AppError } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { sum, unique } from '../../../common/lists.js';
import type { Work } from '../../../common/work.js';
import { type Attribute, attributesOf, isHiddenAttribute } from '../../../library/attributes.js';
import { ENTITY_TYPES, type EntityType } from '../../../library/entities.js';
import type { Reading } from '../../../library/names.js';
import { listOperation } from '../../../library/records.js';
import { type Filter, findRecords } from '../../../library/search.js';
import { fieldsOf, show } from '../../../library/shape.js';
import { Store } from '../../../library/store.js';
import type { EntityRecord } from '../../../library/values.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import { compareValues } from '../search/order.js';
import { type Heading, readGrouping } from './groups.js';

const MOST_GROUPS = 50_000;
const MEASURES = ['size', 'duration', 'play_count', 'play_duration', 'o_counter', 'rating100'];

export const STAT_ORDERS = ['count', 'size', 'duration', 'play_count', 'average_rating', 'value'] as const;

interface StatsRequest {
  type: EntityType;
  filter?: Filter;
  group_by?: string;
  sort: (typeof STAT_ORDERS)[number];
}

/** Running sums, so that memory follows the number of groups and not of records. */
class Tally {
  #count = 0;
  #rated = 0;
  readonly #sums: number[];

  constructor(
    private readonly measures: Attribute[],
    private readonly heading: Heading = {},
  ) {
    this.#sums = measures.map(() => 0);
  }

  add(record: EntityRecord): void {
    this.#count++;
    if (typeof record.rating100 === 'number') this.#rated++;
    this.measures.forEach((measure, index) => {
      // Every file takes up space, but a second copy adds no running time.
      const values = measure.values(record).slice(0, measure.name === 'size' ? undefined : 1);
      this.#sums[index] = (this.#sums[index] ?? 0) + sum(values as number[]);
    });
  }

  row(): JsonObject {
    const row: JsonObject = { ...this.heading, count: this.#count };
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
  { type, filter, group_by, sort }: StatsRequest,
  work: Reading & Work,
): Promise<{ totals: JsonObject; rows: JsonObject[] }> {
  const { hidden, signal } = work;
  const measures = MEASURES.flatMap((name) => attributesOf(type).get(name) ?? []).filter(
    (each) => !isHiddenAttribute(each, hidden),
  );
  const grouping =
    group_by === undefined ? undefined : readGrouping(await capabilitiesOf(stash), type, group_by, hidden);
  const fields = unique([...measures.flatMap(({ needs }) => needs), ...(grouping ? fieldsOf(grouping.shape) : [])]);
  const [totals, groups, visit] = [new Tally(measures), new Map<string, Tally>(), new Store(stash).visit({ signal })];
  let done = 0;
  for await (const records of findRecords(stash, type, filter, fields, { hidden, signal })) {
    const views = grouping ? await show(records, grouping.shape, visit) : [];
    records.forEach((record, index) => {
      totals.add(record);
      for (const [key, heading] of grouping?.headings(views[index] ?? {}) ?? []) {
        if (!groups.has(key)) groups.set(key, new Tally(measures, heading));
        groups.get(key)?.add(record);
      }
    });
    if (groups.size > MOST_GROUPS) throw tooManyGroups();
    done += records.length;
    work.progress(done, 0, 'Counting');
  }
  const byValue = (a: JsonObject, b: JsonObject): number =>
    compareValues(a.value ?? a.name ?? a.title ?? null, b.value ?? b.name ?? b.title ?? null);
  const rows = [...groups.values()].map((tally) => tally.row());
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
