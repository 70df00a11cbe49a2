import type { JsonObject } from '../common/json.js';
import { stateFields } from './entities.js';
import type { StashId, VideoFile } from './values.js';

/** A scene record read with `SCENE_FIELDS`. Related entities are ids. */
export type Scene = {
  id: string;
  title: string | null;
  code: string | null;
  details: string | null;
  director: string | null;
  date: string | null;
  rating100: number | null;
  organized: boolean;
  urls: string[];
  studio: string | null;
  tags: string[];
  performers: string[];
  galleries: string[];
  groups: { id: string; scene_index: number | null }[];
  stash_ids: StashId[];
  /** Absent before Stash 0.31. */
  custom_fields?: JsonObject;
  cover: boolean;
  play_duration: number;
  resume_time: number;
  play_history: string[];
  o_history: string[];
  markers: string[];
  /** The primary file comes first. */
  files: VideoFile[];
  primary_file: string | null;
  created_at: string;
  /** Stash tells these two of the primary file only. */
  interactive: boolean;
  captions: string[];
};

export const SCENE_FIELDS: readonly string[] = [...stateFields('scene'), 'created_at', 'interactive', 'captions'];
