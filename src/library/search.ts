import { hasCode } from '../common/errors.js';
import type { JsonObject } from '../common/json.js';
import { chunks, compareIds } from '../common/lists.js';
import { capabilitiesOf } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import { attributeOf, needsOf } from './attributes.js';
import { type BulkOptions, readNeeded, type Share, scanMany } from './bulk.js';
import type { EntityType } from './entities.js';
import { attributesIn, type Clause, conjuncts, holds, oneOf, onOneFile } from './filters/conditions.js';
import { type Filter, parseFilter } from './filters/parse.js';
import { type Pushdown, pushDown } from './filters/pushdown.js';
import { readSavedSearch, type SavedSearch } from './filters/saved/find.js';
import { readWords } from './filters/words.js';
import type { Reading } from './names.js';
import type { FieldList, RecordOf } from './record-types.js';
import { listOperation, rowsIn } from './records.js';
import { scan } from './scan.js';
import type { EntityRecord } from './values.js';

const IDS_AT_ONCE = 10_000;
const RECORDS_PER_BATCH = 1000;
const NOTHING_HIDDEN: ReadonlySet<string> = new Set();

export type { Filter };

interface SearchOptions extends Reading {
  /** Only these ids are considered. */
  among?: Iterable<string>;
  /** Of `files`, only these facts need be read. */
  fileFacts?: readonly string[];
  /** Words to find, as in Stash's search box. */
  q?: string;
}

/** A filter that is ready to run. */
export interface Search extends Pushdown, BulkOptions {
  stash: StashClient;
  type: EntityType;
  clause: Clause;
  /** The words that are left to Stash. */
  q?: string;
  /** The saved filter that the caller's filter names at its top. */
  saved?: SavedSearch;
  /** Set where `clause` leaves out the saved filter, which only Stash can run. */
  onlyStashCanRun?: SavedSearch;
}

async function planSearch(
  stash: StashClient,
  type: EntityType,
  clause: Clause,
  options: SearchOptions,
): Promise<Search> {
  const { q, signal, graphqlOnly, onSlowRead } = options;
  const shares = pushDown(await capabilitiesOf(stash), type, clause, Boolean(q));
  return { stash, type, clause, q, signal, graphqlOnly, onSlowRead, ...shares };
}

/** The ids that Stash's own filter finds: lowest first, or as `paging` gives their order and number. */
export async function idsInStash(
  stash: StashClient,
  type: EntityType,
  { criteria, q }: { criteria: JsonObject; q?: string },
  paging: JsonObject,
  signal?: AbortSignal,
): Promise<string[]> {
  if (!paging.sort) return idsOf(scan(stash, type, { criteria, q, fields: [], signal }));
  // A whole library in one answer can take Stash longer than a request may.
  const most = Number(paging.per_page) > 0 ? Number(paging.per_page) : Infinity;
  const [ids, per_page] = [new Set<string>(), Math.min(most, IDS_AT_ONCE)];
  for (let page = 1; ; page++) {
    const query = { criteria, paging: { ...(q && { q }), ...paging, page, per_page } };
    const rows = rowsIn(type, await stash.query(listOperation(type, query, 'id'), signal));
    for (const { id } of rows) ids.add(String(id));
    if (rows.length < per_page || ids.size >= most) return [...ids].slice(0, most);
  }
}

function amongIds(type: EntityType, ids: string[]): Clause {
  return { attribute: attributeOf(type, 'id'), test: oneOf(ids.map(Number)), negated: false };
}

function readClause(stash: StashClient, type: EntityType, filter: Filter, reading: Reading): Promise<Clause> {
  return parseFilter({ stash, type, ...reading }, filter, {
    idsWhere: async (target, inner) => idsOf(runSearch(await planSearch(stash, target, inner, reading), [])),
    async savedClause(target, given): Promise<Clause> {
      const saved = await readSavedSearch(stash, target, given, reading);
      const own = await ownClause(stash, target, saved, reading);
      return own ?? amongIds(target, await idsInStash(stash, target, saved, {}, reading.signal));
    },
  });
}

/** With this, a saved filter runs as quickly as any other. Only Stash can run one that names what has been deleted. */
async function ownClause(
  stash: StashClient,
  type: EntityType,
  { own }: SavedSearch,
  reading: Reading,
): Promise<Clause | undefined> {
  try {
    if (!own) return undefined;
    const read = (filter: Filter): Promise<Clause> => readClause(stash, type, filter, reading);
    const [clause, ofFile] = await Promise.all([read(own.filter), Promise.all(own.ofOneFile.map(read))]);
    return { all: [clause, ...(ofFile.length > 1 ? [onOneFile({ all: ofFile })] : ofFile)] };
  } catch (error) {
    if (hasCode(error, 'not_found', 'invalid_argument')) return undefined;
    throw error;
  }
}

