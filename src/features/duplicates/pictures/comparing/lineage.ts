// Which of two stills was made from the other. JPEG works in blocks of 8×8 pixels: it drops the weak waves of each, and
// leaves steps between them. Whatever is made from such a file inherits both, and its source has neither.
import { type Plane, resample, SHARP } from '../../comparison/picture/plane.js';
import { mean, range } from '../../comparison/statistics.js';
import type { Still } from '../decoding/decoder.js';
import { BLOCK, measureRounding, type Rounding } from './rounding.js';

const SIDE = 64;
const MOST_TILES = { across: 8, down: 6 };
/** Rounding to whole levels makes no wave this strong. */
const WAVE = 1.8;
/** A real edge must not outweigh the faint steps between blocks. */
const STEEPEST = 6;
const COSINES = range(BLOCK * BLOCK).map((at) => {
  const [frequency, place] = [Math.floor(at / BLOCK), at % BLOCK];
  return Math.cos(((place + 0.5) * frequency * Math.PI) / BLOCK) * Math.sqrt((frequency === 0 ? 1 : 2) / BLOCK);
});

/** What one picture's own blocks say of another picture. */
export type Lineage = {
  /** The root of the mean square of their difference, pixel by pixel, in levels. */
  noise: number;
  /** How much stronger its steps are between blocks than inside them. It is 1 without blocks. */
  steps: number;
  /** The share of that excess which the other shows too. */
  inherited: number;
  /** The number of waves in the other's blocks over that in its own. */
  waves: number;
  /** The share of its waves of which the other has no trace. */
  novel: number;
  /** Of its plainest tiles: the strength of their middle waves, and how much more the two differ in coarse ones. */
  plainest: { busyness: number; coarseness: number };
  rounding: Rounding;
};

/** The waves of each block of these tiles, block after block. */
function wavesOf(tiles: readonly Float32Array[]): Float32Array {
  const [waves, rows] = [new Float32Array(tiles.length * SIDE * SIDE), new Float32Array(BLOCK * BLOCK)];
  /** Transforms each row of a block into a column. */
  const transform = (from: Float32Array, start: number, stride: number, to: Float32Array, first: number): void => {
    for (let row = 0; row < BLOCK; row++) {
      for (let frequency = 0; frequency < BLOCK; frequency++) {
        let total = 0;
        for (let at = 0; at < BLOCK; at++)
          total += (from[start + row * stride + at] ?? 0) * (COSINES[frequency * BLOCK + at] ?? 0);
        to[first + frequency * BLOCK + row] = total;
      }
    }
  };
  let first = 0;
  for (const tile of tiles) {
    for (let y = 0; y < SIDE; y += BLOCK) {
      for (let x = 0; x < SIDE; x += BLOCK, first += BLOCK * BLOCK) {
        transform(tile, y * SIDE + x, SIDE, rows, 0);
        transform(rows, 0, BLOCK, waves, first);
      }
    }
  }
  return waves;
}

/** The third difference across each line that lies `phase` pixels into a block, both ways. */
function stepsOf(tile: Float32Array, phase: number): number[] {
  const across = (at: number, step: number): number => {
    const level = (away: number): number => tile[at + away * step] ?? 0;
    return Math.min(Math.max(level(1) - 3 * level(0) + 3 * level(-1) - level(-2), -STEEPEST), STEEPEST);
  };
  const steps: number[] = [];
  for (let line = BLOCK + phase; line < SIDE; line += BLOCK)
    for (let at = 0; at < SIDE; at++) steps.push(across(at * SIDE + line, 1), across(line * SIDE + at, SIDE));
  return steps;
}

