import { coalesce } from '../common/coalesce.js';
import { chunks, groupBy, unique } from '../common/lists.js';
import { listOperation, readRecords, rowsIn } from '../library/records.js';
import { utcTime } from '../library/values.js';
import type { StashClient } from '../stash/client.js';
import { isPlaceholder } from './build.js';
import { IdMap } from './id-map.js';
import type { Reference } from './references.js';

const IDS_PER_QUERY = 500;

/** An entity's `created_at`, or null when Stash has no such id. With the id, it tells the entity from any other. */
export type CreationTimes = (entity: Reference) => Promise<string | null>;

/** Each entity is asked for once, and concurrent callers share one request, whatever the types. */
export function creationTimesIn(stash: StashClient): CreationTimes {
  const load = coalesce(async (entities: readonly Reference[]) => {
    const queries = [...groupBy(entities, ({ type }) => type)].flatMap(([type, own]) =>
      chunks(unique(own.map(({ id }) => id)), IDS_PER_QUERY).map((ids) => ({ type, ids })),
    );
    const outcomes = await stash.queryEach(
      queries.map(({ type, ids }) => listOperation(type, { ids }, 'id created_at')),
    );
    const times = new Map<string, string>();
    for (const [index, { type, ids }] of queries.entries()) {
      const outcome = outcomes[index];
      // Stash fails the whole list for one unknown id.
      const rows = outcome?.ok
        ? rowsIn(type, outcome.value)
        : (await readRecords(stash, type, ids, ['created_at'])).values();
      for (const { id, created_at } of rows) times.set(IdMap.key(type, String(id)), utcTime(String(created_at)));
    }
    return entities.map(({ type, id }) => times.get(IdMap.key(type, id)) ?? null);
  });
  const known = new Map<string, Promise<string | null>>();
  return (entity) => {
    const key = IdMap.key(entity.type, entity.id);
    const time = known.get(key) ?? (isPlaceholder(entity.id) ? Promise.resolve(null) : load(entity));
    known.set(key, time);
    return time;
  };
}
