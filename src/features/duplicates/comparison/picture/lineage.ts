// Which of two stills was made from the other. JPEG works in blocks of 8×8 pixels: it drops the weak waves of each, and
// leaves steps between them. Whatever is made from such a file inherits both, and its source has neither.
import { mean, range } from '../statistics.js';
import { type Plane, resample, SHARP } from './plane.js';

const BLOCK = 8;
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
};

function wavesOf(tile: Float32Array): Float32Array {
  const along = (from: Float32Array, step: number): Float32Array =>
    from.map((_, at) => {
      const frequency = Math.floor(at / step) % BLOCK;
      let total = 0;
      for (let place = 0; place < BLOCK; place++)
        total += (from[at + (place - frequency) * step] ?? 0) * (COSINES[frequency * BLOCK + place] ?? 0);
      return total;
    });
  return along(along(tile, 1), SIDE);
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
function tilesOf(own: Plane, other: Plane): [Float32Array, Float32Array][] {
  const starts = (length: number, most: number): number[] => {
    const count = Math.min(Math.ceil(length / SIDE), most);
    return range(count).map((at) => BLOCK * Math.floor(((at + 0.5) * Math.max(length - SIDE, 0)) / count / BLOCK));
  };
  const { width, height } = own;
  return starts(height, MOST_TILES.down).flatMap((y) =>
    starts(width, MOST_TILES.across).map((x): [Float32Array, Float32Array] => {
      const box = { x: x / width, y: y / height, width: SIDE / width, height: SIDE / height };
      const cut = (plane: Plane): Float32Array => resample(plane, { width: SIDE, height: SIDE }, box, SHARP).pixels;
      return [cut(own), cut(other)];
    }),
  );
}

/** Both show the whole of one picture, the same way up. */
export function measureLineage(own: Plane, other: Plane): Lineage {
  const tiles = tilesOf(own, other);
  const counts = { own: 1, other: 1, novel: 0 };
  const errors: number[] = [];
  for (const [a, b] of tiles) {
    const lift = mean(b) - mean(a);
    errors.push(mean(a.map((level, at) => (level + lift - (b[at] ?? 0)) ** 2)));
    const others = wavesOf(b);
    wavesOf(a).forEach((wave, at) => {
      const [mine, theirs] = [Math.abs(wave), Math.abs(others[at] ?? 0)];
      counts.own += Number(mine >= WAVE);
      counts.other += Number(theirs >= WAVE);
      counts.novel += Number(mine >= WAVE && theirs < mine / 3);
    });
  }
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
  };
}
