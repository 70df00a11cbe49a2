// Two videos of one length, compared tile by tile.
import { SAME_LENGTH_SECONDS } from '../../copies/alignment.js';
import {
  agreements,
  correlation,
  differByBlank,
  distance,
  isBlank,
  LEAST_AGREEING,
  shareAgreeing,
  showOneFilm,
  UNLIKE,
} from '../likeness.js';
import { agreeThroughout, LEAST_MOMENTS, median, momentsOn, type Tiles } from './tiles.js';

/** Within this, the tiles of two sheets show the same frames. */
export const EQUAL_LENGTH_SECONDS = 0.1;
const UNLIKE_RUN = 6;
/** A tile stands out if it lies so much further from the other sheet's than is usual for the pair. */
const STANDS_OUT = { times: 2, more: 0.5 };
/** Where so many tiles lie so close, both sheets were cut at the very same frames. */
const SAME_FRAME = { share: 0.85, distance: 0.1 };
/** Two tiles of one shot lie less far apart than this share of the step across a cut. */
const SAME_SHOT = 0.7;

/**
 * Sheets with unequal numbers of tiles have hardly a moment in common. Each tile of the sparser sheet is set against
 * the one nearest in time. In fast footage those differ though the film is the same, so `different` means only that
 * nothing shows it, and ffmpeg has the last word.
 */
function compareUneven(short: Tiles, long: Tiles): 'same' | 'different' | undefined {
  const [sparse, dense] = short.frames.length < long.frames.length ? [short, long] : [long, short];
  const moments = momentsOn(dense, sparse, { offset: 0, speed: 1 }, Infinity);
  const found = agreements(moments);
  const closest = moments.slice(0, Math.max(moments.length / 3, LEAST_MOMENTS));
  if (showOneFilm(moments, found) || agreeThroughout(closest, 0, short.duration)) return 'same';
  return shareAgreeing(found) < LEAST_AGREEING ? 'different' : undefined;
}

/**
 * A sound track that outlasts the picture moves the later tiles by an unknown fraction of a second, so it takes more
 * than some disagreement to call the two different.
 */
export function compareLevel(short: Tiles, long: Tiles): 'same' | 'different' | undefined {
  const isSameLength = long.duration - short.duration <= SAME_LENGTH_SECONDS;
  if (!isSameLength) return undefined;
  if (short.frames.length !== long.frames.length) return compareUneven(short, long);
  const moments = short.frames.map((a, tile) => ({ seconds: tile * short.step, a, b: long.frames[tile] ?? a }));
  const found = agreements(moments);
  const isUnlike = moments.map(({ a, b }, at) => found[at] === 'differs' && correlation(a, b) < UNLIKE);
  const hasUnlikeRun = isUnlike.map(Number).join('').includes('1'.repeat(UNLIKE_RUN));
  const halves = [found.slice(0, found.length >> 1), found.slice(found.length >> 1)].map(shareAgreeing);
  const leastInBoth = long.duration - short.duration < EQUAL_LENGTH_SECONDS ? LEAST_AGREEING : 0.5;
  if (hasUnlikeRun || halves.every((share) => share < leastInBoth)) return 'different';
  return showOneFilm(moments, found) ? 'same' : undefined;
}

/** Whether one sheet shows the picture before a cut, and the other the picture after it. */
function liesAtCut(short: Tiles, long: Tiles, tile: number, apart: number): boolean {
  const goesOn = ({ frames }: Tiles, step: number): boolean => {
    const [at, beside] = [frames[tile], frames[tile + step]];
    return !at || !beside || isBlank(at) || distance(at, beside) < SAME_SHOT * apart;
  };
  return [-1, 1].some((step) => goesOn(short, step) && goesOn(long, -step));
}

/** `isGap`: no slip of a frame accounts for it. */
type UnlikeStretch = { from: number; to: number; isGap: boolean };

/** Of two sheets that agree as a whole, the stretches whose tiles do not, the longest first. */
export function unlikeStretches(short: Tiles, long: Tiles): UnlikeStretch[] {
  if (short.frames.length !== long.frames.length) return [];
  const distances = short.frames.map((a, tile) => {
    const b = long.frames[tile] ?? a;
    return isBlank(a) || isBlank(b) ? Number(differByBlank(a, b)) * Math.SQRT2 : distance(a, b);
  });
  const limit = STANDS_OUT.times * median(distances) + STANDS_OUT.more;
  const showSameFrames =
    distances.filter((each) => each < SAME_FRAME.distance).length >= SAME_FRAME.share * distances.length;
  const marks = distances.map((each) => Number(each > limit)).join('');
  return [...marks.matchAll(/1+/g)]
    .sort((x, y) => y[0].length - x[0].length)
    .map(({ index, 0: { length } }) => ({
      from: Math.max(index - 0.5, 0) * short.step,
      to: (index + length - 0.5) * short.step,
      isGap:
        long.duration - short.duration < EQUAL_LENGTH_SECONDS &&
        (length > 1 || (showSameFrames && !liesAtCut(short, long, index, distances[index] ?? 0))),
    }));
}
