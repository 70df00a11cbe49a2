// Which of two videos the other was made from. An edit leaves a jump in the copy, where the original runs on.
import { sum } from '../../../../common/lists.js';
import { type Alignment, reversed, type Segment, speedOf } from '../../copies/alignment.js';
import { changeBetween, distance, type Frame, isBlank } from '../likeness.js';
import type { Footage } from './footage.js';
import { median, type Tiles } from './tiles.js';

/** An end of a segment that lies this near to the video's own is no edit. */
const RIM_SECONDS = 1.5;
/** A sure sign counts 1. The shorter video needs a clearer lead, since keeping it in error would lose footage. */
const LEAST_LEAD = { longer: 0.3, shorter: 0.6 };
const SLOWED_SIGN = 3;
/** A jump is looked for this near to an edit, and set against the movement in the seconds around. */
const NEAR_SECONDS = 0.3;
const AROUND_SECONDS = 1;
const MOST_FRAMES_PER_SECOND = 30;
const COUNTED_FRAMES = 150;
const USUAL_RATES = [23.976, 24, 25, 29.97, 30, 48, 50, 59.94, 60];

type Signs = { duration: number; signs: number };

function editsIn({ segments }: Alignment, duration: number): number[] {
  return segments.flatMap(({ from, to }) => [from, to]).filter((at) => at > RIM_SECONDS && at < duration - RIM_SECONDS);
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

/** Adds `original` where the tiles on both sides of the edits show it. */
export function withOriginalByTiles(alignment: Alignment, own: Tiles, other: Tiles): Alignment {
  const slack = Math.max(own.step, other.step) / 2;
  const signsFor = ({ duration, step, frames }: Tiles, toCopy: Alignment): Signs => {
    const across = (at: number): number =>
      smoothness(frames[Math.floor((at - slack) / step)], frames[Math.ceil((at + slack) / step)]);
    return { duration, signs: sum(editsIn(toCopy, duration).map(across)) };
  };
  return withOriginal(alignment, signsFor(own, alignment), signsFor(other, reversed(alignment)));
}

async function smoothnessAt(footage: Footage, seconds: number): Promise<number> {
  const [from, rate] = [seconds - AROUND_SECONDS, Math.min(footage.frameRate, MOST_FRAMES_PER_SECOND)];
  const frames = await footage.read(from, 2 * AROUND_SECONDS, rate);
  const steps = frames.slice(1).map((frame, at) => smoothness(frames[at], frame));
  const near = steps.filter((_, at) => Math.abs(from + (at + 1) / rate - seconds) <= NEAR_SECONDS);
  const least = near.length > 0 ? Math.min(...near) : 0;
  // Before a fixed camera, even a cut changes little.
  const [, , usual = median(steps)] = steps.toSorted((a, b) => a - b);
  return 1 - least > 2.5 * (1 - usual) + 0.03 ? 0 : least;
}

/** The share of the frames that repeat the one before, amid movement. */
async function shareRepeated(footage: Footage, { from, to }: Segment): Promise<number> {
  const frames = await footage.read((from + to) / 2, COUNTED_FRAMES / footage.frameRate, footage.frameRate);
  const changes = frames.slice(1).map((frame, at) => changeBetween(frames[at] ?? frame, frame));
  const isRepeat = (change: number, at: number): boolean =>
    change < 0.4 * Math.min(changes[at - 1] ?? 0, changes[at + 1] ?? 0);
  return changes.filter(isRepeat).length / (changes.length || 1);
}

/** A film that is slowed down either repeats frames, or keeps them all at an odd rate. */
async function isSlowedDown(slow: Footage, fast: Footage, alignment: Alignment): Promise<boolean> {
  const [[segment], [inFast]] = [alignment.segments, reversed(alignment).segments];
  if (!segment || !inFast || speedOf(segment) > 0.98) return false;
  const isUsual = ({ frameRate }: Footage): boolean => USUAL_RATES.some((rate) => Math.abs(rate - frameRate) < 0.02);
  if (Math.abs(slow.frameRate / fast.frameRate - speedOf(segment)) < 0.005) return isUsual(fast) && !isUsual(slow);
  const expected = 1 - speedOf(segment);
  return (await shareRepeated(slow, segment)) - 2 * (await shareRepeated(fast, inFast)) >= expected / 3;
}

/** Adds `original` where the frames show it. */
export async function withOriginalByFrames(alignment: Alignment, own: Footage, other: Footage): Promise<Alignment> {
  const signsFor = async (footage: Footage, copy: Footage, toCopy: Alignment): Promise<Signs> => {
    let signs = (await isSlowedDown(copy, footage, reversed(toCopy))) ? SLOWED_SIGN : 0;
    for (const at of editsIn(toCopy, footage.duration)) signs += await smoothnessAt(footage, at);
    return { duration: footage.duration, signs };
  };
  return withOriginal(
    alignment,
    await signsFor(own, other, alignment),
    await signsFor(other, own, reversed(alignment)),
  );
}
