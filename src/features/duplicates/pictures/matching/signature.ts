import type { Plane } from '../../comparison/picture/plane.js';
import type { Turn } from '../../copies/stills.js';
import type { Sketch } from '../decoding/decoder.js';
import { TURNS, turnPlane } from '../decoding/turns.js';

export const SIDE = 16;
export const CELLS = SIDE * SIDE;

/** What a search knows of a picture. */
export interface Signature {
  /** Its mean brightness in each of 16×16 cells. */
  cells: Uint8Array;
  /** Width over height. */
  shape: number;
}

/** A picture's hashes, as pairs of words. */
export type Hash = [high: number, low: number];

/** For each cell along one side, the pixels that it covers and the share of each. */
function spans(length: number, extent: number): [pixel: number, share: number][][] {
  const step = extent / SIDE;
  return Array.from({ length: SIDE }, (_, cell) => {
    const [from, to] = [cell * step, (cell + 1) * step];
    const covered: [number, number][] = [];
    for (let at = Math.floor(from); at < to; at++)
      covered.push([Math.min(at, length - 1), (Math.min(at + 1, to) - Math.max(at, from)) / step]);
    return covered;
  });
}

/** The cells' edges fall on fractions of pixels, so that copies of any size give the same levels. */
export function signatureOf({ luma: { pixels, width, height }, extent }: Sketch): Signature {
  const [columns, rows] = [spans(width, extent.width), spans(height, extent.height)];
  const cells = new Uint8Array(CELLS);
  const line = new Float32Array(width);
  for (const [y, row] of rows.entries()) {
    line.fill(0);
    for (const [at, share] of row)
      for (let x = 0; x < width; x++) line[x] = (line[x] ?? 0) + share * (pixels[at * width + x] ?? 0);
    for (const [x, column] of columns.entries())
      cells[y * SIDE + x] = Math.round(column.reduce((total, [at, share]) => total + share * (line[at] ?? 0), 0));
  }
  return { cells, shape: extent.width / extent.height };
}

const planeOf = (cells: Plane['pixels']): Plane => ({ pixels: cells, width: SIDE, height: SIDE });

/** For each turn, the cell that comes to each place. */
const ORDERS = TURNS.map((turn) => turnPlane(planeOf(Uint8Array.from({ length: CELLS }, (_, at) => at)), turn).pixels);

const FREQUENCIES = 8;
const WAVES = Array.from({ length: FREQUENCIES }, (_, frequency) =>
  Float32Array.from({ length: SIDE }, (_, at) => Math.cos(((at + 0.5) * frequency * Math.PI) / SIDE)),
);
/** Below this spread of levels a picture is plain, and is like any other plain one. */
const LEAST_SPREAD = 3;
/** A slope or a shape this close to even may tip the other way in a copy. */
const UNSURE = { slope: 0.06, shape: 0.03 };
/** Levels further out than this share of the cells are cut back, so that a white mark cannot outweigh a dark picture. */
const CLIPPED = 0.06;

/** The 8×8 lowest frequencies, by rows. Nothing for a plain picture. */
function spectrumOf(cells: Uint8Array): number[] | undefined {
  const sorted = cells.toSorted();
  const [low = 0, high = 0] = [CLIPPED, 1 - CLIPPED].map((share) => sorted[Math.floor(share * CELLS)]);
  const isMostlyPlain = high - low < LEAST_SPREAD;
  if (isMostlyPlain && (sorted.at(-1) ?? 0) - (sorted[0] ?? 0) < 4 * LEAST_SPREAD) return undefined;
  const levels = isMostlyPlain ? cells : cells.map((level) => Math.min(Math.max(level, low), high));
  return WAVES.flatMap((down) => {
    const row = new Float32Array(SIDE);
    for (let at = 0; at < CELLS; at++)
      row[at % SIDE] = (row[at % SIDE] ?? 0) + (levels[at] ?? 0) * (down[at >> 4] ?? 0);
    return WAVES.map((across) => row.reduce((total, level, x) => total + level * (across[x] ?? 0), 0));
  });
}

