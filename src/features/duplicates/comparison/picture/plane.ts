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

/** A part of a plane, at another size. */
export function resample(plane: Plane, { width, height }: Size, box = WHOLE, kernel = SMOOTH): FloatPlane {
  const across = tapsFor(box.x, box.width, plane.width, width, kernel);
  const down = tapsFor(box.y, box.height, plane.height, height, kernel);
  const { taps, places, weights } = across;
  const left = places[0] ?? 0;
  const row = new Float32Array((places.at(-1) ?? 0) + 1 - left);
  const [source, pixels] = [plane.pixels, new Float32Array(width * height)];
  for (let y = 0; y < height; y++) {
    row.fill(0);
    for (let tap = y * down.taps; tap < (y + 1) * down.taps; tap++) {
      const start = (down.places[tap] ?? 0) * plane.width + left;
      const weight = down.weights[tap] ?? 0;
      for (let x = 0; x < row.length; x++) row[x] = (row[x] ?? 0) + weight * (source[start + x] ?? 0);
    }
    for (let x = 0; x < width; x++) {
      let total = 0;
      for (let tap = x * taps; tap < (x + 1) * taps; tap++)
        total += (weights[tap] ?? 0) * (row[(places[tap] ?? 0) - left] ?? 0);
      pixels[y * width + x] = total;
    }
  }
  return { pixels, width, height };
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
