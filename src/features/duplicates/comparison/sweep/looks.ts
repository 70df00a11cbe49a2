// Compares what two files show during the same second, in small frames.
import { sum } from '../../../../common/lists.js';
import { type Both, both, type Look, otherSide, SIDES, type Span } from '../measurements.js';
import { type Framing, sharedBoxes } from '../picture/framing.js';
import { distance, spreadOf, withLevelsOf } from '../picture/levels.js';
import { blocksOf } from '../picture/patches.js';
import { colourIn, type FloatPlane, resample, resampler } from '../picture/plane.js';
import { type Frame, THUMBNAIL } from '../reader.js';
import { lowest, mean, quantile } from '../statistics.js';

/** Frames are told apart at this size, where an encoder's noise is gone. */
const SKETCH = { width: 48, height: 28 };
const COLOUR = { width: 16, height: 10 };
/** Below the thumbnails' size, so that both are smoothed alike whatever their framing. */
const COMPARED = { width: 100, height: 60 };
const BLOCK_SIDE = 4;
const BLANK = { ...COMPARED, pixels: new Uint8Array(COMPARED.width * COMPARED.height) };
/** The blocks of every look, in shares of the shared part. */
export const LOOK_BOXES = blocksOf(BLANK, BLANK, BLOCK_SIDE).map(({ box }) => box);
/** A frame's match is sought among so many on each side. */
export const RIM_FRAMES = 2;
/** A picture that changes less than this from frame to frame, in levels, stands still. */
const STILL = 0.5;

/** A frame stands out in its look if it lies so many times further from the other file than is usual, and so many levels. */
const STRAY = { times: 2, levels: 2 };

/** A frame's shared part, with its mean level taken out. `tone` is that level, and the means of its colour. */
export type Sketch = Frame & { pixels: Float32Array; tone: number[] };

export function sketchesOf(frames: Both<readonly Frame[]>, framing: Framing): Both<Sketch[]> {
  const boxes = sharedBoxes(framing);
  return both((side) => {
    const shrink = resampler(THUMBNAIL, SKETCH, boxes[side]);
    return frames[side].map(({ seconds, picture }) => {
      const { pixels } = shrink(picture.luma);
      const level = mean(pixels);
      for (let at = 0; at < pixels.length; at++) pixels[at] = (pixels[at] ?? 0) - level;
      return { seconds, picture, pixels, tone: [level, mean(picture.cb.pixels), mean(picture.cr.pixels)] };
    });
  });
}

/** The root of the mean square, which a small thing that moves raises more than noise does. */
export function apart({ pixels: a }: Sketch, { pixels: b }: Sketch): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += ((a[at] ?? 0) - (b[at] ?? 0)) ** 2;
  return Math.sqrt(total / a.length);
}

export function closestPair([first, second]: Both<readonly Sketch[]>): Both<Sketch> | undefined {
  return lowest(
    first.flatMap((a) => second.map((b): Both<Sketch> => [a, b])),
    ([a, b]) => apart(a, b),
  );
}

/**
 * The frame that the other file has least of, beside the nearest that it has. Where it has fewer frames, what it left
 * out may lie as far from them as they do from each other.
 */
function strayPair(sketches: Both<readonly Sketch[]>, moves: Both): Both<Sketch> | undefined {
  const gap = (a: Sketch, b: Sketch): number => apart(a, b) + distance(a.tone, b.tone);
  const matches = SIDES.flatMap((side) => {
    const others = sketches[otherSide(side)];
    const hasFewer = others.length < sketches[side].length - 1 || moves[otherSide(side)] < moves[side];
    const leap = hasFewer ? Math.max(0, ...others.slice(1).map((each, at) => gap(each, others[at] ?? each))) : 0;
    return sketches[side].flatMap((own) => {
      const next = others.findIndex(({ seconds }) => seconds > own.seconds);
      // The match of a frame at the rim may lie in the next look, which overlaps this one.
      const near = next < RIM_FRAMES ? [] : others.slice(next - RIM_FRAMES, next + RIM_FRAMES);
      const match = near.length === 2 * RIM_FRAMES && lowest(near, (other) => gap(own, other));
      if (!match) return [];
      const pair: Both<Sketch> = side === 0 ? [own, match] : [match, own];
      return { pair, excess: gap(own, match) - leap, gap: gap(own, match) };
    });
  });
  const worst = lowest(matches, ({ excess }) => -excess);
  const usual = quantile(
    matches.map((match) => match.gap),
    0.25,
  );
  return worst && worst.excess > STRAY.times * usual + STRAY.levels ? worst.pair : undefined;
}

/** `errors` are those of LOOK_BOXES. `moves` counts the frames that differ from the one before them. */
export type RawLook = Omit<Look, 'error' | 'patch' | 'place'> & { errors: Float32Array; moves: Both };

function motionOf(sketches: Both<readonly Sketch[]>): Pick<RawLook, 'travel' | 'moves'> {
  const steps = both((side) =>
    sketches[side].slice(1).map((sketch, at) => apart(sketch, sketches[side][at] ?? sketch)),
  );
  const stride = Math.min(...steps.map((each) => quantile(each, 0.8)));
  // For each second, since the frames of a slower rate span less of the look.
  const seconds = both((side) =>
    Math.max((sketches[side].at(-1)?.seconds ?? 0) - (sketches[side][0]?.seconds ?? 0), 0.5),
  );
  return {
    travel: both((side) => sum(steps[side]) / seconds[side]),
    moves: both((side) =>
      stride < STILL
        ? 0
        : steps[side].filter((step) => step > Math.max(0.25 * stride, 0.6 * STILL)).length / seconds[side],
    ),
  };
}

export function measureLook(spans: Both<Span>, shown: Both<Sketch[]>, framing: Framing): RawLook {
  const boxes = sharedBoxes(framing);
  const sketches = both((side) =>
    shown[side].map((sketch) => ({ ...sketch, seconds: sketch.seconds - spans[side].from + spans[0].from })),
  );
  const middle = Math.floor(sketches[0].length / 2);
  const motion = motionOf(sketches);
  const stray = strayPair(sketches, motion.moves);
  const pair = stray ?? closestPair([sketches[0].slice(Math.max(middle - 2, 0), middle + 2), sketches[1]]);
  const look = {
    seconds: stray?.[0].seconds ?? spans[0].from,
    frames: both((side) => sketches[side].length),
    ...motion,
  };
  if (!pair) return { ...look, errors: new Float32Array(0), levels: 0, colour: 0, contrast: [0, 0] };
  const [a, b] = both((side): FloatPlane => resample(pair[side].picture.luma, COMPARED, boxes[side]));
  const fitted = withLevelsOf(a, b);
  return {
    ...look,
    errors: Float32Array.from(blocksOf(a, fitted, BLOCK_SIDE), ({ error }) => error),
    levels: distance(fitted.pixels, b.pixels),
    colour: distance(...both((side) => colourIn(pair[side].picture, COLOUR, boxes[side]))),
    contrast: [spreadOf(a.pixels), spreadOf(b.pixels)],
  };
}