/** Tiles of both, on the blocks of the first and at its size. */
function tilesOf({ luma: own, firstBlock }: Still, other: Plane): [Float32Array, Float32Array][] {
  const starts = (first: number, length: number, most: number): number[] => {
    const [count, room] = [Math.min(Math.ceil(length / SIDE), most), Math.max(length - first - SIDE, 0)];
    return range(count).map((at) => first + BLOCK * Math.floor(((at + 0.5) * room) / count / BLOCK));
  };
  const { width, height } = own;
  return starts(firstBlock.y, height, MOST_TILES.down).flatMap((y) =>
    starts(firstBlock.x, width, MOST_TILES.across).map((x): [Float32Array, Float32Array] => {
      const box = { x: x / width, y: y / height, width: SIDE / width, height: SIDE / height };
      const cut = (plane: Plane): Float32Array => resample(plane, { width: SIDE, height: SIDE }, box, SHARP).pixels;
      return [cut(own), cut(other)];
    }),
  );
}

function inPlainest(own: Float32Array, other: Float32Array): Lineage['plainest'] {
  const starts = range(own.length / SIDE ** 2).map((tile) => tile * SIDE ** 2);
  const frequencyAt = (at: number): number => (at % BLOCK) + (Math.floor(at / BLOCK) % BLOCK);
  const band = (least: number, most: number): number[] =>
    range(SIDE ** 2).filter((at) => frequencyAt(at) >= least && frequencyAt(at) <= most);
  const [coarse, middle] = [band(1, 1), band(4, 6)];
  const plainest = starts
    .map((start) => ({ start, busyness: mean(middle.map((at) => Math.abs(own[start + at] ?? 0))) }))
    .sort((a, b) => a.busyness - b.busyness)
    .slice(0, Math.ceil(starts.length / 4));
  const gapIn = (places: number[]): number =>
    mean(
      plainest.flatMap(({ start }) => places.map((at) => Math.abs((own[start + at] ?? 0) - (other[start + at] ?? 0)))),
    );
  return {
    busyness: mean(plainest.map(({ busyness }) => busyness)),
    coarseness: gapIn(coarse) / (gapIn(middle) + 0.01),
  };
}

/** Both show the whole of one picture, the same way up. */
export function measureLineage(own: Still, other: Plane): Lineage {
  const tiles = tilesOf(own, other);
  const [ownWaves, otherWaves] = [wavesOf(tiles.map(([a]) => a)), wavesOf(tiles.map(([, b]) => b))];
  const counts = { own: 1, other: 1, novel: 0 };
  for (let at = 0; at < ownWaves.length; at++) {
    const mine = Math.abs(ownWaves[at] ?? 0);
    const theirs = Math.abs(otherWaves[at] ?? 0);
    counts.own += Number(mine >= WAVE);
    counts.other += Number(theirs >= WAVE);
    counts.novel += Number(mine >= WAVE && theirs < mine / 3);
  }

  const errors = tiles.map(([a, b]) => {
    const lift = mean(b) - mean(a);
    return a.reduce((total, level, at) => total + (level + lift - (b[at] ?? 0)) ** 2, 0) / a.length;
  });
  // The middle of a block is the control, since a picture of twice the size has an edge of its own there too.
  const [between, inside] = [0, BLOCK / 2].map((phase) => {
    const powers = tiles.map(([a, b]) => {
      const [mine, theirs] = [stepsOf(a, phase), stepsOf(b, phase)];
      return { own: mean(mine.map((step) => step ** 2)), both: mean(mine.map((step, at) => step * (theirs[at] ?? 0))) };
    });
    return { own: mean(powers.map(({ own }) => own)) + 0.01, both: mean(powers.map(({ both }) => both)) };
  });
  if (!between || !inside) throw new TypeError('There are two phases');
  return {
    noise: Math.sqrt(mean(errors)),
    steps: between.own / inside.own,
    inherited: (between.both - inside.both) / Math.max(between.own - inside.own, 0.01),
    waves: counts.other / counts.own,
    novel: counts.novel / counts.own,
    plainest: inPlainest(ownWaves, otherWaves),
    rounding: measureRounding(ownWaves, otherWaves),
  };
}
