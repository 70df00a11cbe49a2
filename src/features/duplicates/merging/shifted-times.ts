import type { Scene } from '../../../library/scene.js';
import type { EntityRecord, VideoFile } from '../../../library/values.js';
import { isLevel, type Segment, timeBy } from '../copies/alignment.js';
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

/** An alignment is not exact, so a marker at the very start of a segment may seem to lie just before it. */
const EDGE_SECONDS = 0.5;
/** Sheets place an edit only to a tile, so a marker that reaches less far into a segment may end before it. */
const EDGE_DOUBT_SECONDS = 2.5;

/** How a scene's times move. One that lies up to `reach` seconds outside the segments moves to their edge. */
type Shift = { segments: Segment[]; reach: number };

const inThousandths = (seconds: number): number => Math.round(seconds * 1000) / 1000;

/** Whether a marker may run on from one segment into the next: not into a repeat, nor over what its own file shows elsewhere. */
function follows(last: Segment, next: Segment, all: readonly Segment[]): boolean {
  const liesBetween = ({ other_from, other_to }: Segment): boolean =>
    (other_from + other_to) / 2 > last.other_to && (other_from + other_to) / 2 < next.other_from;
  return next.from > (last.from + last.to) / 2 && next.other_from >= last.other_from && !all.some(liesBetween);
}

/** It begins at the first of its frames that the other file shows, and ends at the last. Undefined if there is none. */
function shifted({ seconds, end_seconds }: MarkerTimes, { segments, reach }: Shift): MarkerTimes | undefined {
  const end = Math.max(end_seconds ?? seconds, seconds);
  const least = Math.min((end - seconds) / 2, EDGE_DOUBT_SECONDS);
  const touched = segments.filter(({ from, to }) => seconds < to && from <= Math.max(seconds, end - least));
  const near = segments.filter(({ from, to }) => from - reach <= seconds && seconds <= to + reach);
  const [first, ...others] = touched.length > 0 ? touched : near;
  if (!first) return undefined;
  const within = (segment: Segment, time: number): number =>
    inThousandths(timeBy(segment, Math.min(Math.max(time, segment.from), segment.to)));
  const last = others.reduce((reached, next) => (follows(reached, next, segments) ? next : reached), first);
  return { seconds: within(first, seconds), end_seconds: end_seconds === null ? null : within(last, end) };
}

function timesOf({ seconds, end_seconds }: EntityRecord): MarkerTimes {
  return { seconds: Number(seconds), end_seconds: typeof end_seconds === 'number' ? end_seconds : null };
}

/** Undefined where the scene's times stay as they are. */
function shiftTo(file: VideoFile, scene: Scene, evidence: Evidence): Shift | undefined {
  const { alignment, isPartial, sharedStretches } = pairFacts(evidence, file, primaryOf(scene));
  // Such a pair may be merged unattended, so none of its times is dropped.
  if (alignment && !isPartial)
    return isLevel(alignment) ? undefined : { segments: alignment.segments, reach: Infinity };
  const segments = (alignment ?? sharedStretches)?.segments;
  return segments && { segments, reach: EDGE_SECONDS };
}

export function shiftTimes(
  scene: Scene,
  primary: VideoFile,
  evidence: Evidence,
  markers: ReadonlyMap<string, EntityRecord>,
): ShiftedTimes {
  const result: ShiftedTimes = { scene, moved: [], outside: [], dropped: [] };
  const shift = shiftTo(primary, scene, evidence);
  if (!shift) return result;
  for (const marker of scene.markers.flatMap((id) => markers.get(id) ?? [])) {
    const times = shifted(timesOf(marker), shift);
    if (times) result.moved.push({ marker, times });
    else {
      result.outside.push(marker);
      const value = { id: marker.id, title: marker.title ?? null, ...timesOf(marker) };
      result.dropped.push({ field: 'markers', scene_id: scene.id, value, kept: null });
    }
  }
  const resume = scene.resume_time && shifted({ seconds: scene.resume_time, end_seconds: null }, shift)?.seconds;
  if (resume === undefined)
    result.dropped.push({ field: 'resume_time', scene_id: scene.id, value: scene.resume_time, kept: null });
  const inside = scene.markers.filter((id) => !result.outside.some((marker) => marker.id === id));
  return { ...result, scene: { ...scene, resume_time: resume ?? 0, markers: inside } };
}

/** Whether a merge of these scenes may have to move markers. */
export function mayBeShifted(scenes: readonly Scene[], evidence: Evidence): boolean {
  const files = scenes.flatMap((scene) => scene.files);
  return scenes.some((scene) => files.some((file) => shiftTo(file, scene, evidence)));
}

/** By marker id. */
export function newTimesIn(shifts: readonly ShiftedTimes[]): Map<string, MarkerTimes> {
  return new Map(shifts.flatMap(({ moved }) => moved.map(({ marker, times }) => [marker.id, times])));
}
