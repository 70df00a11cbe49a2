// Detail is measured in tiles at the pictures' own resolution, so it costs the same at any size.
import { Fourier } from '../fourier.js';
import { mean, range } from '../statistics.js';
import { type Box, inside, overlaps, type Plane, resample, SHARP, type Size } from './plane.js';

const SIDE = 64;
const TILE: Size = { width: SIDE, height: SIDE };
const MOST_TILES = { across: 6, down: 4 };
/** In shares of the highest frequency that the smaller picture can hold. */
const BANDS = { coarse: [1 / 24, 1 / 8], middle: [1 / 8, 1 / 4], fine: [1 / 4, 1 / 2], finest: [1 / 2, 0.8] } as const;
/** The power of rounding to whole levels. Less than this in a band is nothing. */
const ROUNDING = 1 / 12;
const GRID = 8;
const LARGER = 1.03;
const fourier = new Fourier(SIDE);

/** The first four are the second picture's over the first's, with their contrast evened out. 1 means the same. */
export interface Detail {
  /** The power between a quarter and a half of the highest frequency of the smaller picture. */
  detail: number;
  /** The same, from there up to 0.8. An upscale falls short here even of the file that it was made from. */
  finest: number;
  /** The same as `detail`, in the plainest third of the picture, where there is little but grain or noise. */
  grain: number;
  /** How much stronger the outlines are that both show. A filter that sharpens or blurs moves it, and an encoder does not. */
  outlines: number;
  /** The blockiness of each, at the smaller picture's size. A picture that was blown up from a blocky one has its grid. */
  grid: [number, number];
  /** Of the larger picture alone: its power above all that the smaller can hold, over that in the octave below. */
  beyond: number;
}

/** The mean square of each picture within a band, and of their product. */
type Power = { a: number; b: number; both: number };
type Spectrum = Record<keyof typeof BANDS, Power>;

const WAVES = range(SIDE * SIDE).map((at) => {
  const [x, y] = [at % SIDE, Math.floor(at / SIDE)];
  const frequency = Math.hypot(Math.min(x, SIDE - x), Math.min(y, SIDE - y)) / (SIDE / 2);
  return { at, opposite: ((SIDE - y) % SIDE) * SIDE + ((SIDE - x) % SIDE), frequency };
});
const wavesIn = ([from, to]: readonly [number, number]): typeof WAVES =>
  WAVES.filter(({ at, opposite, frequency }) => at < opposite && frequency >= from && frequency < to);
const IN_BAND = {
  coarse: wavesIn(BANDS.coarse),
  middle: wavesIn(BANDS.middle),
  fine: wavesIn(BANDS.fine),
  finest: wavesIn(BANDS.finest),
};

function faded(pixels: Float32Array): Float64Array {
  const [level, { fade }, result] = [mean(pixels), fourier, new Float64Array(pixels.length)];
  for (let y = 0, at = 0; y < SIDE; y++)
    for (let x = 0; x < SIDE; x++, at++) result[at] = ((pixels[at] ?? 0) - level) * (fade[x] ?? 0) * (fade[y] ?? 0);
  return result;
}

/** One transform serves both tiles: one goes in as the real part, and the other as the imaginary. */
function spectrumOf(tileA: Float32Array, tileB: Float32Array): Spectrum {
  const [real, imaginary] = [faded(tileA), faded(tileB)];
  for (let row = 0; row < SIDE; row++) fourier.transform(real, imaginary, row * SIDE);
  for (let column = 0; column < SIDE; column++) fourier.transform(real, imaginary, column, SIDE);
  const scale = 1 / (2 * SIDE ** 4 * (3 / 8) ** 2);
  const powerIn = (waves: typeof WAVES): Power => {
    const power = { a: 0, b: 0, both: 0 };
    for (const { at, opposite } of waves) {
      const realA = (real[at] ?? 0) + (real[opposite] ?? 0);
      const imaginaryA = (imaginary[at] ?? 0) - (imaginary[opposite] ?? 0);
      const realB = (imaginary[at] ?? 0) + (imaginary[opposite] ?? 0);
      const imaginaryB = (real[opposite] ?? 0) - (real[at] ?? 0);
      power.a += scale * (realA * realA + imaginaryA * imaginaryA);
      power.b += scale * (realB * realB + imaginaryB * imaginaryB);
      power.both += scale * (realA * realB + imaginaryA * imaginaryB);
    }
    return power;
  };
  const { coarse, middle, fine, finest } = IN_BAND;
  return { coarse: powerIn(coarse), middle: powerIn(middle), fine: powerIn(fine), finest: powerIn(finest) };
}

/** A few busy tiles must not speak for the whole picture, so each counts by the root of its power. */
function pooled(tiles: readonly Spectrum[], band: keyof Spectrum): Power {
  const powers = tiles.map((tile) => tile[band]);
  const of = (key: keyof Power): number => mean(powers.map((each) => each[key] / Math.sqrt(each.a + each.b + 1)));
  return { a: of('a'), b: of('b'), both: of('both') };
}

