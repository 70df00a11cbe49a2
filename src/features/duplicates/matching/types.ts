import type { FramePair } from '../copies/frame-pair.js';
import { DEFAULT_LIMITS } from '../copies/same-content.js';

export const MATCH_KINDS = ['phash', 'oshash', 'stash_id', 'url', 'frames'] as const;
export type MatchKind = (typeof MATCH_KINDS)[number];

export type Criteria = {
  distance: number;
  /** Negative means any. */
  duration_diff: number;
  match: MatchKind[];
};

export const DEFAULT_CRITERIA: Criteria = { ...DEFAULT_LIMITS, match: ['phash', 'oshash'] };

export type DuplicateGroup = {
  scene_ids: string[];
  /** The files that matched. For a scene that only a stash id or URL links, its primary file. */
  file_ids: string[];
  matched_by: MatchKind[];
  reclaimable_bytes: number;
  /** Where frames link it. */
  pairs?: FramePair[];
};

/** Two rows of the file table that hold the same film. */
export interface FileLink {
  by: 'phash' | 'oshash' | 'frames';
  a: number;
  b: number;
}

export type ScenePair = [number, number];
