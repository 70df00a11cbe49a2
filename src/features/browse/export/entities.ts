import type { JsonObject } from '../../../common/json.js';
import type { EntityType } from '../../../library/entities.js';
import type { Reading } from '../../../library/names.js';
import { relatedRecords } from '../../../library/related.js';
import { type Filter, prepareSearch, runSearch } from '../../../library/search.js';
import { attributesShown, readShape, show } from '../../../library/shape.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import type { Table } from './export.js';

/** The matching entities, read as they are written out. A mistake in the request is found before any file is made. */
export async function entityTable(
  stash: StashClient,
  type: EntityType,
  filter: Filter | undefined,
  fields: readonly string[],
  reading: Reading,
): Promise<Table> {
  const shape = readShape(await capabilitiesOf(stash), type, fields, reading.hidden);
  const search = await prepareSearch(stash, type, filter, reading);
  const related = relatedRecords(stash, reading);
  async function* batches(): AsyncGenerator<JsonObject[]> {
    for await (const records of runSearch(search, attributesShown(shape))) yield show(records, shape, related);
  }
  return { subject: type, columns: ['id', ...shape.parts.keys()], batches: batches() };
}
