/** Some bits of a hash, and in how many of them two hashes may differ and still be compared. */
export interface Chunk {
  offset: number;
  width: number;
  radius: number;
}

const WIDEST = 22;
// In comparisons of two hashes, as profiled.
const COST = { sortOne: 20, probe: 4 };

function choose(from: number, count: number): number {
  return count === 0 ? 1 : (choose(from, count - 1) * (from - count + 1)) / count;
}

export function countMasks({ width, radius }: Chunk): number {
  let total = 0;
  for (let flips = 0; flips <= radius; flips++) total += choose(width, flips);
  return total;
}

/** Every way to flip at most `radius` of `width` bits. */
export function* masksOf(width: number, radius: number): Generator<number> {
  yield 0;
  for (let bit = 0; bit < width && radius > 0; bit++) {
    for (const lower of masksOf(bit, radius - 1)) yield (1 << bit) | lower;
  }
}

/**
 * Multi-index hashing (Norouzi, Punjani and Fleet, 2012). Two hashes that differ beyond the radius in every chunk
 * differ in at least the sum of each radius + 1, which is made distance + 1 here. So no near pair is missed.
 */
function split(parts: number, distance: number, widest: number): Chunk[] {
  const share = (total: number, part: number): number => Math.floor(total / parts) + Number(part < total % parts);
  let offset = 0;
  return Array.from({ length: parts }, (_, part) => {
    const chunk = { offset, width: Math.min(share(64, part), widest), radius: share(distance + 1, part) - 1 };
    offset += share(64, part);
    return chunk;
  });
}

/** The cheapest way to cut up `count` hashes, and about how many comparisons it is worth. */
export function planChunks(count: number, distance: number): { chunks: Chunk[]; cost: number } {
  const widest = Math.min(Math.ceil(Math.log2(count + 1)) + 1, WIDEST);
  const costOf = (chunk: Chunk): number => {
    const buckets = 2 ** chunk.width;
    return buckets + count * COST.sortOne + ((countMasks(chunk) * count) / 2) * (COST.probe + count / buckets);
  };
  const plans = Array.from({ length: distance + 1 }, (_, index) => {
    const chunks = split(index + 1, distance, widest);
    return { chunks, cost: chunks.reduce((total, chunk) => total + costOf(chunk), 0) };
  });
  return plans.reduce((best, plan) => (plan.cost < best.cost ? plan : best));
}

export function chunkValue(high: number, low: number, { offset, width }: Chunk): number {
  const shifted = offset >= 32 ? high >>> (offset - 32) : (low >>> offset) | (offset === 0 ? 0 : high << (32 - offset));
  return shifted & ((1 << width) - 1);
}
