// What comparing two videos gives: plain figures, with no verdict. findings/ reads them.
import type { Details, Failure } from '../copies/findings.js';
import type { Both, PictureMeasures } from './picture/measure.js';
import type { Box } from './picture/plane.js';

export type { Both };
/** The first file of a comparison, or the second. */
export type Side = 0 | 1;
export type Span = { from: number; to: number };

export const SIDES = [0, 1] as const;
export const otherSide = (side: Side): Side => (side === 0 ? 1 : 0);
export const both = <Value>(of: (side: Side) => Value): Both<Value> => [of(0), of(1)];

export interface VideoTrack {
  index: number;
  codec: string;
  /** In pixels, once the picture has been turned upright. */
  width: number;
  height: number;
  /** A pixel's width over its height, likewise. */
  pixelShape: number;
  rotation: number;
  bitDepth: number;
  isInterlaced: boolean;
  /** What a player needs to show it right, such as `HDR` or `spherical`. */
  features: string[];
}

export type AudioTrack = { index: number; channels: number; language?: string };
/** `wording` is a hash of the cues' lengths, which a change of container keeps. `seconds` is their mean time. */
export type Cues = { count: number; wording: number; seconds: number };
export type SubtitleTrack = { index: number; codec: string; language?: string; cues?: Cues };
export type Chapter = { seconds: number; title: string };

export interface Tracks {
  /** The time that the file calls its start. */
  start: number;
  /** Whether the container tells where its key frames lie. */
  isIndexed: boolean;
  /** The one that Stash plays. */
  video: VideoTrack;
  otherVideos: number;
  audio: AudioTrack[];
  subtitles: SubtitleTrack[];
  chapters: Chapter[];
  /** What tells each from others: a font's checksum, or a cover picture's format and size. */
  attachments: string[];
}

/** Both files at one time, in small frames. */
export interface Look extends Pick<PictureMeasures, 'error' | 'patch' | 'place' | 'levels' | 'colour'> {
  seconds: number;
  frames: Both;
  /** How much the picture changes from frame to frame, in levels a second. */
  travel: Both;
  /** The mean distance of the picture's levels from their mean. Near 0, it is blank. */
  contrast: Both;
}

/** The middle value over the moments, unless a field says otherwise. */
export interface PictureSummary extends Omit<PictureMeasures, 'patch' | 'place' | 'psnr'> {
  seconds: number;
  /** The share of the moments at which the second file has the more detail. */
  fuller: number;
  /** The shape of the shared part as the second file shows it, over that in the first. */
  shape: number;
  /** The share of each picture that the other shows too. */
  shared: Both;
  /** How many frames a second differ from the one before them, added up over the looks. */
  moves: Both;
  /** The second file's travel over the first's. Frames that are out of order make it longer. */
  travel: number;
  /** A patch that stays in one place throughout. `side` has it, if that can be told. */
  mark?: { place: Box; side?: Side };
  /** The worst of the moments, apart from that mark. */
  patches: Pick<Look, 'seconds' | 'patch' | 'error' | 'place'>[];
  usualLook: Pick<Look, 'error' | 'levels' | 'colour'>;
  /** Those least like the usual one, in order of time. */
  looks: Look[];
}

/** How unlike two tracks are, in dB, in the five seconds from a time. */
export type Unlikeness = { seconds: number; distance: number };
export type Apart = { usual: number; worst: Unlikeness[] };

/** An audio track of the first file, beside one of the second. */
export interface SoundMeasures {
  tracks: Both;
  /** How many seconds later it comes in the second file than the picture does. */
  lag: number;
  /** The second track's loudness over the first's, in dB. */
  gain: number;
  /** How unlike the two are, in dB: as a rule, and in the worst five seconds. */
  distance: number;
  worst: Unlikeness[];
  /** The same by their fine spectra, and by the height of their peaks. */
  tones: Apart;
  peaks: Apart;
  /** Where each is silent while the other is not, as a whole or in one channel. */
  silences: Both<(Span & { channel?: number })[]>;
  /** The times of dropouts and clicks that only one has. */
  glitches: number[];
  /** The lowest frequency, in Hz, from which each has far less treble than the other. */
  treble: Both<number | null>;
  /** Whether each has a steady hiss or whistle that the other has not. */
  hisses: Both<boolean>;
  /** Whether each has far less bass. */
  lacksBass: Both<boolean>;
  /** The largest change of one channel's loudness against the rest, in dB. */
  balance: number;
}

export interface FileMeasures {
  id: string;
  /** Null if ffprobe finds no video in the file. */
  tracks: Tracks | null;
  frameSeconds: number;
  /** Of the video alone. */
  bytesPerSecond: number;
  /** The stretches that its data is broken in. */
  damage: Span[];
  /** Where its frames differ from the other file's, though most are the very same. */
  altered: Span[];
  /** Whether ffmpeg met any fault in its data. */
  hasErrors: boolean;
  /** For each audio track, the channels that carry sound of their own. 0 for a silent track. */
  liveChannels: number[];
  /** What only the other file has, in the other's seconds. */
  lacks: Span[];
}

/** Times are the first file's, unless a field says otherwise. */
export interface Comparison {
  files: Both<FileMeasures>;
  /** How much later the second file shows the same frame. */
  offset: number;
  /** `same` where both hold the very same coded frames, and `unlike` where no frame of one was found in the other. */
  picture: PictureSummary | 'same' | 'unlike';
  sound: SoundMeasures[];
}

/** `side` is the file that it is said of, unless it is said of both. Times are the first file's. */
export type Difference = Details & { side?: Side };

export class NotCompared extends Error {
  constructor(readonly failure: Failure) {
    super(`The files were not compared: ${failure}`);
  }
}
