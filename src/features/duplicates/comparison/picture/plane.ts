/** One channel of a picture, row by row, in levels from 0 to 255. */
export interface Plane {
  pixels: Uint8Array | Uint8ClampedArray | Float32Array;
  width: number;
  height: number;
}

/** Upright, at its own size. The planes of colour may be smaller than that of brightness, and 128 is grey. */
export interface Picture {
  luma: Plane;
  cb: Plane;
  cr: Plane;
}

/** A part of a picture, in shares of its width and height. */
export type Box = { x: number; y: number; width: number; height: number };
export type Size = Pick<Plane, 'width' | 'height'>;
export type FloatPlane = Size & { pixels: Float32Array };

export const WHOLE: Box = { x: 0, y: 0, width: 1, height: 1 };

type Kernel = { reach: number; weight(distance: number): number };

const sinc = (x: number): number => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));
const SMOOTH: Kernel = { reach: 1, weight: (distance) => Math.max(1 - Math.abs(distance), 0) };
/** Lanczos's kernel, which keeps nearly all the detail that the new size can hold. */
export const SHARP: Kernel = { reach: 4, weight: (d) => (Math.abs(d) < 4 ? sinc(d) * sinc(d / 4) : 0) };

type Taps = { taps: number; places: Int32Array; weights: Float32Array };

/** For each of `count` new pixels, the `taps` old ones that it is made of, and their weights. */
function tapsFor(start: number, span: number, length: number, count: number, { reach, weight }: Kernel): Taps {
  const step = (span * length) / count;
  const spread = Math.max(step, 1);
  const isCopy = Math.abs(step - 1) < 1e-6 && Math.abs(start * length - Math.round(start * length)) < 1e-3;
  const taps = isCopy ? 1 : Math.ceil(2 * reach * spread);
  const [places, weights] = [new Int32Array(count * taps), new Float32Array(count * taps)];
  for (let at = 0; at < count; at++) {
    const centre = start * length + (at + 0.5) * step - 0.5;
    const first = isCopy ? Math.round(centre) : Math.floor(centre - reach * spread) + 1;
    let total = 0;
    for (let tap = 0; tap < taps; tap++) {
      const share = weight((first + tap - centre) / spread);
      places[at * taps + tap] = Math.min(Math.max(first + tap, 0), length - 1);
      weights[at * taps + tap] = share;
      total += share;
    }
    for (let tap = at * taps; tap < (at + 1) * taps; tap++) weights[tap] = (weights[tap] ?? 0) / total;
  }
  return { taps, places, weights };
}

/** Adds two rows of the source to `row`. Two at a time take a third less time. */
function addRows(
  row: Float32Array,
  source: Plane['pixels'],
  first: number,
  second: number,
  a: number,
  b: number,
): void {
  for (let x = 0; x < row.length; x++)
    row[x] = (row[x] ?? 0) + a * (source[first + x] ?? 0) + b * (source[second + x] ?? 0);
}

function narrow(row: Float32Array, left: number, { taps, places, weights }: Taps, target: Float32Array): void {
  for (let x = 0, tap = 0; x < target.length; x++) {
    let total = 0;
    for (const end = tap + taps; tap < end; tap++) total += (weights[tap] ?? 0) * (row[(places[tap] ?? 0) - left] ?? 0);
    target[x] = total;
  }
}

/** Makes any number of planes of one size into another. */
export function resampler(
  from: Size,
  { width, height }: Size,
  box = WHOLE,
  kernel = SMOOTH,
): (plane: Plane) => FloatPlane {
  const across = tapsFor(box.x, box.width, from.width, width, kernel);
  const { taps, places, weights } = tapsFor(box.y, box.height, from.height, height, kernel);
  const left = across.places[0] ?? 0;
  const row = new Float32Array((across.places.at(-1) ?? 0) + 1 - left);
  const isCopy = taps === 1 && across.taps === 1 && row.length === width;
  const startOf = (tap: number): number => (places[tap] ?? 0) * from.width + left;
  return ({ pixels: source }) => {
    const pixels = new Float32Array(width * height);
    for (let y = 0; y < height; y++) {
      if (isCopy) {
        pixels.set(source.subarray(startOf(y), startOf(y) + width), y * width);
        continue;
      }
      row.fill(0);
      for (let tap = y * taps, last = tap + taps - 1; tap <= last; tap += 2) {
        const next = Math.min(tap + 1, last);
        addRows(row, source, startOf(tap), startOf(next), weights[tap] ?? 0, next > tap ? (weights[next] ?? 0) : 0);
      }
      narrow(row, left, across, pixels.subarray(y * width, (y + 1) * width));
    }
    return { pixels, width, height };
  };
}

/** A part of a plane, at another size. */
export function resample(plane: Plane, size: Size, box = WHOLE, kernel = SMOOTH): FloatPlane {
  return resampler(plane, size, box, kernel)(plane);
}

/** Both planes of colour, one after the other. */
export function colourIn({ cb, cr }: Picture, size: Size, box: Box): Float32Array {
  const both = new Float32Array(2 * size.width * size.height);
  both.set(resample(cb, size, box).pixels);
  both.set(resample(cr, size, box).pixels, both.length / 2);
  return both;
}

/** The same shape, with no side longer than `most`. */
export function within({ width, height }: Size, most: number): Size {
  const scale = Math.min(most / Math.max(width, height), 1);
  return { width: Math.max(Math.round(width * scale), 1), height: Math.max(Math.round(height * scale), 1) };
}

/** `inner`, which is given in shares of `outer`, in shares of the whole. */
export function inside(outer: Box, inner: Box): Box {
  return {
    x: outer.x + inner.x * outer.width,
    y: outer.y + inner.y * outer.height,
    width: inner.width * outer.width,
    height: inner.height * outer.height,
  };
}

export function overlaps(a: Box, b: Box): boolean {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}

/** The smallest box that holds them all. */
export function around(boxes: readonly Box[]): Box {
  const least = (of: (box: Box) => number): number => boxes.reduce((low, box) => Math.min(low, of(box)), Infinity);
  const [x, y] = [least((box) => box.x), least((box) => box.y)];
  return { x, y, width: -least((box) => -box.x - box.width) - x, height: -least((box) => -box.y - box.height) - y };
}
