import { sum } from '../../../common/lists.js';
import {
  agreements,
  correlation,
  distance,
  type Frame,
  frameOf,
  isBlank,
  LEAST_AGREEING,
  type Moment,
  shareAgreeing,
  showOneFilm,
  UNLIKE,
} from './likeness.js';
import type { Signature } from './signature.js';
import { mirror } from './thumbnails.js';

/** Second t of the shorter video is second t + `offset` of the longer. */
export type Alignment = { offset: number; mirrored: boolean };

export type SheetVerdict =
  | ({ kind: 'same' } & Alignment)
  /** As long as each other, and shown to be different films. */
  | { kind: 'different' }
  /** Some tiles match, and the others lie too far apart in time to tell. The likeliest alignment comes first. */
  | { kind: 'unconfirmed'; guesses: Alignment[] }
  | { kind: 'unrelated' };

/** Lengths that differ by no more count as the same. */
export const SAME_LENGTH_SECONDS = 2;
/** Within this, the tiles of two sheets show the same frames. */
export const EQUAL_LENGTH_SECONDS = 0.1;
export const LEAST_OVERLAP = 0.5;

const LEAST_MOMENTS = 8;
/** Two tiles that lie further apart in time say nothing about each other. */
const WIDEST_GAP_SECONDS = 1.5;
/** Between tiles that lie further apart, an offset could be seconds out. */
const WIDEST_STEP_SECONDS = 4;
const MOST_GUESSES = 3;
const LEAST_VOTES = 0.1;
const UNLIKE_RUN = 6;

interface Sheet {
  duration: number;
  step: number;
  frames: Frame[];
}

interface Vote {
  offset: number;
  weight: number;
}

function sheetOf({ duration, tiles }: Signature, mirrored = false): Sheet {
  return {
    duration,
    step: duration / tiles.length,
    frames: tiles.map((tile) => frameOf(mirrored ? mirror(tile) : tile)),
  };
}

/** The share of the shorter video that the longer shows too. */
export function overlapOf(shorter: number, longer: number, offset: number): number {
  return Math.max(Math.min(shorter, longer - offset) - Math.max(0, -offset), 0) / shorter;
}

/** Each tile of the longer video names its most similar tile, and counts for more the less like it the others are. */
function votesOf(short: Sheet, long: Sheet): Vote[] {
  return long.frames.flatMap((frame, tile): Vote[] => {
    if (isBlank(frame)) return [];
    const distances = short.frames.map((other) => distance(frame, other));
    const least = Math.min(...distances);
    const best = distances.indexOf(least);
    const reach = Math.min(Math.max(2, long.step / short.step), short.frames.length / 4);
    const rival = Math.min(...distances.filter((_, at) => Math.abs(at - best) > reach), 1);
    if (least >= rival) return [];
    // Where the picture changes slowly, the moment lies between two tiles, nearer to the more similar.
    const [before = 2, after = 2] = [distances[best - 1], distances[best + 1]];
    const between = (before - after) / (2 * (Math.max(before, after) - least) || 1);
    return [
      { offset: tile * long.step - (best + between) * short.step, weight: (1 - least / rival) ** 2 * (1 - least) },
    ];
  });
}

/** The votes of tiles that are nearly equal tell the offset best, so they count for much more here. */
function middleOf(votes: readonly Vote[]): number {
  let left = sum(votes.map(({ weight }) => weight ** 4)) / 2;
  for (const { offset, weight } of votes.toSorted((a, b) => a.offset - b.offset)) {
    left -= weight ** 4;
    if (left <= 0) return offset;
  }
  return 0;
}

function likeliestOffsets(short: Sheet, long: Sheet): Vote[] {
  const offsets: Vote[] = [];
  const isNear = (a: Vote, b: Vote): boolean => Math.abs(a.offset - b.offset) <= Math.max(short.step, 2);
  const weightOf = (votes: readonly Vote[]): number => sum(votes.map(({ weight }) => weight));
  let votes = votesOf(short, long).filter(
    ({ offset }) => overlapOf(short.duration, long.duration, offset) >= LEAST_OVERLAP,
  );
  while (votes.length > 0 && offsets.length < MOST_GUESSES) {
    const open = votes;
    const clusters = open.map((centre) => open.filter((vote) => isNear(vote, centre)));
    const cluster = clusters.reduce((best, each) => (weightOf(each) > weightOf(best) ? each : best));
    offsets.push({ offset: middleOf(cluster), weight: weightOf(cluster) });
    votes = open.filter((vote) => !cluster.includes(vote));
  }
  return offsets;
}

