import type { FileTable } from '../../../library/fingerprints/table.js';
import { hasBalancedBits } from '../copies/fingerprints.js';
import { Sets } from '../copies/sets.js';
import { findNeighbours, type Points } from './neighbours.js';
import { findRepeats, rowsWhere } from './repeats.js';
import { inSteps, type Steps } from './steps.js';
import type { Criteria, FileLink } from './types.js';

/** Copies of one film differ in length by little, and in few ways. */
const MANY_LENGTHS = 6;
const SAME_LENGTH_SECONDS = 2;

export interface Phashes {
  /** The rows whose phash can be trusted, and those whose phash cannot. */
  telling: Int32Array;
  degenerate: Int32Array;
  /** Telling rows that share a phash, each class in order of length. */
  repeats: number[][];
}

function countLengths({ duration }: FileTable, inOrder: readonly number[]): number {
  let count = 0;
  let reach = 0;
  for (const row of inOrder) {
    if ((duration[row] ?? 0) <= reach) continue;
    reach = (duration[row] ?? 0) + SAME_LENGTH_SECONDS;
    count++;
  }
  return count;
}

export function* sortPhashes(files: FileTable, rows: Int32Array): Steps<Phashes> {
  const { hasPhash, phashHigh: high, phashLow: low, duration } = files;
  const hashed = yield* rowsWhere(rows, (row) => hasPhash[row]);
  const classes = yield* findRepeats(
    hashed,
    (row) => Math.imul(high[row] ?? 0, 0x85ebca6b) ^ (low[row] ?? 0),
    (a, b) => high[a] === high[b] && low[a] === low[b],
  );
  const common = new Set<number>();
  const isTelling = (row: number): boolean =>
    hasBalancedBits(high[row] ?? 0, low[row] ?? 0) && (common.size === 0 || !common.has(row));
  for (const members of classes) {
    members.sort((a, b) => (duration[a] ?? 0) - (duration[b] ?? 0));
    if (countLengths(files, members) >= MANY_LENGTHS) for (const row of members) common.add(row);
    yield;
  }
  const degenerate = yield* rowsWhere(hashed, (row) => !isTelling(row));
  return {
    telling: degenerate.length > 0 ? yield* rowsWhere(hashed, isTelling) : hashed,
    degenerate,
    repeats: classes.filter(([first = 0]) => isTelling(first)),
  };
}

/**
 * Enough links to connect all files that pass both tests. Files with one phash whose lengths form a chain are linked
 * at once and become one point, so that thousands of them cost the search no more than one does.
 */
export function* linkByPhash(files: FileTable, { telling, repeats }: Phashes, criteria: Criteria): Steps<FileLink[]> {
  const { duration } = files;
  const slack = criteria.duration_diff;
  // As in Stash, a file of unknown length passes for any.
  const fitsAny = (row: number): boolean => slack < 0 || (duration[row] ?? 0) <= 0;
  const links: FileLink[] = [];
  const chained = new Set<number>();
  const chainEnds = new Map<number, number>();
  for (const members of repeats) {
    let first = members[0] ?? 0;
    for (let at = 1; at < members.length; at++) {
      const row = members[at] ?? 0;
      if (fitsAny(first) || (duration[row] ?? 0) - (duration[members[at - 1] ?? 0] ?? 0) <= slack) {
        links.push({ by: 'phash', a: first, b: row });
        chained.add(row);
        chainEnds.set(first, row);
      } else first = row;
    }
    yield;
  }
  if (criteria.distance === 0) return links;

  const rows = yield* rowsWhere(telling, (row) => !chained.has(row));
  const points = yield* pointsOf(files, rows, fitsAny, chainEnds);
  const sets = new Sets();
  yield* findNeighbours(points, criteria.distance, Math.max(slack, 0), (a, b) => {
    if (sets.join(a, b)) links.push({ by: 'phash', a: rows[a] ?? 0, b: rows[b] ?? 0 });
  });
  return links;
}

function* pointsOf(
  { phashHigh, phashLow, duration }: FileTable,
  rows: Int32Array,
  fitsAny: (row: number) => boolean,
  chainEnds: ReadonlyMap<number, number>,
): Steps<Points> {
  const { length } = rows;
  const [high, low] = [new Int32Array(length), new Int32Array(length)];
  const [shortest, longest] = [new Float64Array(length).fill(-Infinity), new Float64Array(length).fill(Infinity)];
  yield* inSteps(length, (point) => {
    const row = rows[point] ?? 0;
    high[point] = phashHigh[row] ?? 0;
    low[point] = phashLow[row] ?? 0;
    if (fitsAny(row)) return;
    shortest[point] = duration[row] ?? 0;
    longest[point] = duration[chainEnds.get(row) ?? row] ?? 0;
  });
  return { length, high, low, shortest, longest };
}
