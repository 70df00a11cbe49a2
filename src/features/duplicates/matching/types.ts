export const MATCH_KINDS = ['phash', 'oshash', 'stash_id', 'url'] as const;
export type MatchKind = (typeof MATCH_KINDS)[number];

export type Criteria = {
  distance: number;
  /** Negative means any. */
  duration_diff: number;
  match: MatchKind[];
};

export type DuplicateGroup = {
  scene_ids: string[];
  /** The files that matched. For a scene that only a stash id or URL links, its primary file. */
  file_ids: string[];
  matched_by: MatchKind[];
  reclaimable_bytes: number;
};

/** Two rows of the file table that hold the same film. */
export interface FileLink {
  by: 'phash' | 'oshash';
  a: number;
  b: number;
}

export type ScenePair = [number, number];
