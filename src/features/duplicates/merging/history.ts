import { subtract } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { EntityRecord, Values } from '../../../library/values.js';
import { HISTORY_FIELDS, type HistoryField, type Shares } from '../memory/carried-history.js';
import type { Carried } from './merged-values.js';
import { mergePlayTime, type PlayTime } from './play-time.js';
import type { MarkerTimes } from './shifted-times.js';

/** Scenes with the same answer have had the field synced between them, so what coincides in them is one event. */
type Lineage = (sceneId: string, field: HistoryField) => string;

export interface MergedHistory {
  values: Values;
  carried: Carried[];
  /** The markers that the survivor gains, and those that a sync had copied already. */
  newMarkers: EntityRecord[];
  doubledMarkers: EntityRecord[];
  playTime?: PlayTime;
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

function labelOf({ title, primary_tag, tags }: EntityRecord): string {
  return JSON.stringify([String(title ?? '').trim(), primary_tag, tags]);
}

/** An offset is measured, so a marker that a sync has moved comes back only to within this of where it was. */
const SHIFT_ERROR_SECONDS = 1;

function markOneMoment(a: EntityRecord, b: EntityRecord, newTimes: HistorySettings['newTimes']): boolean {
  if (a.seconds === b.seconds && a.end_seconds === b.end_seconds) return true;
  const [first, second] = [newTimes?.get(a.id), newTimes?.get(b.id)];
  const isNear = (time: keyof MarkerTimes): boolean =>
    Math.abs(Number((first ?? a)[time]) - Number((second ?? b)[time])) <= SHIFT_ERROR_SECONDS;
  return Boolean(first ?? second) && isNear('seconds') && isNear('end_seconds');
}

export interface HistorySettings {
  lineage: Lineage;
  /** The play time that syncs and merges have brought to a scene. */
  receivedBy(sceneId: string): Shares;
  markers: ReadonlyMap<string, EntityRecord>;
  /** By id, where the markers of shifted copies fall in the survivor's file. */
  newTimes?: ReadonlyMap<string, MarkerTimes>;
  fields?: readonly string[];
  suspectsCopies?: boolean;
}

/** Unites histories and markers within each lineage, and adds the lineages up. The survivor comes first in `scenes`. */
export function mergeHistory(scenes: readonly Scene[], settings: HistorySettings): MergedHistory {
  const { lineage, markers, newTimes, fields = HISTORY_FIELDS } = settings;
  const merged: MergedHistory = { values: {}, carried: [], newMarkers: [], doubledMarkers: [] };
  const [survivor, ...others] = scenes;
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
    merged.playTime = mergePlayTime(scenes, settings.receivedBy, settings.suspectsCopies);
    merged.values.play_duration = merged.playTime.total;
  }
  if (fields.includes('markers')) {
    const seen = new Map<string, EntityRecord[]>();
    for (const scene of scenes) {
      const keyOf = (marker: EntityRecord): string => `${lineage(scene.id, 'markers')}:${labelOf(marker)}`;
      const own = scene.markers.flatMap((id) => markers.get(id) ?? []);
      const doubled = own.filter((marker) =>
        seen.get(keyOf(marker))?.some((earlier) => markOneMoment(earlier, marker, newTimes)),
      );
      for (const marker of own) seen.set(keyOf(marker), [...(seen.get(keyOf(marker)) ?? []), marker]);
      if (scene === survivor) continue;
      merged.doubledMarkers.push(...doubled);
      merged.newMarkers.push(...subtract(own, doubled).map((marker) => ({ ...marker, ...newTimes?.get(marker.id) })));
      carry('markers', scene, scene.markers.length - doubled.length);
    }
  }
  return merged;
}