/** Each tile of the longer video with the tile that lies nearest to it in time, closest first. */
function momentsAt(short: Sheet, long: Sheet, offset: number, widestGap = WIDEST_GAP_SECONDS): Moment[] {
  return long.frames
    .flatMap((b, tile) => {
      const seconds = tile * long.step - offset;
      const nearest = Math.round(seconds / short.step);
      const [a, gap] = [short.frames[nearest], Math.abs(seconds - nearest * short.step)];
      return a && gap <= widestGap ? [{ seconds, a, b, gap }] : [];
    })
    .sort((x, y) => x.gap - y.gap);
}

/** Most moments must agree, in every third of the overlap: shared titles agree at the ends alone. */
function agreeThroughout(moments: readonly Moment[], from: number, to: number): boolean {
  if (moments.length < LEAST_MOMENTS) return false;
  const found = agreements(moments);
  const thirdOf = (at: number): number =>
    Math.min(Math.floor((3 * ((moments[at]?.seconds ?? 0) - from)) / (to - from)), 2);
  return (
    showOneFilm(moments, found) &&
    [0, 1, 2].every((third) => shareAgreeing(found.filter((_, at) => thirdOf(at) === third)) >= 0.5)
  );
}

function isSettled(short: Sheet, long: Sheet, offset: number): boolean {
  if (short.step > WIDEST_STEP_SECONDS && !usualOffsets(short, long).includes(offset)) return false;
  const moments = momentsAt(short, long, offset);
  const [from, to] = [Math.max(0, -offset), Math.min(short.duration, long.duration - offset)];
  // In fast footage only the closest tiles agree.
  const closest = moments.slice(0, Math.max(moments.length / 3, 1.5 * LEAST_MOMENTS));
  return agreeThroughout(closest, from, to) || agreeThroughout(moments, from, to);
}

/**
 * Videos of one length whose sheets have unequal numbers of tiles, and so hardly a moment in common. Each tile of the
 * sparser sheet is set against the one nearest in time. In fast footage those differ though the film is the same, so
 * `different` means only that nothing shows it, and ffmpeg has the last word.
 */
function compareUneven(short: Sheet, long: Sheet): 'same' | 'different' | undefined {
  const [sparse, dense] = short.frames.length < long.frames.length ? [short, long] : [long, short];
  const moments = momentsAt(dense, sparse, 0, Infinity);
  const found = agreements(moments);
  const closest = moments.slice(0, Math.max(moments.length / 3, LEAST_MOMENTS));
  if (showOneFilm(moments, found) || agreeThroughout(closest, 0, short.duration)) return 'same';
  return shareAgreeing(found) < LEAST_AGREEING ? 'different' : undefined;
}

/**
 * Videos of one length, tile by tile. A sound track that outlasts the picture moves the later tiles by an unknown
 * fraction of a second, so it takes more than some disagreement to call the two different.
 */
function compareLevel(short: Sheet, long: Sheet): 'same' | 'different' | undefined {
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

/** Most copies begin or end where the original does, and that tells the offset better than any tile. */
export function usualOffsets(shorter: { duration: number }, longer: { duration: number }): number[] {
  return [0, longer.duration - shorter.duration];
}

function rounded(short: Sheet, long: Sheet, offset: number): number {
  return usualOffsets(short, long).find((each) => Math.abs(each - offset) <= Math.min(short.step / 3, 1)) ?? offset;
}

export function compareSheets(shorter: Signature, longer: Signature): SheetVerdict {
  const [plain, long] = [sheetOf(shorter), sheetOf(longer)];
  const level = compareLevel(plain, long);
  if (level === 'same') return { kind: 'same', offset: 0, mirrored: false };
  const flipped = sheetOf(shorter, true);
  if (compareLevel(flipped, long) === 'same') return { kind: 'same', offset: 0, mirrored: true };

  const guesses = [plain, flipped]
    .flatMap((short) => likeliestOffsets(short, long).map((vote) => ({ ...vote, short, mirrored: short === flipped })))
    .map((guess) => ({ ...guess, offset: rounded(guess.short, long, guess.offset) }))
    .filter(({ offset, weight }) => weight >= LEAST_VOTES && !(level === 'different' && Math.abs(offset) < 0.3))
    .sort((a, b) => b.weight - a.weight)
    .slice(0, MOST_GUESSES);
  const settled = guesses.find(({ short, offset }) => isSettled(short, long, offset));
  if (settled) return { kind: 'same', offset: settled.offset, mirrored: settled.mirrored };
  if (level === 'different') return { kind: 'different' };
  if (guesses.length === 0) return { kind: 'unrelated' };
  return { kind: 'unconfirmed', guesses: guesses.map(({ offset, mirrored }) => ({ offset, mirrored })) };
}
