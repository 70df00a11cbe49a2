// What is known of still pictures, as plain data for the judge.

/** Why a file gives no picture to compare. */
export type Undecodable = 'damaged' | 'huge' | 'moving' | 'unknown_format';

/** Degrees clockwise, after mirroring. */
export type Turn = { turned: number; mirrored: boolean };

/** What a file may hold besides the levels of its pixels. */
export type Extra = 'camera_data' | 'transparency' | 'deep_colour' | 'colour_profile' | 'attachment' | 'text';

export type StillFacts = {
  /** As the picture is shown. */
  width: number;
  height: number;
  format: string;
  extras: Extra[];
  /** What another file must have piece by piece: each caption, field of the camera's, or block that we do not know. */
  pieces: { extra: Extra; digest: string }[];
  /** When the camera says that it was taken: the second, and its fraction. Each is empty if unknown. */
  taken: [string, string];
};

/** `not_served`: Stash cannot read the file. `changed`: it has other bytes than when it was scanned. */
export type NotCompared = Undecodable | 'not_served' | 'changed' | 'decoder_failed';

/** Why two files do not show one picture. */
export type Difference = 'shape' | 'content' | 'spot' | 'colour' | 'levels' | 'mirrored' | 'turned' | 'other_shot';

/** Why one of two files of a picture is the lesser. */
export type Shortfall = 'smaller' | 'upscaled' | 'recompressed';

/** What comparing the pixels of two files has shown. */
export type StillOutcome =
  | { is: 'alike' }
  /** `lesser` is 0 for the first file, and 1 for the second. */
  | { is: 'unequal'; lesser: 0 | 1; why: Shortfall }
  | { is: 'different'; why: Difference; place?: { x: number; y: number; width: number; height: number } }
  /** They show one picture, but do not prove which was made from which. `lesser` is the likelier copy. */
  | { is: 'unclear'; lesser?: 0 | 1 };

export type StillComparison = { facts: [StillFacts, StillFacts]; outcome: StillOutcome };

export function swapped({ facts: [first, second], outcome }: StillComparison): StillComparison {
  const lesser = 'lesser' in outcome && { lesser: outcome.lesser === 0 ? (1 as const) : (0 as const) };
  return { facts: [second, first], outcome: { ...outcome, ...lesser } };
}
