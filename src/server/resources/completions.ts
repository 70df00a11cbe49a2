import { z } from 'zod';
import { readHistory } from '../../changes/history.js';
import { listPlanIds } from '../../changes/plan-store.js';
import { checksOf } from '../../features/browse/index.js';
import { ENTITIES, ENTITY_TYPES, type EntityType } from '../../library/entities.js';
import type { Reader } from './reader.js';

/** The protocol's limit. */
const MOST_VALUES = 100;

export const COMPLETABLE = [...ENTITY_TYPES, 'type', 'check', 'plan', 'change'] as const;
export type Completable = (typeof COMPLETABLE)[number];

const LISTS: Partial<Record<Completable, (reader: Reader) => readonly string[]>> = {
  type: () => ENTITY_TYPES,
  check: ({ services }) =>
    checksOf(services)
      .list()
      .map(({ name }) => name),
  plan: (reader) => (reader.refusal('list_changes') ? [] : listPlanIds(reader.services.workspace.stateFolder)),
  change: (reader) =>
    reader.refusal('list_changes')
      ? []
      : readHistory(reader.services.workspace)
          .map(({ header }) => header.change_id)
          .reverse(),
};

const FOUND = z.object({
  items: z.array(z.object({ id: z.string(), name: z.string().nullish(), disambiguation: z.string().nullish() })),
});

/** Digits are completed as an id. Other text finds names or, since titles repeat, the ids of what has such a title. */
async function entities(reader: Reader, type: EntityType, typed: string): Promise<string[]> {
  const { label } = ENTITIES[type];
  const isId = /^\d{0,9}$/.test(typed);
  const where = isId ? { id__gte: Number(typed) } : { [`${label}__contains`]: typed };
  const fields = [label, ...(type === 'performer' ? ['disambiguation'] : [])];
  const found = await reader.data('search_library', {
    type,
    filter: typed ? where : {},
    fields,
    limit: MOST_VALUES,
  });
  const { items } = FOUND.parse(found);
  if (isId) return items.map(({ id }) => id).filter((id) => id.startsWith(typed));
  return items.map(({ id, name, disambiguation }) =>
    name && disambiguation ? `${name} (${disambiguation})` : (name ?? id),
  );
}

/** A completion is a courtesy: when it cannot be made, there is none. */
export async function complete(reader: Reader, what: Completable | undefined, given: string): Promise<string[]> {
  const typed = given.trim();
  try {
    const list = what && LISTS[what]?.(reader);
    if (list) return list.filter((each) => each.startsWith(typed.toLowerCase())).slice(0, MOST_VALUES);
    const type = ENTITY_TYPES.find((each) => each === what);
    return type ? await entities(reader, type, typed) : [];
  } catch {
    return [];
  }
}
