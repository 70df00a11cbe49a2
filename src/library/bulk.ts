import { isDeepStrictEqual } from 'node:util';
import { type JsonObject, objectsIn } from '../common/json.js';
import { compareIds, unique } from '../common/lists.js';
import { capabilitiesOf } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import type { Needs } from './attributes.js';
import { type EntityType, fieldOf } from './entities.js';
import type { FieldList, RecordOf } from './record-types.js';
import {
  availableFields,
  isStashId,
  listOperation,
  readRecords,
  recordSelection,
  rowsIn,
  toRecords,
} from './records.js';
import { scan } from './scan.js';
import { queryShared } from './shared-requests.js';
import { readLayout } from './sql/layout.js';
import { type Columns, columnsFor, FIRST_PAGE_IDS, selectAll, selectByIds } from './sql/records.js';
import { faultOf, isSlow, type SlowReason, type SqlFault, sqlAccess } from './sql/select.js';
import { type EntityRecord, pickValues } from './values.js';

// Reads many records: by SQL where that is allowed and quicker, and else by GraphQL. Both give the same records.

/** GraphQL is asked for this many records, to compare SQL with. So no fewer are ever read by SQL. */
const SAMPLE = 50;
/** SQL reads about this many records in the time that GraphQL takes for one. */
const SQL_GAIN = 25;

export interface BulkOptions {
  signal?: AbortSignal;
  /** For a read that decides a write as it is applied. */
  graphqlOnly?: boolean;
  /** Hears why a read was not by SQL: always after a fault, and else only if the read was slow. */
  onSlowRead?(reason: SlowReason): void;
}

interface Method {
  /** Set if SQL may be used. It gives nothing if Stash's tables turn out to have no place for a field. */
  findColumns?(): Promise<Columns | undefined>;
  /** To be told how many records GraphQL has read so far. */
  noteGraphql(count: number): void;
}

async function methodFor(stash: StashClient, type: EntityType, needs: Needs, options: BulkOptions): Promise<Method> {
  const started = performance.now();
  const fields = availableFields(await capabilitiesOf(stash), type, needs.fields);
  const usual = fields.filter((name) => !fieldOf(type, name).optional);
  const columns = options.graphqlOnly ? undefined : columnsFor(type, { ...needs, fields: usual });
  const access = await sqlAccess(stash);
  const findColumns = async (): Promise<Columns | undefined> => {
    if (usual.length === fields.length) return columns;
    try {
      return columnsFor(type, { ...needs, fields }, await readLayout(stash, options.signal));
    } catch (error) {
      const fault = faultOf(error, options.signal);
      options.onSlowRead?.(fault);
      return undefined;
    }
  };
  return {
    findColumns: access === 'on' && columns ? findColumns : undefined,
    noteGraphql(count): void {
      const couldBeQuicker = columns && count > SAMPLE && access === 'off';
      if (couldBeQuicker && isSlow(count, performance.now() - started)) options.onSlowRead?.(access);
    },
  };
}

/** Whether SQL says of the sampled ids just what GraphQL does. SQL reads only the file facts that are needed. */
function agree(
  ids: readonly string[],
  byGraphql: ReadonlyMap<string, EntityRecord>,
  bySql: ReadonlyMap<string, EntityRecord>,
  { fileFacts }: Needs,
): boolean {
  return ids.every((id) => {
    const record = byGraphql.get(id);
    const files =
      fileFacts && record?.files && objectsIn(record.files).map((file) => pickValues(file, ['id', ...fileFacts]));
    return isDeepStrictEqual(files ? { ...record, files } : record, bySql.get(id));
  });
}

/** As `readRecords`. Of a file, only the facts that are needed may be there. */
export async function readNeeded(
  stash: StashClient,
  type: EntityType,
  given: Iterable<string>,
  needs: Needs,
  options: BulkOptions,
): Promise<Map<string, EntityRecord>> {
  const { signal } = options;
  const ids = unique(given).filter(isStashId);
  const { findColumns, noteGraphql } = await methodFor(stash, type, needs, options);
  const columns = ids.length > SAMPLE && (await findColumns?.());
  if (columns) {
    const sampled = Array.from({ length: SAMPLE }, (_, at) => ids[Math.floor((at * ids.length) / SAMPLE)] ?? '');
    const [sample, found] = await Promise.all([
      readRecords(stash, type, sampled, needs.fields, signal),
      selectByIds(stash, columns, ids, signal).catch((error) => faultOf(error, signal)),
    ]);
    if (typeof found !== 'string' && agree(sampled, sample, found, needs)) {
      const inOrder = new Map<string, EntityRecord>();
      for (const record of ids.map((id) => found.get(id))) if (record) inOrder.set(record.id, record);
      return inOrder;
    }
    options.onSlowRead?.(typeof found === 'string' ? found : 'differs');
  }
  const records = await readRecords(stash, type, ids, needs.fields, signal);
  noteGraphql(records.size);
  return records;
}

