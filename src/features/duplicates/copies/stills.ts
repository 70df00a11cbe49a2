// What is known of still pictures, as plain data for the judge.

/** Why a file gives no picture to compare. */
export type Undecodable = 'damaged' | 'huge' | 'moving' | 'unknown_format';

/** Degrees clockwise, after mirroring. */
export type Turn = { turned: number; mirrored: boolean };

/** What a file may hold besides the levels of its pixels. */
export type Extra = 'camera_data' | 'transparency' | 'deep_colour' | 'colour_profile' | 'attachment';

export type StillFacts = {
  /** As the picture is shown. */
  width: number;
  height: number;
  format: string;
  extras: Extra[];
  /** When the camera says that it was taken: the second, and its fraction. Each is empty if unknown. */
  taken: [string, string];
};
