import { inSteps, type Steps } from './steps.js';

/**
 * The rows that are equal to another, in classes, each in the order given. `digest` is equal for equal rows.
 * A typed hash table: a Map of a million keys takes several times the time and the memory.
 */
export function* findRepeats(
  rows: Int32Array,
  digest: (row: number) => number,
  equal: (a: number, b: number) => boolean,
): Steps<number[][]> {
  const bits = Math.ceil(Math.log2(rows.length + 1)) + 1;
  const slots = new Int32Array(1 << bits).fill(-1);
  const classes = new Map<number, number[]>();
  yield* inSteps(rows.length, (at) => {
    const row = rows[at] ?? 0;
    let slot = Math.imul(digest(row), 0x9e3779b1) >>> (32 - bits);
    while (slots[slot] !== -1 && !equal(slots[slot] ?? 0, row)) slot = (slot + 1) & (slots.length - 1);
    const first = slots[slot] ?? 0;
    if (first === -1) slots[slot] = row;
    else if (!classes.get(first)?.push(row)) classes.set(first, [first, row]);
  });
  return [...classes.values()];
}

/** The rows that pass a test. A typed array's own `filter` gathers them in an ordinary list first. */
export function* rowsWhere(rows: Int32Array, passes: (row: number) => unknown): Steps<Int32Array> {
  const kept = new Int32Array(rows.length);
  let count = 0;
  yield* inSteps(rows.length, (at) => {
    if (passes(rows[at] ?? 0)) kept[count++] = rows[at] ?? 0;
  });
  return kept.subarray(0, count);
}