/** As `readRecords`, and much quicker for thousands of ids. Not for what a write rests on as it is applied. */
export async function readMany<Type extends EntityType, Name extends string>(
  stash: StashClient,
  type: Type,
  ids: Iterable<string>,
  fields: FieldList<Type, Name>,
  options: BulkOptions,
): Promise<Map<string, RecordOf<Type, Name>>> {
  // Whole fields, read by the table that RecordOf goes by.
  return (await readNeeded(stash, type, ids, { fields }, options)) as Map<string, RecordOf<Type, Name>>;
}

/** What to read, and which records to keep. */
export interface Share {
  needs: Needs;
  keeps(record: EntityRecord): boolean;
}

interface BulkScan {
  /** Stash's own filter and text search, which only GraphQL applies. */
  criteria: JsonObject;
  q?: string;
  /** For the records that those find. */
  ofFound: Share;
  /** For all records, as SQL reads them. Absent where only Stash can tell which ones match. */
  ofAll?: Share;
}

/** Some of the records that Stash finds, at random, in the order of their ids. */
async function readSample(
  stash: StashClient,
  type: EntityType,
  criteria: JsonObject,
  needs: Needs,
  signal?: AbortSignal,
): Promise<EntityRecord[]> {
  const fields = availableFields(await capabilitiesOf(stash), type, needs.fields);
  const paging = { sort: 'random', per_page: SAMPLE };
  const answer = await queryShared(
    stash,
    listOperation(type, { criteria, paging }, recordSelection(type, fields)),
    signal,
  );
  const records = await toRecords(stash, type, rowsIn(type, answer), fields, signal);
  return records.sort((a, b) => compareIds(a.id, b.id));
}

/** Whether Stash's filter leaves so few records that GraphQL reads them sooner than SQL reads all. */
async function isNarrow(
  stash: StashClient,
  type: EntityType,
  criteria: JsonObject,
  signal?: AbortSignal,
): Promise<boolean> {
  if (Object.keys(criteria).length === 0) return false;
  const paging = { per_page: 0 };
  const [found, all] = await stash.queryTogether(
    [listOperation(type, { criteria, paging }), listOperation(type, { paging })],
    signal,
  );
  return found.count * SQL_GAIN <= all.count;
}

/** Yields nothing before the whole sample agrees, and no batch that differs from it. Ends with the fault, if any. */
async function* scanBySql(
  stash: StashClient,
  columns: Columns,
  sample: readonly EntityRecord[],
  needs: Needs,
  signal?: AbortSignal,
): AsyncGenerator<EntityRecord[] | SqlFault> {
  const byGraphql = new Map(sample.map((record) => [record.id, record]));
  let unseen = [...byGraphql.keys()];
  // A sample that lies within the first few ids is checked as they come, which saves a request.
  const isSpread = Number(unseen.at(-1)) > FIRST_PAGE_IDS;
  const held: EntityRecord[][] = [];
  try {
    if (isSpread && !agree(unseen, byGraphql, await selectByIds(stash, columns, unseen, signal), needs))
      return yield 'differs';
    for await (const records of selectAll(stash, columns, signal)) {
      const due = unseen.filter((id) => Number(id) <= Number(records.at(-1)?.id));
      const sampled = records.filter(({ id }) => due.includes(id));
      if (!agree(due, byGraphql, new Map(sampled.map((record) => [record.id, record])), needs)) return yield 'differs';
      unseen = unseen.slice(due.length);
      held.push(records);
      if (isSpread || unseen.length === 0) yield* held.splice(0);
    }
    if (unseen.length > 0) yield 'differs';
  } catch (error) {
    yield faultOf(error, signal);
  }
}

/** The records to keep, in batches of at most 1,000, in the order of their ids. If SQL fails, GraphQL goes on from there. */
export async function* scanMany(
  stash: StashClient,
  type: EntityType,
  request: BulkScan,
  options: BulkOptions,
): AsyncGenerator<EntityRecord[]> {
  const { criteria, q, ofFound, ofAll } = request;
  const { signal } = options;
  const method = ofAll && (await methodFor(stash, type, ofAll.needs, options));
  let after = 0;
  if (ofAll && method?.findColumns) {
    // Stash's filter on a tag's count reads every link, which takes far longer than counting them by SQL.
    const isCostly = type === 'tag' && Object.keys(criteria).some((name) => name.endsWith('_count'));
    const narrowing = isCostly ? {} : criteria;
    const sample = await readSample(stash, type, narrowing, ofAll.needs, signal);
    if (sample.length < SAMPLE) return yield sample.filter(ofAll.keeps);
    const columns = !(await isNarrow(stash, type, narrowing, signal)) && (await method.findColumns());
    if (columns) {
      let fault: SqlFault | undefined;
      for await (const batch of scanBySql(stash, columns, sample, ofAll.needs, signal)) {
        if (typeof batch === 'string') fault = batch;
        else {
          after = Number(batch.at(-1)?.id);
          yield batch.filter(ofAll.keeps);
        }
      }
      if (!fault) return;
      options.onSlowRead?.(fault);
    }
  }
  let count = 0;
  for await (const records of scan(stash, type, { criteria, q, after, fields: ofFound.needs.fields, signal })) {
    count += records.length;
    method?.noteGraphql(count);
    yield records.filter(ofFound.keeps);
  }
}
