// Finds a logo or another mark that stays in one place throughout, and tells which file has it.
import { sum } from '../../../../common/lists.js';
import { type Both, both, otherSide, SIDES, type Side } from '../measurements.js';
import { blocksOf, patchesIn } from '../picture/patches.js';
import { around, type Box, type FloatPlane } from '../picture/plane.js';
import { mean, median } from '../statistics.js';

const BLOCK_SIDE = 16;
/** Over the moments an encoder's errors cancel out, so a mark stands out even if it is faint. */
const MARKED = 4.5;
const LEAST_MOMENTS = 4;
const CLEARLY = 2;

/** `boxes` are in shares of the part that both files show. */
type Mark = { boxes: Box[]; place: Box; side?: Side };

/** Pixel by pixel, over the moments. */
function over(planes: readonly FloatPlane[], places: readonly number[], of: (levels: number[]) => number): number[] {
  return places.map((at) => of(planes.map(({ pixels }) => pixels[at] ?? 0)));
}

function meanPlane(planes: readonly FloatPlane[]): FloatPlane {
  const { width = 0, height = 0 } = planes[0] ?? {};
  const total = new Float32Array(width * height);
  const share = 1 / planes.length;
  for (const { pixels } of planes)
    for (let at = 0; at < total.length; at++) total[at] = (total[at] ?? 0) + share * (pixels[at] ?? 0);
  return { pixels: total, width, height };
}

function pixelsIn(boxes: readonly Box[], { width, height }: FloatPlane): number[] {
  const places = new Set<number>();
  for (const box of boxes)
    for (let y = Math.round(box.y * height); y < Math.round((box.y + box.height) * height); y++)
      for (let x = Math.round(box.x * width); x < Math.round((box.x + box.width) * width); x++)
        places.add(y * width + x);
  return [...places];
}

const clearlyMore = (figures: Both): Side | undefined =>
  SIDES.find((side) => figures[side] > CLEARLY * figures[otherSide(side)]);

/**
 * What is laid over a picture holds still while the picture moves, and has an outline that the other file lacks.
 * The original of a blurred patch has outlines too, but there the two files differ in both directions alike.
 */
function ownerOf(planes: Both<FloatPlane[]>, means: Both<FloatPlane>, places: readonly number[]): Side | undefined {
  const { width, pixels } = means[0];
  const differenceAt = (at: number): number => (means[1].pixels[at] ?? 0) - (pixels[at] ?? 0);
  const least = 0.4 * places.reduce((most, at) => Math.max(most, Math.abs(differenceAt(at))), 0);
  const changed = places.filter((at) => Math.abs(differenceAt(at)) > least);
  const spread = (levels: number[]): number => {
    const level = mean(levels);
    return mean(levels.map((each) => Math.abs(each - level)));
  };
  const movement = both((side) => median(over(planes[side], changed, spread)) + 3);
  const livelier = clearlyMore(movement);
  const edges = changed.flatMap((at) =>
    [at - 2, at + 2, at - 2 * width, at + 2 * width]
      .filter((next) => next >= 0 && next < pixels.length && Math.abs(differenceAt(next)) < least / 2)
      .map((next): Both => [at, next]),
  );
  const steps = both((side) =>
    mean(edges.map(([at, next]) => Math.abs((means[side].pixels[at] ?? 0) - (means[side].pixels[next] ?? 0)))),
  );
  const isOneSided =
    Math.abs(sum(places.map(differenceAt))) > 0.6 * sum(places.map((at) => Math.abs(differenceAt(at))));
  const votes = new Set([
    livelier === undefined ? undefined : otherSide(livelier),
    isOneSided ? clearlyMore(steps) : undefined,
  ]);
  votes.delete(undefined);
  return votes.size === 1 ? [...votes][0] : undefined;
}

/** `planes` are each file's frames at the moments, lined up. */
export function findMark(planes: Both<FloatPlane[]>): Mark | undefined {
  if (planes[0].length < LEAST_MOMENTS) return undefined;
  const means = both((side) => meanPlane(planes[side]));
  const blocks = blocksOf(...means, BLOCK_SIDE);
  const usual = patchesIn(blocks).error + 1;
  const atMoments = planes[0].map((plane, at) => blocksOf(plane, planes[1][at] ?? plane, BLOCK_SIDE));
  const isLasting = (at: number): boolean =>
    median(atMoments.map((each) => each[at]?.error ?? 0)) > 0.7 * (blocks[at]?.error ?? 0);
  const marked = blocks.filter(({ error }, at) => error > MARKED * usual && isLasting(at)).map(({ box }) => box);
  if (marked.length === 0) return undefined;
  const touches = (a: Box, b: Box): boolean =>
    Math.abs(a.x - b.x) < 1.5 * a.width && Math.abs(a.y - b.y) < 1.5 * a.height;
  const boxes = blocks.map(({ box }) => box).filter((box) => marked.some((other) => touches(box, other)));
  // Each file may have a mark of its own.
  const parts = boxes.reduce<Box[][]>((found, box) => {
    const near = found.filter((part) => part.some((other) => touches(box, other)));
    return [...found.filter((part) => !near.includes(part)), [box, ...near.flat()]];
  }, []);
  const [side, ...others] = new Set(parts.map((part) => ownerOf(planes, means, pixelsIn(part, means[0]))));
  return { boxes, place: around(marked), ...(side !== undefined && others.length === 0 && { side }) };
}
