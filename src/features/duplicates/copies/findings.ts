// The ways in which two videos can differ, and what each means for the choice between them.

export type ComparisonHold = 'worse_picture' | 'picture_differs' | 'sound_differs' | 'tracks_lost';

/**
 * - `loss`: one file lacks something, and may not replace the other.
 * - `slight`: one file is a little the worse. That settles the choice where nothing else does, and holds nothing.
 * - `doubt`: it cannot be told which is right, so both stay.
 * - `shade`: the same, but so small that it counts only if the file that would go has the equal picture otherwise.
 */
type Weight = 'loss' | 'slight' | 'doubt' | 'shade';

/** Their sentences are in prompts/duplicates/findings.njk. */
export const KINDS = {
  unplayable: ['picture_differs', 'doubt'],
  unlike: ['picture_differs', 'doubt'],
  damaged: ['picture_differs', 'loss'],
  shorter: ['picture_differs', 'loss'],
  frozen: ['picture_differs', 'loss'],
  blank: ['picture_differs', 'loss'],
  stretch: ['picture_differs', 'doubt'],
  patch: ['picture_differs', 'doubt'],
  framing: ['picture_differs', 'doubt'],
  shape: ['picture_differs', 'doubt'],
  colour: ['picture_differs', 'doubt'],
  sharpened: ['picture_differs', 'doubt'],
  grainy: ['picture_differs', 'doubt'],
  unclear: ['picture_differs', 'doubt'],
  tone: ['picture_differs', 'shade'],
  interlaced: ['picture_differs', 'shade'],
  marked: ['worse_picture', 'loss'],
  smaller: ['worse_picture', 'loss'],
  upscaled: ['worse_picture', 'loss'],
  blurred: ['worse_picture', 'loss'],
  softer: ['worse_picture', 'loss'],
  blocky: ['worse_picture', 'loss'],
  cropped: ['worse_picture', 'loss'],
  colourless: ['worse_picture', 'loss'],
  fewer_frames: ['worse_picture', 'loss'],
  out_of_order: ['worse_picture', 'loss'],
  barely_softer: ['worse_picture', 'slight'],
  bordered: ['worse_picture', 'slight'],
  trimmed: ['picture_differs', 'slight'],
  faulty: ['picture_differs', 'slight'],
  other_sound: ['sound_differs', 'doubt'],
  altered_sound: ['sound_differs', 'doubt'],
  out_of_step: ['sound_differs', 'doubt'],
  hiss: ['sound_differs', 'doubt'],
  loudness: ['sound_differs', 'doubt'],
  silent: ['sound_differs', 'loss'],
  muffled: ['sound_differs', 'loss'],
  thin: ['sound_differs', 'loss'],
  less_treble: ['sound_differs', 'slight'],
  audio_track: ['tracks_lost', 'loss'],
  channels: ['tracks_lost', 'loss'],
  subtitles: ['tracks_lost', 'loss'],
  chapters: ['tracks_lost', 'loss'],
  attachments: ['tracks_lost', 'loss'],
  video_track: ['tracks_lost', 'loss'],
  feature: ['tracks_lost', 'loss'],
  bit_depth: ['tracks_lost', 'loss'],
} as const satisfies Record<string, [ComparisonHold, Weight]>;

export type Kind = keyof typeof KINDS;

export type Details = {
  kind: Kind;
  /** When it shows, and up to when. */
  seconds?: number;
  until?: number;
  /** In shares of the picture. */
  place?: Record<'x' | 'y' | 'width' | 'height', number>;
  /** How much, in the unit that the kind's sentence gives. */
  amount?: number;
  /** A language's code, or the name of a feature. */
  name?: string;
};

/** A difference between a keeper and a spare. `seconds` and `until` are those of the file that it is `of`, or else the keeper's. */
export type Finding = Details & { of?: 'keeper' | 'spare'; other_seconds?: number };

/** Why a pair was not compared. None of these says anything about a file's worth. */
export type Failure = 'no_ffmpeg' | 'no_time' | 'transcode' | 'changed' | 'stream' | 'ffmpeg' | 'decoder';
