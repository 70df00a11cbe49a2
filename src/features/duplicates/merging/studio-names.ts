import type { Json } from '../../../common/json.js';
import { readLabels } from '../../../library/records.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { Carried, Dropped } from './merged-values.js';

/** Nobody can weigh the loss of "studio 17". */
export async function withStudioNames<Holder extends { carried: Carried[]; dropped: Dropped[] }>(
  { stash, signal }: ToolContext,
  holders: Holder[],
): Promise<Holder[]> {
  const lost = holders.flatMap(({ dropped }) => dropped.filter(({ field }) => field === 'studio'));
  const ids = lost.flatMap(({ value, kept }) => [String(value), String(kept)]);
  const names = await readLabels(stash, 'studio', ids, signal);
  const named = (id: Json): Json => id && { id, name: names.get(String(id)) ?? null };
  const withName = (entry: Dropped): Dropped =>
    entry.field === 'studio' ? { ...entry, value: named(entry.value), kept: named(entry.kept) } : entry;
  return holders.map((holder) => ({ ...holder, dropped: holder.dropped.map(withName) }));
}
