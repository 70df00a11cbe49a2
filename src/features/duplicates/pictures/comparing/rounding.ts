// JPEG rounds each wave of a block to a multiple of a step. So the waves of the picture that was encoded lie evenly
// within half a step of the file's, and no further. Those of a picture that was made from the file lie in a bell around
// them, however much was cleaned away or added. That tells a source from an enlargement with invented detail.
import { range } from '../../comparison/statistics.js';

export const BLOCK = 8;
const WAVES = BLOCK * BLOCK;
/** Scaling changes the finer waves too much. */
const COARSE = range(WAVES).filter((at) => at > 0 && (at % BLOCK) + Math.floor(at / BLOCK) <= 5);
/** A smaller step is lost in the rounding to whole levels. */
const STEPS = { least: 3, most: 120 };
const BINS_PER_LEVEL = 4;
/** In steps. In a busier block, the ways of scaling differ by more than a step. */
const BUSIEST = 30;

/** Where another picture's waves lie around a file's own, in the file's steps. */
export type Rounding = {
  /** How many waves tell. None for a file that never was a JPEG, or was saved at nearly full quality. */
  count: number;
  /** 1 where they coincide, 0.64 for an even spread within half a step, and 0 where they are unrelated. */
  nearness: number;
  /** 0 or less for a bell of any width, and up to 0.17 for an even spread. */
  evenness: number;
  /** How far their middle lies from the file's. */
  shift: number;
};

/** The largest step of which the waves at this place of each block are multiples, or 0. */
function stepOf(waves: Float32Array, place: number): number {
  const counts = new Map<number, number>();
  for (let at = place; at < waves.length; at += WAVES) {
    const level = Math.round(Math.abs(waves[at] ?? 0) * BINS_PER_LEVEL) / BINS_PER_LEVEL;
    counts.set(level, (counts.get(level) ?? 0) + 1);
  }
  for (let step = STEPS.most; step >= STEPS.least; step--) {
    let [total, agreeing] = [0, 0];
    counts.forEach((count, level) => {
      if (level < step / 2) return;
      total += count;
      agreeing += count * Math.cos((2 * Math.PI * level) / step);
    });
    if (total >= 30 && agreeing > (step === STEPS.least ? 0.4 : 0.65) * total) return step;
  }
  return 0;
}

/** For each wave at this place that the file has kept, how far beyond it the other picture's lies. */
function offsetsAt(own: Float32Array, other: Float32Array, busyness: readonly number[], place: number): number[] {
  const step = stepOf(own, place);
  const pairs: [mine: number, theirs: number][] = [];
  const power = { own: 1, other: 1 };
  for (let block = 0, at = place; step > 0 && at < own.length; block++, at += WAVES) {
    const [mine, theirs] = [(own[at] ?? 0) / step, (other[at] ?? 0) / step];
    if (Math.abs(mine) < 0.5 || (busyness[block] ?? 0) > BUSIEST * step) continue;
    pairs.push([Math.round(mine), theirs]);
    if (Math.abs(mine) + Math.abs(theirs) <= 3) continue;
    power.own += mine ** 2;
    power.other += theirs ** 2;
  }
  // Each way of scaling weakens a wave by a share of its own.
  const gain = Math.sqrt(power.own / power.other);
  return pairs.map(([mine, theirs]) => (gain * theirs - mine) * Math.sign(mine));
}

/** Both list the 64 waves of each block, block after block. */
export function measureRounding(own: Float32Array, other: Float32Array): Rounding {
  const busyness = range(own.length / WAVES).map((at) =>
    Math.hypot(...other.subarray(at * WAVES + 1, (at + 1) * WAVES)),
  );
  // A drawing repeats its blocks, and a repeat is no further evidence.
  const offsets = new Set(COARSE.flatMap((place) => offsetsAt(own, other, busyness, place)));
  let [nearness, lean, twice] = [0, 0, 0];
  for (const offset of offsets) {
    nearness += Math.cos(Math.PI * offset) / offsets.size;
    lean += Math.sin(Math.PI * offset) / offsets.size;
    twice += Math.cos(2 * Math.PI * offset) / offsets.size;
  }
  // For a bell, `twice` is the fourth power of `nearness`. For an even spread it is 0.
  return {
    count: offsets.size,
    nearness,
    evenness: nearness ** 4 - twice,
    shift: Math.atan2(lean, nearness) / Math.PI,
  };
}
