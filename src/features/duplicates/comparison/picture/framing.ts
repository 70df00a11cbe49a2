// Finds the shift and zoom between two pictures, by Lucas and Kanade's method, from coarse to fine.
import { lowest } from '../statistics.js';
import { distance } from './levels.js';
import { type Box, type FloatPlane, inside, type Plane, resample, WHOLE, within } from './plane.js';

/** Where the whole of the first picture lies in the second. It reaches past the edges of one that is cropped. */
export type Framing = Box;

const SIZES = [40, 80, 160, 320, 640];
const ZOOMS = [0.7, 0.8, 0.9, 1.11, 1.25, 1.43];
const STEPS = 8;
const MOST_POINTS = 20_000;
/** With a misfit below this, no other start is tried. */
const CLOSE = 0.03;
/** A fit that moves no edge by this many pixels is noise. */
const LEAST_PIXELS = 0.15;

/** Without its broad shading and at one contrast, so that other levels do not count. */
function outlines(plane: FloatPlane): FloatPlane {
  const shading = resample(resample(plane, within(plane, Math.max(plane.width, plane.height) / 5)), plane).pixels;
  const contrast = distance(plane.pixels, shading) + 0.5;
  for (let at = 0; at < shading.length; at++) shading[at] = ((plane.pixels[at] ?? 0) - (shading[at] ?? 0)) / contrast;
  return { ...plane, pixels: shading };
}

/** The shift and zoom along one axis that remove most of the error, from sums over the picture. */
function solved([gg = 0, ggu = 0, gguu = 0, ge = 0, geu = 0]: Float64Array): [shift: number, zoom: number] {
  const determinant = (gg + 1) * (gguu + 1) - ggu * ggu;
  return [(ge * (gguu + 1) - geu * ggu) / determinant, (geu * (gg + 1) - ge * ggu) / determinant];
}

function add(sums: Float64Array, weight: number, slope: number, place: number, error: number): void {
  const [gg, ge] = [weight * slope * slope, weight * slope * error];
  sums[0] = (sums[0] ?? 0) + gg;
  sums[1] = (sums[1] ?? 0) + gg * place;
  sums[2] = (sums[2] ?? 0) + gg * place * place;
  sums[3] = (sums[3] ?? 0) + ge;
  sums[4] = (sums[4] ?? 0) + ge * place;
}

type Fit = { framing: Framing; misfit: number };

/** One step. The misfit, from 0 to 1, is that of the framing given. */
function improved(a: FloatPlane, b: FloatPlane, framing: Framing): Fit {
  const { width, height, pixels } = b;
  const stride = Math.ceil(Math.sqrt((width * height) / MOST_POINTS));
  const [across, down] = [new Float64Array(5), new Float64Array(5)];
  let [misfit, count] = [0, 0];
  for (let y = 1; y < height - 1; y += stride) {
    const v = (y + 0.5) / height;
    const row = (framing.y + v * framing.height) * height - 0.5;
    for (let x = 1; row >= 0 && row < height - 1 && x < width - 1; x += stride) {
      const u = (x + 0.5) / width;
      const column = (framing.x + u * framing.width) * width - 0.5;
      if (column < 0 || column >= width - 1) continue;
      const at = Math.floor(row) * width + Math.floor(column);
      const right = column - Math.floor(column);
      const upper = (pixels[at] ?? 0) * (1 - right) + (pixels[at + 1] ?? 0) * right;
      const lower = (pixels[at + width] ?? 0) * (1 - right) + (pixels[at + width + 1] ?? 0) * right;
      const own = y * width + x;
      const error = (a.pixels[own] ?? 0) - upper - (lower - upper) * (row - Math.floor(row));
      // A logo must not pull the fit.
      const weight = 1 / (1 + error * error);
      add(across, weight, ((a.pixels[own + 1] ?? 0) - (a.pixels[own - 1] ?? 0)) / 2, u - 0.5, error);
      add(down, weight, ((a.pixels[own + width] ?? 0) - (a.pixels[own - width] ?? 0)) / 2, v - 0.5, error);
      misfit += 1 - weight;
      count++;
    }
  }
  const [[dx, zoomX], [dy, zoomY]] = [solved(across), solved(down)];
  const [x, y] = [(dx - zoomX / 2) / width, (dy - zoomY / 2) / height];
  return {
    framing: inside(framing, { x, y, width: 1 + zoomX / width, height: 1 + zoomY / height }),
    misfit: count * stride ** 2 < 0.25 * width * height ? 1 : misfit / count,
  };
}

function refined(levels: readonly FloatPlane[][], start: Framing): Fit {
  let fit = { framing: start, misfit: 1 };
  for (const [a, b] of levels) for (let step = 0; a && b && step < STEPS; step++) fit = improved(a, b, fit.framing);
  return fit;
}

const centred = (width: number, height: number): Box => ({ x: (1 - width) / 2, y: (1 - height) / 2, width, height });

/** The framing under which the two agree best. It is the whole picture unless another is clearly better. */
export function fitFraming(a: Plane, b: Plane): Framing {
  const size = within(a, Math.min(Math.max(b.width, b.height), SIZES.at(-1) ?? 0));
  const [largeA, largeB] = [resample(a, size), resample(b, size)];
  const levels = SIZES.filter((side) => side < 2 * Math.max(size.width, size.height, 21)).map((side) =>
    [largeA, largeB].map((plane) => outlines(resample(plane, within(size, side)))),
  );
  const [coarse, fine] = [levels.slice(0, 2), levels.slice(2)];
  const plain = refined(coarse, WHOLE);
  const shape = (a.width * b.height) / (a.height * b.width);
  const starts = [centred(shape, 1), centred(1, 1 / shape), ...ZOOMS.map((zoom) => centred(zoom, zoom))];
  const others = plain.misfit < CLOSE ? [] : starts.map((start) => refined(coarse, start));
  const { framing } = refined(fine, lowest([plain, ...others], ({ misfit }) => misfit)?.framing ?? WHOLE);
  const [lastA = largeA, lastB = largeB] = levels.at(-1) ?? [];
  const { x, y, width, height } = framing;
  const moved = Math.max(
    ...[x, x + width - 1].map((edge) => Math.abs(edge) * size.width),
    ...[y, y + height - 1].map((edge) => Math.abs(edge) * size.height),
  );
  const isBetter = improved(lastA, lastB, framing).misfit < 0.85 * improved(lastA, lastB, WHOLE).misfit;
  return moved > LEAST_PIXELS && isBetter ? framing : WHOLE;
}

/** The part that both pictures show, in each of them. */
export function sharedBoxes(framing: Framing): [Box, Box] {
  const [x, y] = [Math.max(-framing.x / framing.width, 0), Math.max(-framing.y / framing.height, 0)];
  const [right, bottom] = [Math.min((1 - framing.x) / framing.width, 1), Math.min((1 - framing.y) / framing.height, 1)];
  const box = { x, y, width: right - x, height: bottom - y };
  return [box, inside(framing, box)];
}
