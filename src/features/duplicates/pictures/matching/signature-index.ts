import type { FileTable } from '../../../../library/fingerprints/table.js';
import { inSteps, type Steps } from '../../matching/steps.js';
import type { SignatureStore, State } from './signature-store.js';

const FREE = -1;
/** To Stash, a GIF of one frame is a video of up to a tenth of a second. */
const LONGEST_STILL_SECONDS = 0.15;

/** What the store holds for the files of a table. Of rows with one MD5, the first stands for all. */
export interface SignatureIndex {
  /** For each row, the first one with its MD5. */
  firstOf: Int32Array;
  /** For each such first row, where its signature is stored. */
  placeOf: Int32Array;
  /** The hashes, and the row of each. A picture may have several. */
  hashes: { length: number; high: Int32Array; low: Int32Array; rows: Int32Array };
  /** The first rows that the store has nothing for. */
  unread: number[];
  /** The first rows that cannot be compared, by the reason. */
  undecodable: Map<State, number[]>;
}

/** A typed hash table, as in repeats.ts. An MD5 is random, so its first digits do for a hash. */
function rowFinder({ md5, length }: FileTable): (sum: string, newRow?: number) => number {
  const slots = new Int32Array(2 ** (Math.ceil(Math.log2(length + 1)) + 1)).fill(FREE);
  return (sum, newRow = FREE) => {
    let slot = (Number.parseInt(sum.slice(0, 7), 16) ^ Number.parseInt(sum.slice(-7), 16)) & (slots.length - 1);
    while (slots[slot] !== FREE && md5[slots[slot] ?? 0] !== sum) slot = (slot + 1) & (slots.length - 1);
    if (slots[slot] === FREE) slots[slot] = newRow;
    return slots[slot] ?? FREE;
  };
}

function doubled(column: Int32Array): Int32Array {
  const longer = new Int32Array(2 * column.length);
  longer.set(column);
  return longer;
}

export function* indexSignatures(files: FileTable, store: SignatureStore): Steps<SignatureIndex> {
  const { length, md5, duration } = files;
  const rowOf = rowFinder(files);
  const column = (): Int32Array => new Int32Array(Math.ceil(1.5 * length) + 1);
  const index: SignatureIndex = {
    firstOf: new Int32Array(length),
    placeOf: new Int32Array(length),
    hashes: { length: 0, high: column(), low: column(), rows: column() },
    unread: [],
    undecodable: new Map(),
  };
  const { hashes, undecodable } = index;
  const note = (state: State, row: number): void => {
    if (!undecodable.get(state)?.push(row)) undecodable.set(state, [row]);
  };
  const isKnown = new Uint8Array(length);
  yield* inSteps(length, (row) => {
    index.firstOf[row] = md5[row] ? rowOf(md5[row], row) : row;
  });
  yield* store.readAll((entry) => {
    const row = rowOf(entry.md5);
    if (row === FREE || isKnown[row]) return;
    isKnown[row] = 1;
    index.placeOf[row] = entry.place;
    if (entry.state !== 'decoded') note(entry.state, row);
    for (const [high, low] of entry.hashes) {
      if (hashes.length === hashes.rows.length)
        for (const name of ['high', 'low', 'rows'] as const) hashes[name] = doubled(hashes[name]);
      hashes.high[hashes.length] = high;
      hashes.low[hashes.length] = low;
      hashes.rows[hashes.length++] = row;
    }
  });
  yield* inSteps(length, (row) => {
    if (isKnown[row] || index.firstOf[row] !== row) return;
    // Stash knows a clip by its length, which saves fetching it.
    if ((duration[row] ?? 0) > LONGEST_STILL_SECONDS) note('moving', row);
    else index.unread.push(row);
  });
  return index;
}
