// Finds how two files lie to each other, in the picture and in time, from a few decoded places.
import { type Both, both } from '../measurements.js';
import { type Framing, fitFraming, sharedBoxes } from '../picture/framing.js';
import { spreadOf } from '../picture/levels.js';
import { resample, WHOLE } from '../picture/plane.js';
import type { Frame } from '../reader.js';
import { correlation, lowest, mean, range } from '../statistics.js';
import { apart, closestPair, type Sketch, sketchesOf } from './looks.js';
import type { Place } from './places.js';

const FITTED_MOMENTS = 3;
const JUDGED_AT = { width: 160, height: 96 };
const SAME_PICTURE = 0.85;
/** The picture of a copy with the same framing is at least this alike. */
const SAME_FRAMING = 0.99;
const REACH_SECONDS = 0.6;

/** What both files gave at one place. */
export type Seen = Place & Record<'thumbnails' | 'pictures', Both<Frame[]>>;

/** The frames at full size that show the same instant. */
export function matchedPictures({ pictures }: Seen, sketches: Both<Sketch[]>): Both<Frame> | undefined {
  const pictureAt = (side: 0 | 1, { seconds }: Frame): Frame | undefined =>
    pictures[side].find((each) => each.seconds === seconds);
  const pair = closestPair(both((side) => sketches[side].filter((sketch) => pictureAt(side, sketch))));
  const [a, b] = pair ? both((side) => pictureAt(side, pair[side])) : [];
  return a && b && [a, b];
}

function likeness(pair: Both<Frame>, framing: Framing): number {
  const boxes = sharedBoxes(framing);
  return correlation(...both((side) => resample(pair[side].picture.luma, JUDGED_AT, boxes[side]).pixels));
}

/** One framing for the whole film. Undefined if the two show other pictures under any. */
export function findFraming(seen: readonly Seen[]): Framing | undefined {
  const contrastOf = ([frame]: Both<Frame>): number => spreadOf(resample(frame.picture.luma, JUDGED_AT).pixels);
  const pairs = seen
    .map((each) => matchedPictures(each, sketchesOf(each.isMoment ? each.thumbnails : [[], []], WHOLE)))
    .filter((pair) => pair !== undefined)
    .map((pair) => ({ pair, contrast: contrastOf(pair) }))
    .sort((x, y) => y.contrast - x.contrast)
    .slice(0, 2 * FITTED_MOMENTS);
  const scored = (framing: Framing): { framing: Framing; scores: number[] } => ({
    framing,
    scores: pairs.map(({ pair }) => likeness(pair, framing)),
  });
  const tried = [scored(WHOLE)];
  for (const { pair } of pairs.slice(0, FITTED_MOMENTS)) {
    const fit = scored(fitFraming(pair[0].picture.luma, pair[1].picture.luma));
    tried.push(fit);
    if (fit.framing === WHOLE && mean(fit.scores) > SAME_FRAMING) break;
  }
  const best = lowest(tried, ({ scores }) => -mean(scores));
  const isBlank = pairs.every(({ contrast }) => contrast < 2);
  return best && (isBlank || best.scores.some((score) => score > SAME_PICTURE)) ? best.framing : undefined;
}

/**
 * How many seconds later than expected the second file shows the same. It is 0 unless another shift fits clearly
 * better, as it is for a picture that stands still.
 */
export function findShift(looks: readonly { place: Place; sketches: Both<Sketch[]> }[], frameSeconds: number): number {
  const step = Math.min(frameSeconds, 0.1);
  const most = Math.round(REACH_SECONDS / step);
  const shifts = range(2 * most + 1).map((at) => (at - most) * step);
  const costs = looks.map(({ place: { spans }, sketches: [first, second] }) => {
    const costOf = (shift: number): number[] =>
      first.flatMap((a, at) => {
        const there = a.seconds - spans[0].from + spans[1].from + shift;
        const isInside = there >= spans[1].from && there <= spans[1].to && at % Math.ceil(first.length / 12) === 0;
        const b = isInside && lowest(second, ({ seconds }) => Math.abs(seconds - there));
        return b ? apart(a, b) : [];
      });
    const each = shifts.map(costOf).map((distances) => (distances.length > 0 ? mean(distances) : undefined));
    const worst = Math.max(...each.map((cost) => cost ?? 0));
    return each.map((cost) => Math.log((cost ?? worst) + 0.3));
  });
  const costAt = (at: number): number => mean(costs.map((each) => each[at] ?? 0));
  const best = lowest(range(shifts.length), costAt) ?? most;
  return costAt(best) < costAt(most) - 0.1 ? (shifts[best] ?? 0) : 0;
}
