type Numbers = ArrayLike<number>;

/** 0 for an empty list, as are the others. */
export function mean(values: Numbers): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at] ?? 0;
  return total / Math.max(values.length, 1);
}

/** The value that `share` of the values lie below. */
export function quantile(values: Numbers, share: number): number {
  return new Float64Array(values).sort()[Math.min(Math.floor(share * values.length), values.length - 1)] ?? 0;
}

export const median = (values: Numbers): number => quantile(values, 0.5);

/** From -1 to 1. It is 0 where either list is constant. */
export function correlation(a: Numbers, b: Numbers): number {
  const [meanA, meanB] = [mean(a), mean(b)];
  let [aa, bb, ab] = [0, 0, 0];
  for (let at = 0; at < a.length; at++) {
    const x = (a[at] ?? 0) - meanA;
    const y = (b[at] ?? 0) - meanB;
    aa += x * x;
    bb += y * y;
    ab += x * y;
  }
  return ab / (Math.sqrt(aa * bb) + 1e-9);
}

/** The item with the lowest score. The first wins a tie. */
export function lowest<Item>(items: readonly Item[], score: (item: Item) => number): Item | undefined {
  const scores = items.map(score);
  return items[scores.reduce((best, each, at) => (each < (scores[best] ?? 0) ? at : best), 0)];
}

export const range = (length: number): number[] => new Array(Math.max(length, 0)).fill(0).map((_, at) => at);
