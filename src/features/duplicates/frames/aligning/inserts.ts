// Whether a stretch that only one video shows was put into it, or else was cut out of the other.
import { type Alignment, LONGEST_FILLER_SECONDS } from '../../copies/alignment.js';
import { distance, type Frame, isBlank } from '../likeness.js';
import { median, type Tiles } from './tiles.js';

/** Its first and its last tile. */
type Gap = { first: number; last: number };

// Distances between frames.
const UNRELATED = 1;
const LEAST_SPLICE = 0.4;
const LEAST_STRANGENESS = 0.1;

/** Two blank frames are alike. */
const apart = (a: Frame, b: Frame): number => (isBlank(a) && isBlank(b) ? 0 : distance(a, b));

/** The tiles of each stretch that lies between two segments, and is short enough for an advert. */
export function gapsIn({ segments }: Alignment, { step }: Tiles): Gap[] {
  return segments.slice(1).flatMap(({ from }, at) => {
    const start = segments[at]?.to ?? from;
    const [first, last] = [Math.ceil(start / step), Math.floor(from / step)];
    return first <= last && from - start <= LONGEST_FILLER_SECONDS ? { first, last } : [];
  });
}

/** Whether a shot breaks off at the gap, and goes on after it. Its ends may be a tile out. */
export function isSpliced({ frames }: Tiles, { first, last }: Gap): boolean {
  const margins = [-1, 0, 1].flatMap((early) =>
    [-1, 0, 1].map((late) => {
      const [before, start, end, after] = [first + early - 1, first + early, last + late, last + late + 1].map(
        (tile) => frames[tile],
      );
      if (!before || !start || !end || !after || first + early > last + late || isBlank(before)) return 0;
      return Math.min(apart(before, start), apart(end, after), UNRELATED) - apart(before, after);
    }),
  );
  return Math.max(...margins) >= LEAST_SPLICE;
}

/** Whether a gap is clearly less like the rest of the video than any other stretch of its length is. */
export function isForeign({ frames }: Tiles, { first, last }: Gap): boolean {
  const length = last - first + 1;
  const distances = frames.map((a) => frames.map((b) => apart(a, b)));
  const isOutside = (tile: number, start: number): boolean => tile < start - 1 || tile > start + length;
  const strangenessAt = (start: number): number =>
    median(
      distances
        .slice(start, start + length)
        .map((row) => Math.min(...row.filter((_, tile) => isOutside(tile, start) && isOutside(tile, first)))),
    );
  const starts = [...frames.keys()].filter(
    (start) => start + length < first || (start > last + 1 && start + length <= frames.length),
  );
  return starts.length > length && strangenessAt(first) - Math.max(...starts.map(strangenessAt)) >= LEAST_STRANGENESS;
}