export async function prepareSearch(
  stash: StashClient,
  type: EntityType,
  filter: Filter | undefined,
  options: SearchOptions,
): Promise<Search> {
  const { hidden, signal, graphqlOnly, onSlowRead } = options;
  const reading = { hidden, signal, graphqlOnly, onSlowRead };
  const { saved: named, ...conditions } = filter ?? {};
  const parsed = await readClause(stash, type, conditions, reading);
  // Like Stash's own search, this looks in hidden text too.
  const findWords = (inner?: Filter, q?: string): Promise<string[]> =>
    findIds(stash, type, inner, { ...reading, hidden: NOTHING_HIDDEN, q });
  const { q, clauses } = await readWords(type, options.q ?? '', findWords);
  const rest = conjuncts({ all: [parsed, ...clauses] });
  if (named === undefined) return planSearch(stash, type, { all: rest }, { ...reading, q });

  const saved = await readSavedSearch(stash, type, named, reading);
  const own = await ownClause(stash, type, saved, reading);
  if (own && (q || rest.length > 0 || saved.isFragile)) {
    const search = await planSearch(stash, type, { all: [...rest, own] }, { ...reading, q });
    return { ...search, saved: { ...saved, criteria: search.criteria } };
  }
  // Stash is asked just what its own page asks.
  const asked = { stash, type, signal, graphqlOnly, onSlowRead, saved, criteria: saved.criteria, q: saved.q, rest };
  if (own) return { ...asked, clause: own };
  if (q) rest.push(amongIds(type, await findWords(undefined, q)));
  return { ...asked, clause: { all: rest }, onlyStashCanRun: saved };
}

/** The ids that a search is confined to, where a condition lists them or can match nothing. */
function listedIds({ clause, q }: Search): string[] | undefined {
  for (const each of conjuncts(clause)) {
    if ('any' in each && each.any.length === 0) return [];
    if (!('test' in each) || each.test.is !== 'one_of' || each.negated) continue;
    const { values } = each.test;
    if (values.size === 0 || (each.attribute.name === 'id' && !q)) return [...values].map(String);
  }
  return undefined;
}

/** The matching records with what those attributes need, in batches of at most 1,000, in the order of their ids. */
export async function* runSearch(
  search: Search,
  attributes: readonly string[],
  among: Iterable<string> | undefined = listedIds(search),
): AsyncGenerator<EntityRecord[]> {
  const { stash, type, clause, criteria, rest, onlyStashCanRun, signal } = search;
  const q = onlyStashCanRun ? undefined : search.q;
  const listed = among && new Set(among);
  const found = onlyStashCanRun && (await idsInStash(stash, type, onlyStashCanRun, {}, signal));
  const ids = found ? new Set(found.filter((id) => !listed || listed.has(id))) : listed;
  const share = (check: Clause): Share => ({
    needs: needsOf([...attributes.map((name) => attributeOf(type, name)), ...attributesIn(check)]),
    keeps: (record) => (!ids || ids.has(record.id)) && holds(check, record),
  });
  if (!ids || (q && ids.size > 0)) {
    const ofAll = q ? undefined : share(clause);
    return yield* scanMany(stash, type, { criteria, q, ofFound: share({ all: rest }), ofAll }, search);
  }
  const { needs, keeps } = share(clause);
  for (const batch of chunks([...ids].sort(compareIds), IDS_AT_ONCE)) {
    const records = await readNeeded(stash, type, batch, needs, search);
    yield* chunks([...records.values()].filter(keeps), RECORDS_PER_BATCH);
  }
}

/** Those of the ids that a search has found already and that still match, in the order given. */
export async function readInOrder(
  search: Search,
  attributes: readonly string[],
  ids: readonly string[],
): Promise<EntityRecord[]> {
  const byId = new Map<string, EntityRecord>();
  for await (const records of runSearch({ ...search, q: undefined, onlyStashCanRun: undefined }, attributes, ids))
    for (const record of records) byId.set(record.id, record);
  return ids.flatMap((id) => byId.get(id) ?? []);
}

async function idsOf(batches: AsyncIterable<EntityRecord[]>): Promise<string[]> {
  const ids: string[] = [];
  for await (const records of batches) for (const { id } of records) ids.push(id);
  return ids;
}

/** Streams the records that match, in batches of at most 1,000, in the order of their ids. Never from a cache. */
export async function* findRecords<Type extends EntityType, Name extends string>(
  stash: StashClient,
  type: Type,
  filter: Filter | undefined,
  fields: FieldList<Type, Name>,
  options: SearchOptions,
): AsyncGenerator<RecordOf<Type, Name>[]> {
  const attributes = fields.flatMap((name) => (name === 'files' && options.fileFacts) || name);
  const batches = runSearch(await prepareSearch(stash, type, filter, options), attributes, options.among);
  // The fields were read by the table that RecordOf goes by.
  yield* batches as AsyncGenerator<RecordOf<Type, Name>[]>;
}

/** Exactly the ids that match, lowest first. */
export function findIds(
  stash: StashClient,
  type: EntityType,
  filter: Filter | undefined,
  options: SearchOptions,
): Promise<string[]> {
  return idsOf(findRecords(stash, type, filter, [], options));
}
