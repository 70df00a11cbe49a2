import { LRUCache } from 'lru-cache';
import { Sets } from '../../copies/sets.js';
import { findNearHashes } from '../../matching/neighbours.js';
import type { Steps } from '../../matching/steps.js';
import type { FileLink } from '../../matching/types.js';
import { type Signature, showSamePicture } from './signature.js';
import type { SignatureIndex } from './signature-index.js';
import type { SignatureStore } from './signature-store.js';

/** Thousands of pages or screenshots may share a hash. Each is tried against this many others at most. */
const MOST_MISSES = 500;
const SIGNATURES_HELD = 20_000;

/** Enough links to connect the pictures whose hashes are near, and whose cells then agree. */
export function* linkPictures(
  { hashes, placeOf }: SignatureIndex,
  store: SignatureStore,
  distance: number,
): Steps<FileLink[]> {
  const signatures = new LRUCache<number, Signature>({
    max: SIGNATURES_HELD,
    memoMethod: (row): Signature => store.signatureAt(placeOf[row] ?? 0),
  });
  const links: FileLink[] = [];
  const sets = new Sets();
  const misses = new Uint16Array(placeOf.length);
  yield* findNearHashes(hashes, distance, (first, second) => {
    const [a = 0, b = 0] = [hashes.rows[first], hashes.rows[second]];
    if (Math.max(misses[a] ?? 0, misses[b] ?? 0) >= MOST_MISSES || sets.find(a) === sets.find(b)) return;
    if (showSamePicture(signatures.memo(a), signatures.memo(b))) {
      sets.join(a, b);
      links.push({ by: 'phash', a, b });
    } else for (const row of [a, b]) misses[row] = (misses[row] ?? 0) + 1;
  });
  return links;
}
