import { type Orientation, UPRIGHT } from '../../copies/alignment.js';
import { agreements, type Frame, frameOf, type Moment, shareAgreeing, showOneFilm } from '../likeness.js';
import type { Signature } from '../signature.js';
import { oriented } from '../thumbnails.js';

/** A sheet, ready to be compared. Frame i shows second i × `step`. */
export interface Tiles {
  duration: number;
  step: number;
  frames: Frame[];
}

/** Second t of one video is second `offset` + t × `speed` of the other. */
export type Line = { offset: number; speed: number };

/** A copy may play this much faster or slower, with a little to spare. */
export const MOST_SPEED = 1.33;
export const LEAST_MOMENTS = 8;

export const median = (all: readonly number[]): number => all.toSorted((a, b) => a - b)[all.length >> 1] ?? 0;

export const timeOn = ({ offset, speed }: Line, seconds: number): number => offset + seconds * speed;
export const ownTimeOn = ({ offset, speed }: Line, seconds: number): number => (seconds - offset) / speed;

export function tilesOf({ duration, tiles }: Signature, orientation: Orientation = UPRIGHT): Tiles {
  return { duration, step: duration / tiles.length, frames: tiles.map((tile) => frameOf(oriented(tile, orientation))) };
}

/** Most copies begin or end where the original does, and that tells the offset better than any tile. */
export function usualOffsets(duration: number, otherDuration: number, speed: number): number[] {
  return [0, otherDuration - speed * duration];
}

/** Each tile of `sparse` with the tile of `dense` that lies nearest to it in time, closest first. */
export function momentsOn(dense: Tiles, sparse: Tiles, line: Line, widestGap: number): Moment[] {
  return sparse.frames
    .flatMap((b, tile) => {
      const seconds = ownTimeOn(line, tile * sparse.step);
      const nearest = Math.round(seconds / dense.step);
      const [a, gap] = [dense.frames[nearest], Math.abs(seconds - nearest * dense.step)];
      return a && gap <= widestGap ? [{ seconds, a, b, gap }] : [];
    })
    .sort((x, y) => x.gap - y.gap);
}

/** Most moments must agree, in every third of the stretch: shared titles agree at the ends alone. */
export function agreeThroughout(moments: readonly Moment[], from: number, to: number): boolean {
  if (moments.length < LEAST_MOMENTS) return false;
  const found = agreements(moments);
  const thirdOf = (at: number): number =>
    Math.min(Math.floor((3 * ((moments[at]?.seconds ?? 0) - from)) / (to - from)), 2);
  return (
    showOneFilm(moments, found) &&
    [0, 1, 2].every((third) => shareAgreeing(found.filter((_, at) => thirdOf(at) === third)) >= 0.5)
  );
}