/** Spread evenly over a picture of this size, and in step with an encoder's grid. */
function tilesOf({ width, height }: Size): Box[] {
  const starts = (length: number, most: number): number[] => {
    const count = Math.min(Math.ceil(length / SIDE), most);
    return range(count).map(
      (at) => (GRID * Math.floor(((at + 0.5) * Math.max(length - SIDE, 0)) / count / GRID)) / length,
    );
  };
  return starts(height, MOST_TILES.down).flatMap((y) =>
    starts(width, MOST_TILES.across).map((x) => ({ x, y, width: SIDE / width, height: SIDE / height })),
  );
}

/** One below the other. */
function stacked(tiles: readonly Float32Array[]): Plane {
  const pixels = new Float32Array(tiles.length * SIDE * SIDE);
  for (const [at, tile] of tiles.entries()) pixels.set(tile, at * SIDE * SIDE);
  return { pixels, width: SIDE, height: tiles.length * SIDE };
}

/** A plane, and the part of it that the other picture shows too. */
export type View = { plane: Plane; box: Box };

/** `size` is that of the shared part in the smaller picture. Tiles that touch a box of `marks` are left out. */
export function measureDetail(a: View, b: View, size: Size, marks: readonly Box[]): Detail {
  const all = tilesOf(size);
  const unmarked = all.filter((tile) => !marks.some((mark) => overlaps(tile, mark)));
  const cut = ({ plane, box }: View, tile: Box): Float32Array => resample(plane, TILE, inside(box, tile), SHARP).pixels;
  const used = unmarked.length > 0 ? unmarked : all;
  const [tilesA, tilesB] = [used.map((tile) => cut(a, tile)), used.map((tile) => cut(b, tile))];
  const tiles = tilesA.map((tile, at) => spectrumOf(tile, tilesB[at] ?? tile));
  const larger = [a, b].find(({ plane, box }) => plane.width * box.width > LARGER * size.width);
  const quarters = larger
    ? used.map((tile) => cut(larger, { ...tile, width: tile.width / 2, height: tile.height / 2 }))
    : [];
  // Two to a transform.
  const doubled = quarters.flatMap((tile, at) => (at % 2 === 0 ? spectrumOf(tile, quarters[at + 1] ?? tile) : []));
  const [above, below] = [doubled.map(({ finest }) => finest), doubled.map(({ fine }) => fine)];
  const total = (powers: Power[]): number => mean(powers.map((power) => power.a + power.b));
  const coarse = pooled(tiles, 'coarse');
  const contrast = (coarse.b + ROUNDING) / (coarse.a + ROUNDING);
  const ratio = (power: Power): number => (power.b / contrast + ROUNDING) / (power.a + ROUNDING);
  const busyness = ({ middle }: Spectrum): number => middle.a + middle.b;
  const plainest = tiles.toSorted((x, y) => busyness(x) - busyness(y)).slice(0, Math.ceil(tiles.length / 3));
  const middle = pooled(tiles, 'middle');
  const both = middle.both / Math.sqrt(contrast) + ROUNDING;
  const gain = Math.max(both / (Math.min(middle.a, middle.b / contrast) + ROUNDING), 1);
  return {
    detail: ratio(pooled(tiles, 'fine')),
    finest: ratio(pooled(tiles, 'finest')),
    grain: ratio(pooled(plainest, 'finest')),
    outlines: ratio(middle) > 1 ? gain : 1 / gain,
    grid: [blockiness(stacked(tilesA)), blockiness(stacked(tilesB))],
    beyond: total(above) / (total(below) + ROUNDING),
  };
}

/**
 * How much an encoder's blocks show: the mean step between pixels across the edges of an 8-pixel grid, wherever that
 * lies, over the mean step elsewhere. It is about 1 for a picture without blocks.
 */
function blockiness({ pixels, width, height }: Plane): number {
  const [across, down] = [new Float64Array(GRID), new Float64Array(GRID)];
  const [right, bottom] = [width - 1 - ((width - 1) % GRID), height - 1 - ((height - 1) % GRID)];
  // Odd, so that the rows visit every place in the grid alike.
  const stride = 2 * Math.floor((width * height) / 250_000) + 1;
  let rows = 0;
  for (let y = 0; y < bottom - (bottom % (stride * GRID)); y += stride, rows++) {
    // Tiles meet at every 64th row, so the edge of blocks before it stands in.
    const row = y % SIDE === SIDE - 1 ? y - GRID : y;
    let total = 0;
    for (let x = 0, at = row * width; x < right; x++, at++) {
      const level = pixels[at] ?? 0;
      // A real edge is no block.
      across[x & (GRID - 1)] = (across[x & (GRID - 1)] ?? 0) + Math.min(Math.abs((pixels[at + 1] ?? 0) - level), 8);
      total += Math.min(Math.abs((pixels[at + width] ?? 0) - level), 8);
    }
    down[y % GRID] = (down[y % GRID] ?? 0) + total;
  }
  const floor = (0.1 * rows * right) / GRID + 1;
  const peak = (steps: Float64Array): number =>
    (Math.max(...steps) + floor) / (mean(steps.toSorted().slice(0, -1)) + floor);
  return (peak(across) + peak(down)) / 2;
}
