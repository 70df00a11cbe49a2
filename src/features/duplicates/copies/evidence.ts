import type { PlannedFile } from '../../../changes/plan.js';
import type { JsonObject } from '../../../common/json.js';
import type { Wholeness } from '../../../library/containers/damage.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import type { Alignment } from './alignment.js';
import type { Decisions, Holder } from './decisions.js';
import type { Failure, Finding } from './findings.js';

// The plain facts that a judgement rests on. evidence/ gathers them.

/** Why Stash did not serve a file. Only `missing` says something about the file itself. */
export type FileFault = { kind: 'missing' | 'http_error' | 'no_ranges' | 'stalled' | 'dropped'; status?: number };

export interface Sidecars {
  funscript: boolean;
  captions: boolean;
  /** Stash tells them for a primary file only. */
  languages?: string[];
  /** For a second file: the id of its primary file, if it has captions in a language that the primary lacks. */
  hasMoreLanguagesThan?: string;
}

/** Named measurements of a keeper against a spare. One that is absent was not made. */
export interface PairFacts {
  /** From the spare to the keeper. Only where the sheets show them to be one film. */
  alignment?: Alignment;
  /** By that alignment, one file lacks a part of the other, or shows it at other seconds. */
  isPartial?: boolean;
  /** ffmpeg has tested that alignment, or had nothing to add. */
  isConfirmed?: boolean;
  /** From the spare to the keeper, where they are two films that have more than titles in common. */
  sharedStretches?: Alignment;
  sheetsDiffer?: boolean;
  /** How the films themselves differ. Empty for two that are alike. */
  findings?: Finding[];
  /** Neither file holds any video, so there is nothing to compare. */
  holdNoVideo?: boolean;
  /** Why the films were not compared, though they needed to be. */
  notCompared?: Failure;
  /** The keeper's fine detail as a share of the spare's, if the keeper is the larger. */
  detailRatio?: number;
  /** They have one oshash, and every byte of both has been read. */
  bytesDiffer?: boolean;
}

/** What a judgement rests on, besides the scenes' own records. Each map is by file id. */
export interface Evidence {
  /** The primary files that Stash did not serve. */
  faults: ReadonlyMap<string, FileFault>;
  /** Of the primary files that it did serve. A transcode has another length than its file. */
  streamLengths: ReadonlyMap<string, number>;
  /** No entry for a file that has never been seen. */
  wholeness: ReadonlyMap<string, Wholeness>;
  sidecars: ReadonlyMap<string, Sidecars>;
  /** Of a file with a funscript, the scenes whose other files read that one too. */
  funscriptUsers: ReadonlyMap<string, string[]>;
  /** The files that several scenes hold. */
  sharedFiles: ReadonlySet<string>;
  /** By `pairKey`. */
  pairs: ReadonlyMap<string, PairFacts>;
  ignoreTags: readonly string[];
  /** By scene id, the values of a later Stash that no merge carries and no undo restores. */
  uncarried: ReadonlyMap<string, JsonObject>;
  /** Whether a file lies in Stash's trash folder, or in the bin of a system or a NAS. */
  isInTrash(path: string): boolean;
  /** Whether the scene holds half of another change, which may need its files. */
  isUnsettled(scene: Scene): boolean;
  /** The files that somebody has chosen this file over, against the rules or in spite of a hold. */
  chosenOver(fileId: string): readonly string[];
  /** The folders around this file that an earlier resolve was told to protect. */
  protectedBy(fileId: string): readonly string[];
  /** The scenes that somebody has declared not to be the same as this one. */
  dismissedWith(sceneId: string): readonly string[];
  decisions: Decisions;
  /** The scenes that are in a decision with this one. `isJudged`: it is one of those that are judged together. */
  decidedWith(sceneId: string): readonly (Holder & { isJudged: boolean })[];
  /** Whether the person has declined a plan that would delete this file. */
  isDeclined(file: VideoFile): boolean;
}

export function pairKey(keeper: VideoFile, spare: VideoFile): string {
  return `${keeper.id} ${spare.id}`;
}

export function pairFacts({ pairs }: Evidence, keeper: VideoFile, spare: VideoFile): PairFacts {
  return pairs.get(pairKey(keeper, spare)) ?? {};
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

export function plannedFile({ id, path, size, oshash, mod_time }: VideoFile): PlannedFile {
  return { id, path, size, oshash, mod_time };
}

export function isMissing(file: VideoFile, { faults }: Evidence): boolean {
  return file === NO_FILE || faults.get(file.id)?.kind === 'missing';
}
