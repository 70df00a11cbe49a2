import type { PlannedFile } from '../../../changes/plan.js';
import type { Wholeness } from '../../../library/containers/damage.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { isOshash, type StreamFault } from '../../../stash/video-stream.js';
import type { FrameEvidence } from '../frames/frame-evidence.js';
import type { HistorySettings } from '../merging/history.js';

export type { StreamFault };

export interface Sidecars {
  funscript: boolean;
  captions: boolean;
  /** Stash tells them for a primary file only. */
  languages?: string[];
  /** For a second file: the id of its primary file, if it has captions in a language that the primary lacks. */
  outdoes?: string;
}

/** How much is read: a verdict can be undone, and a deletion cannot. */
export type Depth = 'verdict' | 'deletion';

/** What the files' own bytes show. Each map is by file id. */
export interface StreamEvidence {
  /** The primary files that Stash did not serve. There is no way to ask about a second file. */
  faults: ReadonlyMap<string, StreamFault>;
  /** Of the primary files that it did serve. A transcode has another length than its file. */
  streamLengths: ReadonlyMap<string, number>;
  /** No entry for a file that has never been seen. */
  wholeness: ReadonlyMap<string, Wholeness>;
}

/** What a judgement rests on, besides the scenes' own records. */
export interface Evidence extends StreamEvidence, Pick<HistorySettings, 'lineage' | 'receivedBy'> {
  frames: FrameEvidence;
  /** Whether a file lies in Stash's trash folder, or in the bin of a system or a NAS. */
  isInTrash(path: string): boolean;
  /** By file id. */
  sidecars: ReadonlyMap<string, Sidecars>;
  ignoreTags: readonly string[];
  /** The files that somebody has chosen this file over, against the rules or in spite of a hold. */
  chosenOver(fileId: string): readonly string[];
  /** The scenes that somebody has declared not to be the same as this one. */
  dismissedWith(sceneId: string): readonly string[];
}

/** Stands in for the file of a scene that has none: unknown values count as 0. */
export const NO_FILE: VideoFile = {
  id: '',
  path: '',
  size: 0,
  mod_time: null,
  width: 0,
  height: 0,
  duration: 0,
  frame_rate: 0,
  bit_rate: 0,
  video_codec: '',
  audio_codec: '',
  oshash: null,
  md5: null,
  phash: null,
};

export function primaryOf(scene: Scene): VideoFile {
  return scene.files[0] ?? NO_FILE;
}

export function plannedFile({ id, path, size, oshash }: VideoFile): PlannedFile {
  return { id, path, size, oshash };
}

export function isMissing(file: VideoFile, { faults }: Evidence): boolean {
  return file === NO_FILE || faults.get(file.id)?.kind === 'missing';
}

/** The checks that ran on every one of these files, for a result's `checked`. */
export function checksOn(
  files: readonly VideoFile[],
  { wholeness }: Evidence,
  more: Record<string, boolean> = {},
): string[] {
  const ran = {
    metadata: true,
    container: files.every(({ id }) => (wholeness.get(id)?.state ?? 'unknown') !== 'unknown'),
    ...more,
  };
  return Object.entries(ran).flatMap(([name, hasRun]) => (hasRun && files.length > 0 ? name : []));
}

/** The same, for the files that stay after a deletion. Their oshashes are worked out when it deletes files. */
export function checksOfKeepers(kept: readonly VideoFile[], evidence: Evidence, deletesFiles: boolean): string[] {
  const isProved = deletesFiles && kept.length > 0 && kept.every(({ oshash }) => isOshash(oshash));
  const decoded = kept.every((file) => evidence.frames.soundness(file)?.decodes);
  return checksOn(kept, evidence, { oshash: isProved, decoded });
}
