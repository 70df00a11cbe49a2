import type { StashClient } from '../stash/client.js';
import { readMany } from './bulk.js';
import { ENTITIES, type EntityType, fieldOf } from './entities.js';
import type { Reading } from './names.js';
import { findRecords } from './search.js';
import type { Showing } from './shape.js';
import type { EntityRecord } from './values.js';

type Records = Map<string, EntityRecord>;

/** Tags, studios, performers and groups are few, and come up again and again. A lookup may list the whole library. */
function isWorthKeeping(type: EntityType, fields: readonly string[]): boolean {
  return ENTITIES[type].label === 'name' && fields.every((name) => fieldOf(type, name).kind !== 'lookup');
}

/** Loads related records for one pass over many records, afresh and apart from the server's store. */
export function relatedRecords(stash: StashClient, reading: Reading): Showing {
  const kept = new Map<string, { records: Records; reads: number }>();
  return {
    async load(type, ids, fields): Promise<Records> {
      if (!isWorthKeeping(type, fields)) return readMany(stash, type, ids, fields, reading);
      const key = `${type} ${fields}`;
      const entry = kept.get(key) ?? { records: new Map(), reads: 0 };
      kept.set(key, entry);
      const { records } = entry;
      const missing = (): string[] => ids.filter((id) => !records.has(id));
      // A second batch that needs more is a sign of many to come, each of which would cost a request.
      if (missing().length > 0 && ++entry.reads === 2) {
        for await (const batch of findRecords(stash, type, {}, fields, reading))
          for (const record of batch) records.set(record.id, record);
      }
      for (const [id, record] of await readMany(stash, type, missing(), fields, reading)) records.set(id, record);
      return new Map(ids.flatMap((id) => (records.has(id) ? [[id, records.get(id)]] : [])));
    },
  };
}
