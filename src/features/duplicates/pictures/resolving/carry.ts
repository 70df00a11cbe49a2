import { isDeepStrictEqual } from 'node:util';
import { galleryCover, link, remember, update } from '../../../../changes/build.js';
import type { Step } from '../../../../changes/plan.js';
import { sha256 } from '../../../../common/digest.js';
import { groupBy, sum, unique } from '../../../../common/lists.js';
import { stateFields } from '../../../../library/entities.js';
import { isBlank, type Values } from '../../../../library/values.js';
import {
  type CarriedCounts,
  COVER_REASONS,
  type Cover,
  type Heirship,
  type PictureEvidence,
  type PictureRecord,
  type PictureType,
} from '../../copies/picture-sets.js';
import { type MergedValues, mergeValues } from '../../merging/merged-values.js';
import { CARRIED_COUNTS_LOG, MERGED_VALUES_LOGS } from '../evidence/gather.js';

// Stash cannot merge images or galleries. So their values are copied to the keeper, and each stays whole until the purge.

/** A record stays as it was after its count has been added, so a second merge must not add that again. */
function totalCount(records: readonly PictureRecord[], carried: CarriedCounts): number {
  const ids = new Set(records.map(({ id }) => id));
  const twice = records.flatMap(({ id }) => carried.get(id) ?? []).filter(({ to }) => ids.has(to));
  const counts = records.map(({ o_counter = 0 }) => o_counter);
  return Math.max(sum(counts) - sum(twice.map(({ count }) => count)), ...counts);
}

/** Of the galleries' covers, the one with the best reason wins, and the heir's on a tie. */
function mergeCovers(
  heir: PictureRecord,
  heirships: readonly Heirship[],
  { covers }: PictureEvidence,
  merged: MergedValues,
): Step[] {
  const own = covers.get(heir.id);
  const rankOf = ({ reason }: Cover): number => COVER_REASONS.indexOf(reason);
  const offers = heirships.flatMap(({ record: { id }, counterparts }) => {
    const cover = counterparts && covers.get(id);
    const copy = counterparts?.find(({ goes }) => goes.image.id === cover?.image)?.stays?.image.id;
    return cover && cover.reason !== 'first' ? { id, copy, rank: rankOf(cover) } : [];
  });
  const [best] = offers.filter(({ copy, rank }) => own && copy && rank > rankOf(own)).sort((a, b) => b.rank - a.rank);
  const shown = best?.copy ?? own?.image;
  for (const { id, copy } of offers)
    if (copy !== shown) merged.dropped.push({ field: 'cover', scene_id: id, value: true, kept: true });
  if (!own || !best?.copy || shown === own.image) return [];
  merged.carried.push({ field: 'cover', scene_id: best.id, value: true });
  return [galleryCover(heir.id, own.image, best.copy)];
}

const sourcesOf = (heirships: readonly Heirship[]): PictureRecord[] => [
  ...new Map(heirships.map(({ record }) => [record.id, record])).values(),
];

/** What one heir gains. A place in a zip's or folder's gallery is not ours to give. */
function gains(
  { type, heir }: Heirship,
  heirships: readonly Heirship[],
  evidence: PictureEvidence,
): MergedValues & { scenes: string[]; coverSteps: Step[] } {
  const sources = sourcesOf(heirships);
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
  const coverSteps = mergeCovers(heir, heirships, evidence, merged);
  return { ...merged, values: { ...merged.values, ...count }, scenes, coverSteps };
}

/** Of the values that can give way to the heir's. The entries of a list never do. */
function digestsOf(type: PictureType, record: PictureRecord, { covers }: PictureEvidence): Record<string, string> {
  const cover = type === 'gallery' ? covers.get(record.id) : undefined;
  const values: Values = { ...record, cover: cover && cover.reason !== 'first' ? cover.image : null };
  const names = [...stateFields(type), 'cover'].filter(
    (name) => name !== 'o_counter' && !isBlank(values[name]) && !Array.isArray(values[name]),
  );

  return Object.fromEntries(names.map((name) => [name, sha256(JSON.stringify(values[name]), 16)]));
}

/** The fields in which a record has something that its heir lacks, and that no merge has been seen to drop. */
export function unmergedFields(heirship: Heirship, evidence: PictureEvidence): string[] {
  const { type, record } = heirship;
  const { carried, dropped } = gains(heirship, [heirship], evidence);
  const [now, then] = [digestsOf(type, record, evidence), evidence.mergedValues[type].get(record.id)];
  const changed = dropped.filter(({ field, scene_id }) => scene_id === record.id && now[field] !== then?.[field]);
  return [...carried, ...changed].map(({ field }) => field);
}

function valuesNote(type: PictureType, record: PictureRecord, evidence: PictureEvidence): Step[] {
  const [now, then] = [digestsOf(type, record, evidence), evidence.mergedValues[type].get(record.id)];
  return isDeepStrictEqual(now, then ?? {}) ? [] : [remember(MERGED_VALUES_LOGS[type], record.id, then ?? null, now)];
}

function countNotes(heir: PictureRecord, sources: readonly PictureRecord[], carried: CarriedCounts): Step[] {
  const note = (id: string, after: { to: string; count: number }): Step =>
    remember(CARRIED_COUNTS_LOG, id, carried.get(id) ?? null, after);
  const wasSource = sources.some(({ id }) => id === carried.get(heir.id)?.to);
  return [
    ...sources.flatMap(({ id, o_counter: count }) => (count ? note(id, { to: heir.id, count }) : [])),
    ...(wasSource ? [note(heir.id, { to: heir.id, count: 0 })] : []),
  ];
}

export type Carrying = Pick<MergedValues, 'carried' | 'dropped'> & { type: PictureType; heir: string; steps: Step[] };

/** For each heir, the steps that give it the values of its records. */
export function carry(heirships: readonly Heirship[], evidence: PictureEvidence): Carrying[] {
  return [...groupBy(heirships, ({ type, heir }) => `${type} ${heir.id}`).values()].flatMap((own): Carrying[] => {
    if (!own[0]) return [];
    const { type, heir } = own[0];
    const sources = sourcesOf(own);
    const { values, scenes, coverSteps, carried, dropped } = gains(own[0], own, evidence);
    const from = sources.map(({ id }) => ({ type, id, before: {}, after: {} }));
    const writes = [
      update(type, heir, values) ?? [],
      ...scenes.map((id) => link('scene', id, 'galleries', { make: [heir.id] })),
    ];
    const steps = writes.flat().map((step): Step => ({ ...step, entities: [...step.entities, ...from] }));
    const notes = 'o_counter' in values ? countNotes(heir, sources, evidence.carriedCounts) : [];
    const valueNotes = sources.flatMap((source) => valuesNote(type, source, evidence));
    return [{ type, heir: heir.id, carried, dropped, steps: [...steps, ...coverSteps, ...notes, ...valueNotes] }];
  });
}
