import { sum, unique } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { EntityRecord, VideoFile } from '../../../library/values.js';
import { isMissing } from '../copies/evidence.js';
import { forbids } from '../judge/holds.js';
import { bestFile, type Judgement, type ResolveContext } from '../judge/judge.js';
import type { Memory } from '../memory/carried-history.js';
import { mergeHistory } from './history.js';
import { type MergedValues, mergeValues } from './merged-values.js';
import { keepOnlyName } from './only-name.js';
import type { PlayTime } from './play-time.js';
import { newTimesIn, type ShiftedTimes, shiftTimes } from './shifted-times.js';

/** What merging a judged group comes to. */
export interface Resolution extends MergedValues {
  /** The scenes that the survivor absorbs. */
  sources: Scene[];
  /** Markers that the survivor would hold twice after a sync, or that lie outside its file. */
  removedMarkers: EntityRecord[];
  movedMarkers: ShiftedTimes['moved'];
  playTime?: PlayTime;
  /** The copies that the keeper's file makes spare. */
  spares: VideoFile[];
  reclaimableBytes: number;
}

/** `markers` need hold only those of scenes that have been synced, or whose files may be shifted in time. */
export function resolutionOf(
  { scenes, matched, keeper, survivor, primary, evidence }: Judgement,
  { lineage, receivedBy }: Memory,
  markers: ReadonlyMap<string, EntityRecord>,
): Resolution {
  const shifts = new Map(scenes.map((scene) => [scene, shiftTimes(scene, primary, evidence, markers)]));
  const shifted = (scene: Scene): Scene => shifts.get(scene)?.scene ?? scene;
  const all = [...shifts.values()];
  const merged = mergeValues(unique([keeper.scene, ...scenes]).map(shifted), { survivor: shifted(survivor) });
  const history = mergeHistory(unique([survivor, ...scenes]).map(shifted), {
    lineage,
    receivedBy,
    markers,
    newTimes: newTimesIn(all),
  });
  const { resume_time } = shifted(survivor);
  const copies = new Map([...matched.values()].flat().map((file) => [file.id, file]));
  const spares = [...copies.values()].filter(({ id }) => id !== keeper.file.id);
  const spareCopies = [...matched].flatMap(([scene, files]) =>
    files.flatMap((file) => (spares.includes(file) ? { scene, file } : [])),
  );
  const name = keepOnlyName(scenes, spareCopies, primary);
  return {
    coverFrom: merged.coverFrom,
    values: {
      ...(resume_time !== survivor.resume_time && { resume_time }),
      ...merged.values,
      ...name.values,
      ...history.values,
      primary_file: primary.id,
    },
    carried: [...merged.carried, ...name.carried, ...history.carried],
    sources: scenes.filter((scene) => scene !== survivor),
    dropped: [...all.flatMap(({ dropped }) => dropped), ...merged.dropped, ...name.dropped],
    removedMarkers: [...history.doubledMarkers, ...all.flatMap(({ outside }) => outside)],
    movedMarkers: all.flatMap(({ moved }) => moved).filter(({ marker }) => !history.doubledMarkers.includes(marker)),
    playTime: history.playTime,
    spares,
    reclaimableBytes: sum(spares.filter((file) => !isMissing(file, evidence)).map(({ size }) => size)),
  };
}

/** Whether `accept` can put the group in a plan. */
export function canBeMerged({ holds, survivor }: Judgement): boolean {
  return survivor.files.length > 0 && !holds.some((hold) => forbids(hold, 'merge'));
}

/**
 * Whether the choice of file must be remembered: it was made in spite of a hold, or the `configured` rules, with both
 * files in one scene, would turn it round.
 */
export function isDeliberate(
  { keeper, survivor, primary, holds }: Judgement,
  spares: VideoFile[],
  configured: ResolveContext,
): boolean {
  if (primary !== keeper.file || spares.length === 0) return false;
  const files = [primary, ...spares];
  return holds.length > 0 || bestFile({ ...survivor, files }, files, configured).keeper.file !== primary;
}
