import { groupBy, subtract, sum } from '../common/lists.js';
import type { Scene } from '../library/scene.js';
import type { EntityRecord, Values } from '../library/values.js';
import type { Carried } from './merged-values.js';

/** What has no value to choose, and could be counted twice. The play duration goes with `play_history`. */
export const HISTORY_FIELDS = ['play_history', 'o_history', 'markers'] as const;
export type HistoryField = (typeof HISTORY_FIELDS)[number];

/** Scenes with the same answer have had the field synced between them, so what coincides in them is one event. */
export type Lineage = (sceneId: string, field: HistoryField) => string;

export interface MergedHistory {
  values: Values;
  carried: Carried[];
  /** The markers that the survivor gains, and those that a sync had copied already. */
  newMarkers: EntityRecord[];
  doubledMarkers: EntityRecord[];
}

/** What each scene adds to those before it in its lineage. */
function additions(scenes: readonly Scene[], field: 'play_history' | 'o_history', lineage: Lineage): string[][] {
  const seen = new Map<string, string[]>();
  return scenes.map((scene) => {
    const earlier = seen.get(lineage(scene.id, field)) ?? [];
    const added = subtract(scene[field], earlier);
    seen.set(lineage(scene.id, field), [...earlier, ...added]);
    return added;
  });
}

/** Each scene adds its duration in proportion to its plays that are new. With no plays to go by, the larger holds. */
function sharedDuration(scenes: readonly Scene[]): number {
  const added = additions(scenes, 'play_history', () => '');
  const shares = scenes.reduce(
    (total, { play_duration, play_history }, index) =>
      play_history.length === 0
        ? Math.max(total, play_duration)
        : total + (play_duration * (added[index]?.length ?? 0)) / play_history.length,
    0,
  );
  // Time that came with no play has no share, and must not be lost for that.
  return Math.max(shares, ...scenes.map(({ play_duration }) => play_duration));
}

/** The scene that a sync has filled holds the other's share already, so it comes first. */
export function fullestFirst(a: Scene, b: Scene): number {
  return b.play_history.length - a.play_history.length || b.play_duration - a.play_duration;
}

/** For a sync: which scenes' play time the target holds already, by our own notes or by the look of their plays. */
export function syncedDurations(
  [target, ...sources]: readonly [Scene, ...Scene[]],
  lineage: Lineage,
): (id: string) => string {
  const noted = (id: string): string => lineage(id, 'play_history');
  const looksCopied = ({ play_history, play_duration }: Scene): boolean =>
    play_history.length > 0 &&
    subtract(play_history, target.play_history).length === 0 &&
    play_duration <= target.play_duration;
  const copied = new Set(sources.filter(looksCopied).map(({ id }) => noted(id)));
  return (id) => noted(copied.has(noted(id)) ? target.id : id);
}

function markerKey({ title, seconds, end_seconds, primary_tag, tags }: EntityRecord): string {
  return JSON.stringify([String(title ?? '').trim(), seconds, end_seconds, primary_tag, tags]);
}

export interface HistorySettings {
  lineage: Lineage;
  /** Scenes with the same answer share play time. Those of one lineage of plays, if absent. */
  durationLineage?(sceneId: string): string;
  markers: ReadonlyMap<string, EntityRecord>;
  fields?: readonly string[];
  /** The order in which durations are taken within a lineage; as given, if absent. */
  durationOrder?(a: Scene, b: Scene): number;
}

/** Unites histories and markers within each lineage, and adds the lineages up. The survivor comes first in `scenes`. */
export function mergeHistory(scenes: readonly Scene[], settings: HistorySettings): MergedHistory {
  const { lineage, markers, fields = HISTORY_FIELDS, durationOrder = (): number => 0 } = settings;
  const { durationLineage = (id: string): string => lineage(id, 'play_history') } = settings;
  const merged: MergedHistory = { values: {}, carried: [], newMarkers: [], doubledMarkers: [] };
  const [survivor, ...others] = scenes as [Scene, ...Scene[]];
  const carry = (field: string, { id }: Scene, added: number): void => {
    if (added > 0) merged.carried.push({ field, scene_id: id, added });
  };

  for (const field of ['play_history', 'o_history'] as const) {
    if (!fields.includes(field)) continue;
    const added = additions(scenes, field, lineage);
    merged.values[field] = added.flat().sort();
    for (const [index, scene] of others.entries()) carry(field, scene, added[index + 1]?.length ?? 0);
  }
  if (fields.includes('play_history')) {
    const lineages = [...groupBy(scenes, ({ id }) => durationLineage(id)).values()];
    const total = sum(lineages.map((related) => sharedDuration(related.toSorted(durationOrder))));
    merged.values.play_duration = Math.round(total * 1000) / 1000;
  }
  if (fields.includes('markers')) {
    const seen = new Set<string>();
    for (const scene of scenes) {
      const keyOf = (marker: EntityRecord): string => `${lineage(scene.id, 'markers')}:${markerKey(marker)}`;
      const own = scene.markers.flatMap((id) => markers.get(id) ?? []);
      const doubled = own.filter((marker) => seen.has(keyOf(marker)));
      for (const marker of own) seen.add(keyOf(marker));
      if (scene === survivor) continue;
      merged.doubledMarkers.push(...doubled);
      merged.newMarkers.push(...subtract(own, doubled));
      carry('markers', scene, scene.markers.length - doubled.length);
    }
  }
  return merged;
}
