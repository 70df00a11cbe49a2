// What the comparison asks of a video. ffmpeg/ provides it.
import type { Cues, Span, Tracks } from './measurements.js';
import type { Picture } from './picture/plane.js';
import type { Sound } from './sound/listener.js';

export const THUMBNAIL = { width: 160, height: 96 };
export const KEY_THUMBNAIL = { width: 32, height: 18 };

/** Seconds count from the file's start. */
export type Frame = { seconds: number; picture: Picture };
/** One coded frame. */
export type Packet = { seconds: number; bytes: number; checksum: number; isKey: boolean };

/** What one pass over the whole file gives, with next to no decoding of the picture. */
export interface Survey {
  /** In order of time. */
  packets: Packet[];
  /** A key frame for about every 8 seconds, at the size KEY_THUMBNAIL. */
  keyFrames: Frame[];
  /** For each of the audio tracks. */
  sounds: Sound[];
  /** For each of the subtitle tracks. */
  cues: Cues[];
  hasErrors: boolean;
}

/** One run of the decoder. */
export interface Run {
  /** The time of the key frame to start from. */
  from: number;
  thumbnails: Span[];
  /** At full size. */
  pictures: Span[];
}

/** `isClean`: the decoder ended as it should. */
export type Frames = Record<'thumbnails' | 'pictures', Frame[]> & { isClean: boolean };

/** Each method throws NotCompared where the fault does not lie with the file. */
export interface Reader {
  /** Null for a file that holds no video. */
  tracks(): Promise<Tracks | null>;
  survey(tracks: Tracks): Promise<Survey>;
  frames(tracks: Tracks, runs: readonly Run[]): Promise<Frames>;
}

/** Stash streams only a scene's primary file, so a file may be readable only while `use` runs. */
export interface Video {
  id: string;
  visit<Result>(use: (reader: Reader) => Promise<Result>): Promise<Result>;
}
