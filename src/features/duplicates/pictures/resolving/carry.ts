import { link, remember, update } from '../../../../changes/build.js';
import type { Step } from '../../../../changes/plan.js';
import { groupBy, sum, unique } from '../../../../common/lists.js';
import type { Values } from '../../../../library/values.js';
import type { CarriedCounts, PictureEvidence, PictureRecord, PictureType } from '../../copies/picture-sets.js';
import type { Heirship } from '../../judge/pictures/holds.js';
import { type MergedValues, mergeValues } from '../../merging/merged-values.js';
import { CARRIED_COUNTS_LOG } from '../evidence/gather.js';

// Stash cannot merge images or galleries. So their values are copied to the keeper, and each stays whole until the purge.

/** A record stays as it was after its count has been added, so a second merge must not add that again. */
function totalCount(records: readonly PictureRecord[], carried: CarriedCounts): number {
  const ids = new Set(records.map(({ id }) => id));
  const twice = records.flatMap(({ id }) => carried.get(id) ?? []).filter(({ to }) => ids.has(to));
  const counts = records.map(({ o_counter = 0 }) => o_counter);
  return Math.max(sum(counts) - sum(twice.map(({ count }) => count)), ...counts);
}

/** The values that the heir gains. A place in a zip's or folder's gallery is not ours to give. */
function gains(
  type: PictureType,
  heir: PictureRecord,
  sources: readonly PictureRecord[],
  evidence: PictureEvidence,
): MergedValues & { scenes: string[] } {
  const isHandMade = (id: string): boolean => {
    const gallery = evidence.galleries.get(id);
    return gallery?.files.length === 0 && gallery.folder === null;
  };
  const offered = sources.map((source) => ({
    ...source,
    tags: source.tags.filter((id) => !evidence.ignoreTags.includes(id)),
    ...(source.galleries && { galleries: source.galleries.filter(isHandMade) }),
  }));
  const merged = mergeValues([heir, ...offered], { type, survivor: heir });
  const added = totalCount([heir, ...sources], evidence.carriedCounts) - (heir.o_counter ?? 0);
  const scenes = unique(sources.flatMap((source) => source.scenes ?? [])).filter((id) => !heir.scenes?.includes(id));
  const scene_id = sources[0]?.id ?? '';
  if (added > 0) merged.carried.push({ field: 'o_counter', scene_id, added });
  if (scenes.length > 0) merged.carried.push({ field: 'scenes', scene_id, added: scenes.length });
  const count: Values = added > 0 ? { o_counter: (heir.o_counter ?? 0) + added } : {};
  return { ...merged, values: { ...merged.values, ...count }, scenes };
}

/** The fields in which a record has something that its heir lacks. */
export function unmergedFields({ type, record, heir }: Heirship, evidence: PictureEvidence): string[] {
  return gains(type, heir, [record], evidence).carried.map(({ field }) => field);
}

function countNotes(heir: PictureRecord, sources: readonly PictureRecord[], carried: CarriedCounts): Step[] {
  const note = (id: string, after: { to: string; count: number } | null): Step =>
    remember(CARRIED_COUNTS_LOG, id, carried.get(id) ?? null, after);
  const wasSource = sources.some(({ id }) => id === carried.get(heir.id)?.to);
  return [
    ...sources.flatMap(({ id, o_counter: count }) => (count ? note(id, { to: heir.id, count }) : [])),
    ...(wasSource ? [note(heir.id, null)] : []),
  ];
}

export type Carrying = Pick<MergedValues, 'carried' | 'dropped'> & { type: PictureType; heir: string; steps: Step[] };

/** For each heir, the steps that give it the values of its records. */
export function carry(heirships: readonly Heirship[], evidence: PictureEvidence): Carrying[] {
  return [...groupBy(heirships, ({ type, heir }) => `${type} ${heir.id}`).values()].flatMap((own): Carrying[] => {
    if (!own[0]) return [];
    const { type, heir } = own[0];
    const sources = [...new Map(own.map(({ record }) => [record.id, record])).values()];
    const { values, scenes, carried, dropped } = gains(type, heir, sources, evidence);
    const from = sources.map(({ id }) => ({ type, id, before: {}, after: {} }));
    const writes = [
      update(type, heir, values) ?? [],
      ...scenes.map((id) => link('scene', id, 'galleries', { make: [heir.id] })),
    ];
    const steps = writes.flat().map((step): Step => ({ ...step, entities: [...step.entities, ...from] }));
    const notes = 'o_counter' in values ? countNotes(heir, sources, evidence.carriedCounts) : [];
    return [{ type, heir: heir.id, carried, dropped, steps: [...steps, ...notes] }];
  });
}
