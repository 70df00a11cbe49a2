import type { Orientation } from '../../copies/alignment.js';
import type { Frame } from '../likeness.js';

/** A video whose frames can be read. Each reading costs a run of ffmpeg. */
export interface Footage {
  duration: number;
  frameRate: number;
  /** Frame i shows second `from` + i / `perSecond`. It throws `Unreadable` where nothing can be told. */
  read(from: number, seconds: number, perSecond: number, orientation?: Orientation): Promise<Frame[]>;
}

export class Unreadable extends Error {}

export async function unlessUnreadable<Result>(reading: Promise<Result>): Promise<Result | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  }
}
