import { chunks, compareIds } from '../common/lists.js';
import { capabilitiesOf } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import { attributeOf, needsOf } from './attributes.js';
import { type BulkOptions, readNeeded, type Share, scanMany } from './bulk.js';
import type { EntityType } from './entities.js';
import { attributesIn, type Clause, conjuncts, holds } from './filters/conditions.js';
import { type Filter, parseFilter } from './filters/parse.js';
import { type Pushdown, pushDown } from './filters/pushdown.js';
import { readWords } from './filters/words.js';
import type { Reading } from './names.js';
import type { FieldList, RecordOf } from './record-types.js';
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

export async function prepareSearch(
  stash: StashClient,
  type: EntityType,
  filter: Filter | undefined,
  options: SearchOptions,
): Promise<Search> {
  const { hidden, signal, graphqlOnly, onSlowRead } = options;
  const reading = { hidden, signal, graphqlOnly, onSlowRead };
  const clause = await parseFilter({ stash, type, ...reading }, filter ?? {}, async (target, inner) =>
    idsOf(runSearch(await planSearch(stash, target, inner, reading), [])),
  );
  // Like Stash's own search, this looks in hidden text too.
  const words = await readWords(type, options.q ?? '', (inner, q) =>
    findIds(stash, type, inner, { ...reading, hidden: NOTHING_HIDDEN, q }),
  );
  return planSearch(stash, type, { all: [clause, ...words.clauses] }, { ...reading, q: words.q });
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
  const { stash, type, clause, criteria, rest, q } = search;
  const ids = among && new Set(among);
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
