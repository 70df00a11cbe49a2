import { phashHalves } from '../../../library/fingerprints/table.js';

/** A phash marks which of 64 values lie above their median, so a telling one has about 32 bits set. */
const BALANCED_BITS = { least: 16, most: 48 };

function bitsIn(word: number): number {
  const twos = (word - ((word >>> 1) & 0x55555555)) | 0;
  const fours = (twos & 0x33333333) + ((twos >>> 2) & 0x33333333);
  return Math.imul((fours + (fours >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** The bits set in two 32-bit words. */
export function countBits(high: number, low: number): number {
  return bitsIn(high) + bitsIn(low);
}

/** One count, of both words laid over each other, rules out nearly every pair. */
export function hasAtMostBits(high: number, low: number, most: number): boolean {
  return bitsIn(high | low) <= most && countBits(high, low) <= most;
}

export function hasBalancedBits(high: number, low: number): boolean {
  const bits = countBits(high, low);
  return bits >= BALANCED_BITS.least && bits <= BALANCED_BITS.most;
}

export function phashDistance(a: string, b: string): number {
  const [[highA, lowA], [highB, lowB]] = [phashHalves(a), phashHalves(b)];
  return countBits(highA ^ highB, lowA ^ lowB);
}

/** Whether a phash says nothing about the film, as that of a plain black video does. */
export function isDegeneratePhash(phash: string): boolean {
  return !hasBalancedBits(...phashHalves(phash));
}

/** Stash's lowest accuracy. Beyond it, two files are not even a weak match. */
export const WIDEST_BITS = 10;

type Checksums = { oshash?: string | null; md5?: string | null; phash?: string | null };

/**
 * Whether two files are alike byte for byte, as far as their fingerprints tell. An oshash covers only a file's size and
 * its two ends, so differing MD5s overrule it, and so do phashes that are far apart.
 */
export function areByteCopies(a: Checksums, b: Checksums): boolean {
  if (!a.oshash || a.oshash !== b.oshash || (a.md5 && b.md5 && a.md5 !== b.md5)) return false;
  return !a.phash || !b.phash || phashDistance(a.phash, b.phash) <= WIDEST_BITS;
}
