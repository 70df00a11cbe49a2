// Which of two videos the other was made from. An edit leaves a jump in the copy, where the original runs on.
import { sum } from '../../../../common/lists.js';
import { type Alignment, type Orientation, reversed, type Segment, speedOf, timeBy } from '../../copies/alignment.js';
import { changeBetween, distance, type Frame, isBlank } from '../likeness.js';
import type { Footage } from './footage.js';
import { gapsIn, isForeign, isSpliced } from './inserts.js';
import { median, type Tiles } from './tiles.js';

/** An end of a segment that lies this near to the video's own is no edit. */
const RIM_SECONDS = 1.5;
/** A sure sign counts 1. The shorter video needs a clearer lead, since keeping it in error would lose footage. */
const LEAST_LEAD = { longer: 0.3, shorter: 0.6 };
const SLOWED_SIGN = 3;
// Distances between frames.
const MOST_STEP = 1;
const LEAST_PARTING = 0.05;
/** A jump is looked for this near to an edit, and set against the movement in the seconds around. */
const NEAR_SECONDS = 0.3;
const AROUND_SECONDS = 1;
const MOST_FRAMES_PER_SECOND = 30;
const COUNTED_FRAMES = 150;
/** Shares of the length. Where nothing moves, no repeat can be seen. */
const COUNTED_PLACES = [0.5, 0.25, 0.75];

type Signs = { duration: number; signs: number };

const isInside = (seconds: number, duration: number): boolean =>
  seconds > RIM_SECONDS && seconds < duration - RIM_SECONDS;

function editsIn({ segments }: Alignment, duration: number): number[] {
  return segments.flatMap(({ from, to }) => [from, to]).filter((at) => isInside(at, duration));
}

function withOriginal(alignment: Alignment, own: Signs, other: Signs): Alignment {
  const leads = (a: Signs, b: Signs): boolean =>
    a.signs - b.signs >= LEAST_LEAD[a.duration < b.duration ? 'shorter' : 'longer'];
  if (leads(own, other)) return { ...alignment, original: 'own' };
  return leads(other, own) ? { ...alignment, original: 'other' } : alignment;
}

/** From 0 to 1. Two films that were joined may both be black at the seam, so a blank frame shows nothing. */
function smoothness(before: Frame | undefined, after: Frame | undefined): number {
  return before && after && !isBlank(before) && !isBlank(after) ? Math.max(1 - distance(before, after), 0) : 0;
}

/** Adds `original` where the tiles show it. */
export function withOriginalByTiles(alignment: Alignment, own: Tiles, other: Tiles): Alignment {
  const slack = Math.max(own.step, other.step) / 2;
  const signsFor = ({ duration, step, frames }: Tiles, copy: Tiles, toCopy: Alignment): Signs => {
    const across = (at: number): number =>
      smoothness(frames[Math.floor((at - slack) / step)], frames[Math.ceil((at + slack) / step)]);
    const putIn = gapsIn(reversed(toCopy), copy).filter((gap) => isSpliced(copy, gap) || isForeign(copy, gap));
    return { duration, signs: sum(editsIn(toCopy, duration).map(across)) + putIn.length };
  };
  return withOriginal(alignment, signsFor(own, other, alignment), signsFor(other, own, reversed(alignment)));
}

/** An advert that begins where a shot ends leaves no jump that the film lacks, so only its look can tell. */
export function withOriginalByLook(alignment: Alignment, own: Tiles, other: Tiles): Alignment {
  const signsFor = ({ duration }: Tiles, copy: Tiles, fromCopy: Alignment): Signs => ({
    duration,
    signs: gapsIn(fromCopy, copy).filter((gap) => isForeign(copy, gap)).length,
  });
  return withOriginal(alignment, signsFor(own, other, reversed(alignment)), signsFor(other, own, alignment));
}

const stepsOf = (frames: readonly Frame[]): number[] =>
  frames.slice(1).map((frame, at) => distance(frames[at] ?? frame, frame));

/** Before a fixed camera even a cut changes little, and in fast footage every step changes much. */
function isJump(step: number, around: readonly number[]): boolean {
  const [, , usual = median(around)] = around.toSorted((a, b) => b - a);
  return step > Math.min(2.5 * usual + 0.03, MOST_STEP);
}

/** From 0 to 1: whether a video runs on where the other ends. */
async function runsOnAt(footage: Footage, seconds: number): Promise<number> {
  const [from, rate] = [seconds - AROUND_SECONDS, Math.min(footage.frameRate, MOST_FRAMES_PER_SECOND)];
  const frames = await footage.read(from, 2 * AROUND_SECONDS, rate);
  const steps = frames.slice(1).map((frame, at) => 1 - smoothness(frames[at], frame));
  const near = steps.filter((_, at) => Math.abs(from + (at + 1) / rate - seconds) <= NEAR_SECONDS);
  const most = near.length > 0 ? Math.max(...near) : 1;
  return isJump(most, steps) ? 0 : 1 - most;
}

