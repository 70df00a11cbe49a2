import pMap from 'p-map';
import type { FileTable } from '../../../../library/fingerprints/table.js';
import { imageReader, LARGEST_PICTURE_BYTES } from '../../../../stash/image-file.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import { findNearHashes } from '../../matching/neighbours.js';
import { inSlices, type Steps } from '../../matching/steps.js';
import { DECODERS, decode } from '../decoding/decoder.js';
import { signatureOf } from './signature.js';
import type { SignatureStore } from './signature-store.js';

const READING = 'Reading pictures';
const NEAR_BITS = 6;

/** Stash 0.31 can hash images. Those that its hashes pair up come first, so that a first call finds most copies. */
function* likelyCopiesFirst({ hasPhash, phashHigh, phashLow }: FileTable, rows: readonly number[]): Steps<number[]> {
  const hashed = rows.filter((row) => hasPhash[row]);
  const paired = new Set<number>();
  const points = {
    length: hashed.length,
    high: Int32Array.from(hashed, (row) => phashHigh[row] ?? 0),
    low: Int32Array.from(hashed, (row) => phashLow[row] ?? 0),
  };
  yield* findNearHashes(points, NEAR_BITS, (a, b) => void paired.add(hashed[a] ?? 0).add(hashed[b] ?? 0));
  return [...paired, ...rows.filter((row) => !paired.has(row))];
}

/**
 * Reads the pictures of these rows into the store until the time is up, and gives the rows that could not be read:
 * Stash did not serve the file, or it has other bytes than when it was scanned. Those are tried again next time.
 */
export async function readSignatures(
  context: ToolContext,
  { files, rows, store }: { files: FileTable; rows: readonly number[]; store: SignatureStore },
  deadline: number,
): Promise<number[]> {
  const { stash, signal } = context;
  const readImage = imageReader(stash, signal);
  const failed: number[] = [];
  let done = 0;
  const signatureFor = async (row: number): Promise<Parameters<SignatureStore['add']>[1] | undefined> => {
    if ((files.size[row] ?? 0) > LARGEST_PICTURE_BYTES) return 'huge';
    const file = await readImage(String(files.ownerId[row]));
    if (!file?.bytes || file.md5 !== files.md5[row]) return undefined;
    const sketch = await decode('sketch', file.bytes);
    if (sketch === 'decoder_failed') return undefined;
    return typeof sketch === 'string' ? sketch : signatureOf(sketch);
  };
  const read = async (row: number): Promise<void> => {
    // One picture is always read, so that every call gets further.
    if (done > failed.length && Date.now() >= deadline) return;
    const found = await signatureFor(row);
    if (found) store.add(files.md5[row] ?? '', found);
    else failed.push(row);
    context.progress(++done, rows.length, READING);
  };
  const inOrder = await inSlices(likelyCopiesFirst(files, rows), context, READING);
  await pMap(inOrder, read, { concurrency: 2 * DECODERS, signal });
  return failed.sort((a, b) => a - b);
}
