import type { Scene } from '../../../library/scene.js';
import type { EntityRecord, VideoFile } from '../../../library/values.js';
import { type Evidence, pairFacts, primaryOf } from '../copies/evidence.js';
import type { Dropped } from './merged-values.js';

export type MarkerTimes = { seconds: number; end_seconds: number | null };

/** A scene's markers and resume time, on the clock of the file that is to be the primary. */
export interface ShiftedTimes {
  /** With its resume time shifted, and without the markers that fall outside the file. */
  scene: Scene;
  moved: { marker: EntityRecord; times: MarkerTimes }[];
  outside: EntityRecord[];
  dropped: Dropped[];
}

/** An offset is not exact, so a marker at the very start may seem to lie just before it. */
const EDGE_SECONDS = 0.5;

/** Undefined where no part of it lies within `duration`. */
function shifted({ seconds, end_seconds }: MarkerTimes, offset: number, duration: number): MarkerTimes | undefined {
  if ((end_seconds ?? seconds) + offset < -EDGE_SECONDS || seconds + offset > duration) return undefined;
  const within = (time: number): number => Math.round(Math.min(Math.max(time + offset, 0), duration) * 100) / 100;
  return { seconds: within(seconds), end_seconds: end_seconds === null ? null : within(end_seconds) };
}

function timesOf({ seconds, end_seconds }: EntityRecord): MarkerTimes {
  return { seconds: Number(seconds), end_seconds: typeof end_seconds === 'number' ? end_seconds : null };
}

export function shiftTimes(
  scene: Scene,
  primary: VideoFile,
  evidence: Evidence,
  markers: ReadonlyMap<string, EntityRecord>,
): ShiftedTimes {
  const result: ShiftedTimes = { scene, moved: [], outside: [], dropped: [] };
  const { alignment, isPartial } = pairFacts(evidence, primary, primaryOf(scene));
  if (!alignment || !isPartial) return result;
  const { offset } = alignment;
  for (const marker of scene.markers.flatMap((id) => markers.get(id) ?? [])) {
    const times = shifted(timesOf(marker), offset, primary.duration);
    if (times) result.moved.push({ marker, times });
    else {
      result.outside.push(marker);
      const value = { id: marker.id, title: marker.title ?? null, ...timesOf(marker) };
      result.dropped.push({ field: 'markers', scene_id: scene.id, value, kept: null });
    }
  }
  const resume =
    scene.resume_time && shifted({ seconds: scene.resume_time, end_seconds: null }, offset, primary.duration)?.seconds;
  if (resume === undefined)
    result.dropped.push({ field: 'resume_time', scene_id: scene.id, value: scene.resume_time, kept: null });
  const inside = scene.markers.filter((id) => !result.outside.some((marker) => marker.id === id));
  return { ...result, scene: { ...scene, resume_time: resume ?? 0, markers: inside } };
}

/** Whether a merge of these scenes may have to move markers. */
export function mayBeShifted(scenes: readonly Scene[], evidence: Evidence): boolean {
  const files = scenes.flatMap((scene) => scene.files);
  return scenes.some((scene) => files.some((file) => pairFacts(evidence, file, primaryOf(scene)).isPartial));
}

/** By marker id. */
export function newTimesIn(shifts: readonly ShiftedTimes[]): Map<string, MarkerTimes> {
  return new Map(shifts.flatMap(({ moved }) => moved.map(({ marker, times }) => [marker.id, times])));
}