/**
 * Mirroring a picture changes the signs of its odd frequencies, and turning it swaps rows and columns as well. The mean
 * and the two slopes give the same bits in every hash, so they go at the top, the part that a search probes least.
 */
function hashOf(spectrum: readonly number[], swaps: boolean, flipsX: boolean, flipsY: boolean): Hash {
  const hash: Hash = [0, 0];
  for (let bit = 0; bit < 64; bit++) {
    const [x, y] = swaps ? [bit >> 3, bit & 7] : [bit & 7, bit >> 3];
    const isFlipped = (flipsX && x % 2 === 1) !== (flipsY && y % 2 === 1);
    if ((spectrum[y * FREQUENCIES + x] ?? 0) > 0 !== isFlipped)
      hash[bit & 2 ? 1 : 0] |= 1 << (31 - 2 * (bit >> 2) - (bit & 1));
  }
  return hash;
}

/**
 * The signs of the lowest frequencies, with the picture laid on its long side and its bright side to the top left. So
 * a turned copy has the same hash. Where that leaves a choice, there is a hash for each way, the likeliest first.
 */
export function hashesOf({ cells, shape }: Signature): Hash[] {
  const spectrum = spectrumOf(cells);
  if (!spectrum) return [];
  const strength = Math.hypot(...spectrum.slice(1));
  const [across = 0, down = 0] = [spectrum[1], spectrum[FREQUENCIES]].map((slope = 0) => slope / strength);
  const ways = (lean: number, unsure: number): boolean[] =>
    Math.abs(lean) < unsure ? [lean < 0, lean >= 0] : [lean < 0];
  const isSquare = Math.abs(Math.log(shape)) < UNSURE.shape;
  const swapping = isSquare ? ways(Math.abs(across) - Math.abs(down), UNSURE.slope) : [shape < 1];
  return ways(across, UNSURE.slope).flatMap((flipsX) =>
    ways(down, UNSURE.slope).flatMap((flipsY) => swapping.map((swaps) => hashOf(spectrum, swaps, flipsX, flipsY))),
  );
}

/** Copies differ in shape by no more than the rounding of a small size. */
const SHAPE_SLACK = 0.025;
/** The share of cells that must agree. A mark may cover the others. */
const AGREEING = 0.95;

/** How far the cells that agree best are apart, in levels, with the second picture turned by `order`. */
function gapBetween(a: Uint8Array, b: Uint8Array, order: Plane['pixels']): number {
  const gaps = new Int16Array(CELLS);
  for (let at = 0; at < CELLS; at++) gaps[at] = (a[at] ?? 0) - (b[order[at] ?? 0] ?? 0);
  const middle = gaps.sort()[CELLS / 2] ?? 0;
  const best = gaps
    .map((gap) => Math.abs(gap - middle))
    .sort()
    .subarray(0, Math.floor(AGREEING * CELLS));
  return best.reduce((total, gap) => total + gap, 0) / best.length + Math.abs(middle) / 16;
}

/** The turn of the second picture that makes it most like the first, and the gap that is left. */
export function bestTurn(a: Signature, b: Signature, enough = 0): { turn: Turn; gap: number } | undefined {
  let best: { turn: Turn; gap: number } | undefined;
  for (const [at, turn] of TURNS.entries()) {
    const shape = turn.turned % 180 === 0 ? b.shape : 1 / b.shape;
    if (Math.abs(Math.log(a.shape / shape)) > SHAPE_SLACK) continue;
    const gap = gapBetween(a.cells, b.cells, ORDERS[at] ?? a.cells);
    if (!best || gap < best.gap) best = { turn, gap };
    if (gap <= enough) break;
  }
  return best;
}

/** In levels. Converting leaves up to 0.3, and moving the camera by a hundredth of the picture 2 or more. */
const WIDEST_GAP = 0.5;

export const isSamePicture = (gap: number): boolean => gap <= WIDEST_GAP;

export function showSamePicture(a: Signature, b: Signature): boolean {
  return isSamePicture(bestTurn(a, b, WIDEST_GAP)?.gap ?? Infinity);
}
