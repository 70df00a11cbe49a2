import type { JsonObject } from '../../../common/json.js';
import type { EntityType } from '../../../library/entities.js';
import type { Reading } from '../../../library/names.js';
import { type Filter, prepareSearch, runSearch } from '../../../library/search.js';
import { fieldsOf, readShape, show } from '../../../library/shape.js';
import { Store } from '../../../library/store.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import type { Table } from './export.js';

/** The matching entities, read as they are written out. A mistake in the request is found before any file is made. */
export async function entityTable(
  stash: StashClient,
  type: EntityType,
  filter: Filter | undefined,
  fields: readonly string[],
  { hidden, signal }: Reading,
): Promise<Table> {
  const shape = readShape(await capabilitiesOf(stash), type, fields, hidden);
  const search = await prepareSearch(stash, type, filter, { hidden, signal });
  // A store of its own, so that the names are fresh and the server's is not flooded.
  const visit = new Store(stash).visit({ signal });
  async function* batches(): AsyncGenerator<JsonObject[]> {
    for await (const records of runSearch(search, fieldsOf(shape))) yield show(records, shape, visit);
  }
  return { subject: type, columns: ['id', ...shape.parts.keys()], batches: batches() };
}
