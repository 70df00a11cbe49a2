import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import type { HistorySettings } from '../merging/history.js';

export interface Sidecars {
  funscript: boolean;
  captions: boolean;
  /** Stash tells them for a primary file only. */
  languages?: string[];
  /** For a second file: the id of its primary file, if it has captions in a language that the primary lacks. */
  outdoes?: string;
}

/** What a judgement rests on, besides the scenes' own records. */
export interface Evidence extends Pick<HistorySettings, 'lineage' | 'receivedBy'> {
  /** The ids of primary files that Stash cannot serve. There is no way to ask about a second file. */
  missing: ReadonlySet<string>;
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

export function isMissing(file: VideoFile, { missing }: Evidence): boolean {
  return file === NO_FILE || missing.has(file.id);
}
