// Compares what two files show during the same second, in small frames.
import { sum } from '../../../../common/lists.js';
import { type Both, both, type Look } from '../measurements.js';
import { type Framing, sharedBoxes } from '../picture/framing.js';
import { distance, spreadOf, withLevelsOf } from '../picture/levels.js';
import { type Block, blocksOf } from '../picture/patches.js';
import { colourIn, type FloatPlane, resample, resampler } from '../picture/plane.js';
import { type Frame, THUMBNAIL } from '../reader.js';
import { lowest, mean, quantile } from '../statistics.js';

/** Frames are told apart at this size, where an encoder's noise is gone. */
const SKETCH = { width: 48, height: 28 };
const COLOUR = { width: 16, height: 10 };
/** Below the thumbnails' size, so that both are smoothed alike whatever their framing. */
const COMPARED = { width: 100, height: 60 };
const BLOCK_SIDE = 4;
/** A picture that changes less than this from frame to frame, in levels, stands still. */
const STILL = 0.5;

/** A frame's shared part, with its mean level taken out. */
export type Sketch = Frame & { pixels: Float32Array };

export function sketchesOf(frames: Both<readonly Frame[]>, framing: Framing): Both<Sketch[]> {
  const boxes = sharedBoxes(framing);
  return both((side) => {
    const shrink = resampler(THUMBNAIL, SKETCH, boxes[side]);
    return frames[side].map(({ seconds, picture }) => {
      const { pixels } = shrink(picture.luma);
      const level = mean(pixels);
      for (let at = 0; at < pixels.length; at++) pixels[at] = (pixels[at] ?? 0) - level;
      return { seconds, picture, pixels };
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

/** `blocks` are in shares of the shared part. `moves` counts the frames that differ from the one before them. */
export type RawLook = Omit<Look, 'error' | 'patch' | 'place'> & { blocks: Block[]; moves: Both };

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

export function measureLook(seconds: number, sketches: Both<Sketch[]>, framing: Framing): RawLook {
  const boxes = sharedBoxes(framing);
  const middle = Math.floor(sketches[0].length / 2);
  const pair = closestPair([sketches[0].slice(Math.max(middle - 2, 0), middle + 2), sketches[1]]);
  const look = { seconds, frames: both((side) => sketches[side].length), ...motionOf(sketches) };
  if (!pair) return { ...look, blocks: [], levels: 0, colour: 0, contrast: [0, 0] };
  const [a, b] = both((side): FloatPlane => resample(pair[side].picture.luma, COMPARED, boxes[side]));
  const fitted = withLevelsOf(a, b);
  return {
    ...look,
    blocks: blocksOf(a, fitted, BLOCK_SIDE),
    levels: distance(fitted.pixels, b.pixels),
    colour: distance(...both((side) => colourIn(pair[side].picture, COLOUR, boxes[side]))),
    contrast: [spreadOf(a.pixels), spreadOf(b.pixels)],
  };
}
