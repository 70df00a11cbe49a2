import { hasAtMostBits } from '../copies/fingerprints.js';
import { type Chunk, chunkValue, countMasks, masksOf, planChunks } from './chunks.js';
import { inSteps, type Steps } from './steps.js';

interface Hashes {
  length: number;
  high: Int32Array;
  low: Int32Array;
}

/** Hashes, each with the range of lengths of its files. */
export interface Points extends Hashes {
  shortest: Float64Array;
  longest: Float64Array;
}

/** Points in order of a small key, so that those with one key lie side by side. */
interface Buckets {
  /** Where each key starts, and after the last key where they all end. */
  starts: Int32Array;
  keys: Int32Array;
  points: Int32Array;
  high: Int32Array;
  low: Int32Array;
}

interface Search {
  distance: number;
  /** Told of two points whose hashes are near. */
  near(a: number, b: number): void;
}

const COMPARISONS_PER_STEP = 100_000;
const CELLS_PER_SECOND = 4;
const LAST_CELL = 2 ** 16 - 1;

/** A counting sort. */
function* intoBuckets(
  { length, high, low }: Hashes,
  keyOf: (point: number) => number,
  keyCount: number,
): Steps<Buckets> {
  const column = (): Int32Array => new Int32Array(length);
  const starts = new Int32Array(keyCount + 1);
  const sorted = { starts, keys: column(), points: column(), high: column(), low: column() };
  yield* inSteps(length, (point) => {
    const key = keyOf(point);
    starts[key] = (starts[key] ?? 0) + 1;
  });
  for (let key = 1; key <= keyCount; key++) starts[key] = (starts[key] ?? 0) + (starts[key - 1] ?? 0);
  yield* inSteps(length, (point) => {
    const key = keyOf(point);
    const at = (starts[key] ?? 0) - 1;
    starts[key] = at;
    sorted.keys[at] = key;
    sorted.points[at] = point;
    sorted.high[at] = high[point] ?? 0;
    sorted.low[at] = low[point] ?? 0;
  });
  return sorted;
}

/** Compares the point at one place with those from `start` up to `end`. */
function compare({ high, low, points }: Buckets, at: number, start: number, end: number, search: Search): void {
  const ownHigh = high[at] ?? 0;
  const ownLow = low[at] ?? 0;
  const { distance } = search;
  for (let other = start; other < end; other++) {
    if (hasAtMostBits(ownHigh ^ (high[other] ?? 0), ownLow ^ (low[other] ?? 0), distance)) {
      search.near(points[at] ?? 0, points[other] ?? 0);
    }
  }
}

/** One step's worth of comparing each point with the later ones up to its end. Gives the place at which to go on. */
function sweep(buckets: Buckets, ends: Int32Array, from: number, search: Search): number {
  let at = from;
  for (let work = 0; at < ends.length && work < COMPARISONS_PER_STEP; at++) {
    const end = ends[at] ?? 0;
    compare(buckets, at, at + 1, end, search);
    work += end - at;
  }
  return at;
}

/** As `sweep`, with the later points whose key differs in just the bits of `mask`. */
function probe(buckets: Buckets, mask: number, from: number, search: Search): number {
  const { keys, starts } = buckets;
  let at = from;
  for (let work = 0; at < keys.length && work < COMPARISONS_PER_STEP; at++, work++) {
    const key = keys[at] ?? 0;
    const other = key ^ mask;
    if (other < key) continue;
    const start = mask === 0 ? at + 1 : (starts[other] ?? 0);
    const end = starts[other + 1] ?? 0;
    if (start < end) compare(buckets, at, start, end, search);
    work += end - start;
  }
  return at;
}

function* searchByChunks(points: Hashes, chunks: readonly Chunk[], search: Search): Steps<void> {
  const { length, high, low } = points;
  const passes = chunks.reduce((total, chunk) => total + countMasks(chunk), 0);
  let done = 0;
  for (const chunk of chunks) {
    const keyOf = (point: number): number => chunkValue(high[point] ?? 0, low[point] ?? 0, chunk);
    const buckets = yield* intoBuckets(points, keyOf, 2 ** chunk.width);
    for (const mask of masksOf(chunk.width, chunk.radius)) {
      for (let at = 0; at < length; at = probe(buckets, mask, at, search)) yield (done + at / length) / passes;
      done++;
    }
  }
}

/** The points in order of length, how far on each one's possible partners reach, and how many pairs that makes. */
function* planSweep(points: Points, slack: number): Steps<{ buckets: Buckets; ends: Int32Array; cost: number }> {
  const { length, shortest, longest } = points;
  const cellOf = (seconds: number): number => Math.min(Math.max(Math.floor(seconds * CELLS_PER_SECOND), 0), LAST_CELL);
  const buckets = yield* intoBuckets(points, (point) => cellOf(shortest[point] ?? 0), LAST_CELL + 1);
  const ends = new Int32Array(length);
  let cost = 0;
  yield* inSteps(length, (at) => {
    // A little further, since a sum may round the other way than the difference that decides.
    const reach = (longest[buckets.points[at] ?? 0] ?? 0) + slack + 1e-6;
    ends[at] = buckets.starts[cellOf(reach) + 1] ?? 0;
    cost += (ends[at] ?? 0) - at;
  });
  return { buckets, ends, cost };
}

/** Calls `near`, perhaps more than once, for each two hashes within `distance` bits. */
export function findNearHashes(hashes: Hashes, distance: number, near: Search['near']): Steps<void> {
  return searchByChunks(hashes, planChunks(hashes.length, distance).chunks, { distance, near });
}

/**
 * Calls `found`, perhaps more than once, for each two points within `distance` bits and `slack` seconds.
 * It compares points of about one length, or points that share part of their hash, whichever makes fewer pairs.
 */
export function* findNeighbours(
  points: Points,
  distance: number,
  slack: number,
  found: (a: number, b: number) => void,
): Steps<void> {
  const { length, shortest, longest } = points;
  const reaches = (a: number, b: number): boolean => (shortest[b] ?? 0) - (longest[a] ?? 0) <= slack;
  const search: Search = {
    distance,
    near(a, b): void {
      if (reaches(a, b) && reaches(b, a)) found(a, b);
    },
  };
  const { buckets, ends, cost } = yield* planSweep(points, slack);
  const byHash = planChunks(length, distance);
  if (byHash.cost < cost) return yield* searchByChunks(points, byHash.chunks, search);
  for (let at = 0; at < length; at = sweep(buckets, ends, at, search)) yield at / length;
}
