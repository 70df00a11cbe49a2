// Two videos of one length, compared tile by tile.
import { SAME_LENGTH_SECONDS } from '../../copies/alignment.js';
import { agreements, correlation, LEAST_AGREEING, shareAgreeing, showOneFilm, UNLIKE } from '../likeness.js';
import { agreeThroughout, LEAST_MOMENTS, momentsOn, type Tiles } from './tiles.js';

/** Within this, the tiles of two sheets show the same frames. */
export const EQUAL_LENGTH_SECONDS = 0.1;
const UNLIKE_RUN = 6;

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
