import { mean, median, range } from '../statistics.js';
import type { FloatPlane } from './plane.js';

/** Shares of the picture, from dark to bright. They are close at both ends, where a curve bends most. */
const BINS = [0, 0.004, 0.015, 0.05, 0.12, 0.25, 0.4, 0.6, 0.75, 0.88, 0.95, 0.985, 0.996, 1];
const SAME_LEVELS = 2;
const POINTS = { least: 800, most: 2500 };

/**
 * The second plane, with its levels bent to those of the first. The curve joins the middle levels of both in each
 * bin, so it follows a change of gamma, and a mark does not pull it.
 */
export function withLevelsOf(a: FloatPlane, b: FloatPlane): FloatPlane {
  const count = Math.min(Math.max(a.pixels.length >> 6, POINTS.least), POINTS.most);
  // The golden ratio spreads the points over rows and columns alike.
  const places = range(count).map((at) => Math.floor(((at * 0.618_033_988_75) % 1) * a.pixels.length));
  const sorted = ({ pixels }: FloatPlane): Float32Array => new Float32Array(places.map((at) => pixels[at] ?? 0)).sort();
  const [levelsA, levelsB] = [sorted(a), sorted(b)];
  const [middleA = 0, middleB = 0] = [levelsA[count >> 1], levelsB[count >> 1]];
  // By the less extreme of the two, or a white logo would fill the brightest bin.
  const levelOf = (at: number): number => {
    const [x, y] = [(a.pixels[at] ?? 0) - middleA, (b.pixels[at] ?? 0) - middleB];
    return Math.abs(x) < Math.abs(y) ? x : y;
  };
  const ordered = places.map((at) => ({ at, level: levelOf(at) })).sort((x, y) => x.level - y.level);
  const spread = (levels: Float32Array): number =>
    (levels[Math.floor(0.9 * count)] ?? 0) - (levels[Math.floor(0.1 * count)] ?? 0) + 8;
  const gain = Math.min(Math.max(spread(levelsA) / spread(levelsB), 0.5), 2);
  const knots = BINS.slice(1)
    .map((end, bin) => ordered.slice(Math.floor((BINS[bin] ?? 0) * count), Math.ceil(end * count)).map(({ at }) => at))
    .map((bin) => ({
      level: median(bin.map((at) => b.pixels[at] ?? 0)),
      lift: median(bin.map((at) => (a.pixels[at] ?? 0) - gain * (b.pixels[at] ?? 0))),
    }))
    .sort((x, y) => x.level - y.level);
  // Or the curve would follow a bright mark on a bright ground.
  if (knots.slice(2, -2).every(({ level, lift }) => Math.abs(gain * level + lift - level) < SAME_LEVELS)) return b;
  const ends = [knots[0], knots.at(-1)].map((knot) => knot ?? { level: 0, lift: 0 });
  const slope =
    gain + ((ends[1]?.lift ?? 0) - (ends[0]?.lift ?? 0)) / ((ends[1]?.level ?? 0) - (ends[0]?.level ?? 0) + 8);
  const curve = Float32Array.from({ length: 257 }, (_, level) => {
    const [below, above] = [knots.findLast((knot) => knot.level <= level), knots.find((knot) => knot.level > level)];
    if (below && above)
      return (
        gain * level + below.lift + ((above.lift - below.lift) * (level - below.level)) / (above.level - below.level)
      );
    const end = below ?? above ?? { level, lift: 0 };
    return gain * end.level + end.lift + slope * (level - end.level);
  });
  const [source, pixels] = [b.pixels, new Float32Array(b.pixels.length)];
  for (let at = 0; at < pixels.length; at++) {
    const level = source[at] ?? 0;
    const whole = level | 0;
    const low = curve[whole] ?? 0;
    pixels[at] = low + ((curve[whole + 1] ?? 0) - low) * (level - whole);
  }
  return { ...b, pixels };
}

/** The mean distance between two planes of one size, in levels. */
export function distance(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += Math.abs((a[at] ?? 0) - (b[at] ?? 0));
  return total / a.length;
}

/** The mean distance of a plane's pixels from one level, which is by default their mean. */
export function spreadOf(pixels: ArrayLike<number>, level = mean(pixels)): number {
  let total = 0;
  for (let at = 0; at < pixels.length; at++) total += Math.abs((pixels[at] ?? 0) - level);
  return total / pixels.length;
}
