import type { JsonObject } from '../../../common/json.js';
import { chunks, subtract } from '../../../common/lists.js';
import type { EntityType } from '../../../library/entities.js';
import { unknownIds } from '../../../library/mistakes.js';
import type { Reading } from '../../../library/names.js';
import { relatedRecords } from '../../../library/related.js';
import { type Filter, findIds, prepareSearch, readInOrder, runSearch, type Search } from '../../../library/search.js';
import { attributesShown, readShape, show } from '../../../library/shape.js';
import type { EntityRecord } from '../../../library/values.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import { firstIds, orderFor } from '../search/order.js';
import type { Table } from './export.js';

const IDS_AT_ONCE = 10_000;
const ROWS_PER_BATCH = 1000;

interface Selection {
  filter: Filter;
  ids?: string[];
  sort?: string;
  limit?: number;
}

/** The ids to export, in their order. Undefined for all that match, lowest first, which need no list. */
async function listedIds(
  search: Search,
  { ids, sort, limit }: Selection,
  reading: Reading,
): Promise<string[] | undefined> {
  const { stash, type, saved } = search;
  if (ids) {
    const unknown = subtract(ids, await findIds(stash, type, {}, { ...reading, among: ids }));
    if (unknown.length > 0) throw unknownIds(type, unknown);
  }
  if (ids && sort === undefined) {
    const matching = new Set(await firstIds(search, orderFor(search, 'id', reading.hidden)));
    return ids.filter((id) => matching.has(id)).slice(0, limit);
  }
  const isPlain = sort === undefined && limit === undefined && !saved;
  return isPlain ? undefined : firstIds(search, orderFor(search, sort, reading.hidden), limit);
}

async function* inOrder(search: Search, attributes: string[], ids: readonly string[]): AsyncGenerator<EntityRecord[]> {
  for (const some of chunks(ids, IDS_AT_ONCE))
    yield* chunks(await readInOrder({ ...search, clause: { all: [] } }, attributes, some), ROWS_PER_BATCH);
}

/** The matching entities, read as they are written out. A mistake in the request is found before any file is made. */
export async function entityTable(
  stash: StashClient,
  type: EntityType,
  selection: Selection,
  fields: readonly string[],
  reading: Reading,
): Promise<Table> {
  const shape = readShape(await capabilitiesOf(stash), type, fields, reading.hidden);
  const { filter, ids } = selection;
  const search = await prepareSearch(stash, type, ids ? { id__in: ids, any_of: [filter] } : filter, reading);
  const [listed, attributes] = [await listedIds(search, selection, reading), attributesShown(shape)];
  const related = relatedRecords(stash, reading);
  async function* batches(): AsyncGenerator<JsonObject[]> {
    const found = listed ? inOrder(search, attributes, listed) : runSearch(search, attributes);
    for await (const records of found) yield show(records, shape, related);
  }
  return { subject: type, columns: ['id', ...shape.parts.keys()], batches: batches() };
}
