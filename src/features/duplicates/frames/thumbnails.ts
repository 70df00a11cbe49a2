import type { Orientation } from '../copies/alignment.js';
import type { Grey } from '../ffmpeg/grey.js';

export type { Grey };

/** A frame without its black bars, shrunk to 16×16. */
export type Thumbnail = Uint8Array;

export const SIDE = 16;
export const CELLS = SIDE * SIDE;

// A bar is as dark as its outermost line, give or take the ringing of a JPEG, and the picture clearly brighter.
const BAR_LEVELS = [1, 4, 8, 17, 24];
const RINGING = 7;
const BRIGHTER = 12;
const WIDEST_BAR = 0.4;

type Axis = 'rows' | 'columns';

/** The dark lines at two opposite edges. It is sharp if the picture begins at once, which a dark scene does not. */
interface Bar {
  lines: number;
  isSharp: boolean;
}

function shareAbove({ pixels, width, height }: Grey, axis: Axis, line: number, level: number): number {
  const [first, step, count] = axis === 'rows' ? [line * width, 1, width] : [line, width, height];
  let above = 0;
  for (let at = 0; at < count; at++) if ((pixels[first + at * step] ?? 0) > level) above++;
  return above / count;
}

function barOf(picture: Grey, axis: Axis): Bar {
  const count = axis === 'rows' ? picture.height : picture.width;
  const lit = (line: number, level: number): number =>
    Math.max(shareAbove(picture, axis, line, level), shareAbove(picture, axis, count - 1 - line, level));
  // A logo may stand on a bar.
  const black = BAR_LEVELS.find((level) => lit(0, level) < 0.25);
  if (black === undefined) return { lines: 0, isSharp: false };
  let lines = 0;
  while (lines < count * WIDEST_BAR && lit(lines, black + RINGING) < 0.25) lines++;
  return { lines, isSharp: lit(lines + 1, black + BRIGHTER) > 0.5 };
}

/** Each frame is judged by itself where it can be, so that an excerpt is cropped as the whole film is. */
function barsOf(pictures: readonly Grey[], axis: Axis): number[] {
  const bars = pictures.map((picture) => barOf(picture, axis));
  const sharp = bars.flatMap(({ lines, isSharp }) => (isSharp ? lines : [])).sort((a, b) => a - b);
  const usual = sharp.length * 4 >= bars.length ? (sharp[sharp.length >> 2] ?? 0) : 0;
  return bars.map(({ lines, isSharp }) => (isSharp ? lines : Math.min(lines, usual)));
}

/** Puts the means of 16 equal stretches of some values into `means`. A stretch need not end on a whole value. */
function shrinkLine(values: Float32Array, first: number, step: number, count: number, means: Float32Array): void {
  const stretch = count / SIDE;
  let [at, carried] = [0, 0];
  for (let cell = 0; cell < SIDE; cell++) {
    const end = (cell + 1) * stretch;
    let total = carried;
    for (; at < end; at++) total += values[first + at * step] ?? 0;
    // The part of the last value that lies beyond the end belongs to the next stretch.
    carried = (at - end) * (values[first + (at - 1) * step] ?? 0);
    means[cell] = (total - carried) / stretch;
  }
}

function shrink({ pixels, width, height }: Grey, left: number, top: number): Thumbnail {
  const rowCount = height - 2 * top;
  const [line, means, narrow] = [new Float32Array(width), new Float32Array(SIDE), new Float32Array(rowCount * SIDE)];
  for (let row = 0; row < rowCount; row++) {
    line.set(pixels.subarray((top + row) * width, (top + row + 1) * width));
    shrinkLine(line, left, 1, width - 2 * left, means);
    narrow.set(means, row * SIDE);
  }
  const thumbnail = new Uint8Array(CELLS);
  for (let column = 0; column < SIDE; column++) {
    shrinkLine(narrow, column, SIDE, rowCount, means);
    for (let row = 0; row < SIDE; row++) thumbnail[row * SIDE + column] = Math.round(means[row] ?? 0);
  }
  return thumbnail;
}

/** Of some frames of one video. */
export function thumbnailsOf(pictures: readonly Grey[]): Thumbnail[] {
  const [lefts, tops] = [barsOf(pictures, 'columns'), barsOf(pictures, 'rows')];
  return pictures.map((picture, at) => shrink(picture, lefts[at] ?? 0, tops[at] ?? 0));
}

function mirror(thumbnail: Thumbnail): Thumbnail {
  return thumbnail.map((_, cell) => thumbnail[cell ^ (SIDE - 1)] ?? 0);
}

function turnClockwise(thumbnail: Thumbnail): Thumbnail {
  return thumbnail.map((_, cell) => thumbnail[(SIDE - 1 - (cell % SIDE)) * SIDE + Math.floor(cell / SIDE)] ?? 0);
}

export function oriented(thumbnail: Thumbnail, { mirrored, turned }: Orientation): Thumbnail {
  let result = mirrored ? mirror(thumbnail) : thumbnail;
  for (let degrees = 0; degrees < turned; degrees += 90) result = turnClockwise(result);
  return result;
}

/** Thumbnails that are stored end to end. */
export function splitThumbnails(bytes: Uint8Array): Thumbnail[] {
  return Array.from({ length: bytes.length / CELLS }, (_, at) => bytes.subarray(at * CELLS, (at + 1) * CELLS));
}