/**
 * Where both videos go on after their last common frame, the original's next frame is the more like it. Gives the
 * signs for each. `direction` is 1 at the end of a segment, and -1 at its start.
 */
async function signsAtParting(
  [own, other]: [Footage, Footage],
  orientation: Orientation,
  segment: Segment,
  direction: 1 | -1,
): Promise<[number, number]> {
  const [seconds, speed] = [direction === 1 ? segment.to : segment.from, speedOf(segment)];
  const [from, rate] = [seconds - AROUND_SECONDS, Math.min(own.frameRate, other.frameRate, MOST_FRAMES_PER_SECOND)];
  const outwards = (frames: Frame[]): Frame[] => (direction === 1 ? frames : frames.toReversed());
  const ours = outwards(await own.read(from, 2 * AROUND_SECONDS, rate, orientation));
  const theirs = outwards(await other.read(timeBy(segment, from), 2 * AROUND_SECONDS * speed, rate / speed));
  const apart = (one: Frame[], two: Frame[]): number[] =>
    one.map((frame, at) => Math.min(...two.slice(Math.max(at - 1, 0), at + 2).map((each) => distance(frame, each))));
  const signFor = (film: Frame[], copy: Frame[]): number => {
    const distances = apart(copy, film);
    const inside = median(distances.slice(0, distances.length / 3));
    const limit = inside + Math.max((median(distances.slice(-distances.length / 3)) - inside) / 2, LEAST_PARTING);
    const parting = distances.findLastIndex((each) => each <= limit) + 1;
    const [last, inCopy] = [copy[parting - 1], copy[parting]];
    if (!last || !inCopy || isBlank(last)) return 0;
    const near = film.slice(Math.max(parting - 2, 0), parting + 1).map((frame) => distance(frame, last));
    const common = Math.max(parting - 2, 0) + near.indexOf(Math.min(...near));
    const steps = stepsOf(film);
    const step = steps[common] ?? Infinity;
    return Number(!isJump(step, steps) && distance(last, inCopy) > 1.25 * step + LEAST_PARTING);
  };
  return [signFor(ours, theirs), signFor(theirs, ours)];
}

/** The share of the frames that repeat the one before, amid movement. */
async function shareRepeated(footage: Footage, { from, to }: Segment, place: number): Promise<number> {
  const frames = await footage.read(from + place * (to - from), COUNTED_FRAMES / footage.frameRate, footage.frameRate);
  const changes = frames.slice(1).map((frame, at) => changeBetween(frames[at] ?? frame, frame));
  const isRepeat = (change: number, at: number): boolean =>
    change < 0.4 * Math.min(changes[at - 1] ?? 0, changes[at + 1] ?? 0);
  return changes.filter(isRepeat).length / (changes.length || 1);
}

/** A film that is slowed down at the same frame rate repeats frames. */
async function isSlowedDown(slow: Footage, fast: Footage, alignment: Alignment): Promise<boolean> {
  const [[segment], [inFast]] = [alignment.segments, reversed(alignment).segments];
  if (!segment || !inFast || speedOf(segment) > 0.98) return false;
  const least = (1 - speedOf(segment)) / 3;
  for (const place of COUNTED_PLACES) {
    const repeated = await shareRepeated(slow, segment, place);
    if (repeated >= least && repeated - 2 * (await shareRepeated(fast, inFast, place)) >= least) return true;
  }
  return false;
}

/** Adds `original` where the frames show it. */
export async function withOriginalByFrames(alignment: Alignment, own: Footage, other: Footage): Promise<Alignment> {
  const signs = { own: 0, other: 0 };
  if (await isSlowedDown(other, own, reversed(alignment))) signs.own += SLOWED_SIGN;
  if (await isSlowedDown(own, other, alignment)) signs.other += SLOWED_SIGN;
  for (const segment of alignment.segments) {
    for (const direction of [-1, 1] as const) {
      const [ours, theirs] = direction === 1 ? [segment.to, segment.other_to] : [segment.from, segment.other_from];
      const [inOwn, inOther] = [isInside(ours, own.duration), isInside(theirs, other.duration)];
      const [forOwn, forOther] =
        inOwn && inOther
          ? await signsAtParting([own, other], alignment, segment, direction)
          : [inOwn ? await runsOnAt(own, ours) : 0, inOther ? await runsOnAt(other, theirs) : 0];
      signs.own += forOwn;
      signs.other += forOther;
    }
  }
  return withOriginal(
    alignment,
    { duration: own.duration, signs: signs.own },
    { duration: other.duration, signs: signs.other },
  );
}
