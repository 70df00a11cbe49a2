import { chunks, compareIds, unique } from '../common/lists.js';
import { capabilitiesOf } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import type { EntityType } from './entities.js';
import { type Clause, conjuncts, fieldsNeeded, holds } from './filters/conditions.js';
import { type Filter, parseFilter } from './filters/parse.js';
import { type Pushdown, pushDown } from './filters/pushdown.js';
import type { Reading } from './names.js';
import { readRecords } from './records.js';
import { scan } from './scan.js';
import type { EntityRecord } from './values.js';

const IDS_AT_ONCE = 1000;

export type { Filter };

interface SearchOptions extends Reading {
  /** Only these ids are considered. */
  among?: Iterable<string>;
  /** Stash's own free-text search. */
  q?: string;
}

/** A filter that is ready to run. */
export interface Search extends Pushdown {
  stash: StashClient;
  type: EntityType;
  clause: Clause;
  q?: string;
  signal?: AbortSignal;
}

async function planSearch(
  stash: StashClient,
  type: EntityType,
  clause: Clause,
  options: SearchOptions,
): Promise<Search> {
  const { q, signal } = options;
  return { stash, type, clause, q, signal, ...pushDown(await capabilitiesOf(stash), type, clause, Boolean(q)) };
}

export async function prepareSearch(
  stash: StashClient,
  type: EntityType,
  filter: Filter | undefined,
  options: SearchOptions,
): Promise<Search> {
  const { hidden, signal } = options;
  const clause = await parseFilter({ stash, type, hidden, signal }, filter ?? {}, async (target, inner) =>
    idsOf(runSearch(await planSearch(stash, target, inner, { hidden, signal }), [])),
  );
  return planSearch(stash, type, clause, options);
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

/** The matching records with `fields` loaded, in batches, in the order of their ids. */
export async function* runSearch(
  search: Search,
  fields: readonly string[],
  among: Iterable<string> | undefined = listedIds(search),
): AsyncGenerator<EntityRecord[]> {
  const { stash, type, criteria, q, signal } = search;
  const ids = among && new Set(among);
  const byId = ids && (!q || ids.size === 0);
  const check = byId ? search.clause : { all: search.rest };
  const needed = unique([...fields, ...fieldsNeeded(check)]);
  const matches = (record: EntityRecord): boolean => (!ids || ids.has(record.id)) && holds(check, record);
  if (byId) {
    for (const batch of chunks([...ids].sort(compareIds), IDS_AT_ONCE)) {
      yield [...(await readRecords(stash, type, batch, needed, signal)).values()].filter(matches);
    }
  } else {
    for await (const records of scan(stash, type, { criteria, q, fields: needed, signal }))
      yield records.filter(matches);
  }
}

async function idsOf(batches: AsyncIterable<EntityRecord[]>): Promise<string[]> {
  const ids: string[] = [];
  for await (const records of batches) for (const { id } of records) ids.push(id);
  return ids;
}

/** Streams the records that match, in batches of at most 1,000, in the order of their ids. Never from a cache. */
export async function* findRecords(
  stash: StashClient,
  type: EntityType,
  filter: Filter | undefined,
  fields: readonly string[],
  options: SearchOptions,
): AsyncGenerator<EntityRecord[]> {
  yield* runSearch(await prepareSearch(stash, type, filter, options), fields, options.among);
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
