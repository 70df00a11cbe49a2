// How two decoded pictures differ. It serves frames of videos and still images alike.
import { mean } from '../statistics.js';
import { type Detail, measureDetail } from './detail.js';
import { type Framing, fitFraming, sharedBoxes } from './framing.js';
import { distance, spreadOf, withLevelsOf } from './levels.js';
import { type Block, blocksOf, type Patches, patchesIn } from './patches.js';
import {
  type Box,
  colourIn,
  type FloatPlane,
  inside,
  type Picture,
  type Plane,
  resample,
  type Size,
  within,
} from './plane.js';

/** Marks and colour are looked for at no more than this many pixels across. */
const WORKING_SIDE = 640;
const BLOCK_SIDE = 16;
const GREY = 128;
/** A block with so many times the usual error may hold a mark, whose edges would pass for detail. */
const MARKED = 3;

/** A figure for the first picture, and one for the second. */
export type Both<Value = number> = [Value, Value];

/** `place` is in shares of the first picture. */
export interface PictureMeasures extends Detail, Patches {
  /** Of brightness, in dB, after the levels and the framing have been fitted. */
  psnr: number;
  /** How far the levels had to be moved for that, on average. */
  levels: number;
  /** The mean difference of the two planes of colour, in levels. */
  colour: number;
  /** The mean distance from grey, in levels. */
  saturation: Both;

  /** The second picture's pixels across the shared part over the first's, as the root of the ratio of areas. */
  resolution: number;
  /** The share of each picture that the other does not show, without plain borders. */
  outside: Both;
}

/** The part that both show, at one size and in the first picture's levels, and how each block of it differs. */
export type Overlay = { planes: Both<FloatPlane>; blocks: Block[] };

function outsideOf(plane: Plane, shared: Box): number {
  const [right, bottom] = [shared.x + shared.width, shared.y + shared.height];
  const strips: Box[] = [
    { x: 0, y: 0, width: 1, height: shared.y },
    { x: 0, y: bottom, width: 1, height: 1 - bottom },
    { ...shared, x: 0, width: shared.x },
    { ...shared, x: right, width: 1 - right },
  ];
  const core: Box = { x: 0.1, y: 0.1, width: 0.8, height: 0.8 };
  const showsSomething = (strip: Box): boolean =>
    spreadOf(resample(plane, { width: 24, height: 24 }, inside(strip, core)).pixels) > 1.5;
  return strips
    .filter((strip) => strip.width * strip.height > 0.002 && showsSomething(strip))
    .reduce((total, strip) => total + strip.width * strip.height, 0);
}

const sizeOf = (plane: Plane, box: Box): Size => ({
  width: plane.width * box.width,
  height: plane.height * box.height,
});

/** Pass `framing` where it is known from other frames of the same two videos. */
export function measurePictures(
  a: Picture,
  b: Picture,
  framing: Framing = fitFraming(a.luma, b.luma),
): { measures: PictureMeasures; overlay: Overlay } {
  const [boxA, boxB] = sharedBoxes(framing);
  const [sizeA, sizeB] = [sizeOf(a.luma, boxA), sizeOf(b.luma, boxB)];
  const shared = { width: Math.min(sizeA.width, sizeB.width), height: Math.min(sizeA.height, sizeB.height) };
  const size = within(shared, WORKING_SIDE);
  const [lumaA, plainB] = [resample(a.luma, size, boxA), resample(b.luma, size, boxB)];
  const lumaB = withLevelsOf(lumaA, plainB);
  const blocks = blocksOf(lumaA, lumaB, BLOCK_SIDE);
  const patches = patchesIn(blocks);
  const marks = blocks.filter(({ error }) => error > MARKED * (patches.error + 1)).map(({ box }) => box);
  const small = within(size, Math.max(size.width, size.height) / 8);
  const [colourA, colourB] = [colourIn(a, small, boxA), colourIn(b, small, boxB)];
  const measures: PictureMeasures = {
    ...measureDetail({ plane: a.luma, box: boxA }, { plane: b.luma, box: boxB }, shared, marks),
    ...patches,
    place: inside(boxA, patches.place),

    psnr: 10 * Math.log10(255 ** 2 / (mean(blocks.map(({ error }) => error ** 2)) + 1e-3)),
    levels: distance(lumaB.pixels, plainB.pixels),
    colour: distance(colourA, colourB),
    saturation: [spreadOf(colourA, GREY), spreadOf(colourB, GREY)],

    resolution: Math.sqrt((sizeB.width * sizeB.height) / (sizeA.width * sizeA.height)),
    outside: [outsideOf(a.luma, boxA), outsideOf(b.luma, boxB)],
  };
  return { measures, overlay: { planes: [lumaA, lumaB], blocks } };
}
