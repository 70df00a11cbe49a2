import { sum, unique } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { EntityRecord, VideoFile } from '../../../library/values.js';
import { isMissing } from '../evidence/evidence.js';
import { FIRM_HOLDS } from '../keeper/holds.js';
import { bestFile, type Judgement, type ResolveContext } from '../keeper/judge.js';
import { mergeHistory } from './history.js';
import { type MergedValues, mergeValues } from './merged-values.js';
import type { PlayTime } from './play-time.js';

/** What merging a judged group comes to. */
export interface Resolution extends MergedValues {
  /** The scenes that the survivor absorbs. */
  sources: Scene[];
  /** Markers that a sync had copied, and that the survivor would hold twice. */
  doubledMarkers: EntityRecord[];
  playTime?: PlayTime;
  /** The copies that the keeper's file makes spare. */
  spares: VideoFile[];
  reclaimableBytes: number;
}

/** `markers` need hold only those of scenes that have been synced. */
export function resolutionOf(
  { scenes, matched, keeper, survivor, primary }: Judgement,
  { evidence }: ResolveContext,
  markers: ReadonlyMap<string, EntityRecord>,
): Resolution {
  const merged = mergeValues(unique([keeper.scene, ...scenes]), { survivor });
  const history = mergeHistory(unique([survivor, ...scenes]), { ...evidence, markers });
  const copies = new Map([...matched.values()].flat().map((file) => [file.id, file]));
  const spares = [...copies.values()].filter(({ id }) => id !== keeper.file.id);
  return {
    ...merged,
    values: { ...merged.values, ...history.values, primary_file: primary.id },
    carried: [...merged.carried, ...history.carried],
    sources: scenes.filter((scene) => scene !== survivor),
    doubledMarkers: history.doubledMarkers,
    playTime: history.playTime,
    spares,
    reclaimableBytes: sum(spares.filter((file) => !isMissing(file, evidence)).map(({ size }) => size)),
  };
}

/** Whether `accept` can put the group in a plan. */
export function canBeMerged({ holds, survivor }: Judgement): boolean {
  return survivor.files.length > 0 && !holds.some(({ hold }) => FIRM_HOLDS.includes(hold));
}

/**
 * Whether the choice of file must be remembered: it was made in spite of a hold, or the `standing` rules, with both
 * files in one scene, would turn it round.
 */
export function isDeliberate(
  { keeper, survivor, primary, holds }: Judgement,
  spares: VideoFile[],
  standing: ResolveContext,
): boolean {
  if (primary !== keeper.file || spares.length === 0) return false;
  const files = [primary, ...spares];
  return holds.length > 0 || bestFile({ ...survivor, files }, files, standing).keeper.file !== primary;
}
