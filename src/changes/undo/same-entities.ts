import type { StashClient } from '../../stash/client.js';
import { readClockLead } from '../../stash/clock.js';
import { creationTimesIn } from '../creation-times.js';
import { IdMap, type IdType, withIds } from '../id-map.js';
import { type Item, stepsOf } from '../plan.js';
import { type Reference, referencesOf } from '../references.js';
import { type JournalledItem, withSteps } from './journalled-items.js';

// Stash never hands out an id twice, unless its database is restored from a backup. Then an id may name a stranger,
// and an entity that an undo had made again may be back under its old id.

/** The item with the ids that its entities have now, or the first id that has come to name something else. */
type Identified = { item: Item } | { stranger: Reference };

export function identifierFor(stash: StashClient): (entry: JournalledItem) => Promise<Identified> {
  const createdAt = creationTimesIn(stash);
  let clockLead: Promise<number> | undefined;

  /** For an item with no creation times: what it names was there before the change began. */
  const isNewerThan = async (time: string, started: string): Promise<boolean> => {
    if (Date.parse(time) <= Date.parse(started)) return false;
    clockLead ??= readClockLead(stash);
    return Date.parse(time) > Date.parse(started) + (await clockLead);
  };

  /** Undefined for a stranger. An entity that is gone keeps its latest id. */
  const presentId = async (
    { stored, ids, header }: JournalledItem,
    { type, id }: Reference,
  ): Promise<string | undefined> => {
    const candidates = ids.successors(type, id);
    const times = await Promise.all(candidates.map((each) => createdAt({ type, id: each.id })));
    let isTaken = false;
    for (const [index, candidate] of candidates.entries()) {
      const time = times[index];
      if (!time) continue;
      const expected = candidate.created_at ?? stored.created_at?.[IdMap.key(type, candidate.id)];
      const isUndated = !stored.created_at && index === 0;
      if (expected ? expected === time : !(isUndated && (await isNewerThan(time, header.started_at))))
        return candidate.id;
      isTaken = true;
    }
    return isTaken ? undefined : candidates.at(-1)?.id;
  };

  return async (entry) => {
    const references = new Map(
      stepsOf([entry.stored])
        .flatMap(referencesOf)
        .map((reference) => [IdMap.key(reference.type, reference.id), reference]),
    );
    const found = new Map(
      await Promise.all([...references].map(async ([key, each]) => [key, await presentId(entry, each)] as const)),
    );
    const stranger = [...references].find(([key]) => found.get(key) === undefined)?.[1];
    if (stranger) return { stranger };
    const resolve = (type: IdType, id: string): string => found.get(IdMap.key(type, id)) ?? entry.ids.resolve(type, id);
    return { item: withSteps(entry.stored, (step) => withIds(step, resolve)) };
  };
}
