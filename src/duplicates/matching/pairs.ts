import { phashHalves } from '../../library/fingerprints/table.js';

/** A phash marks which of 64 values lie above their median, so a sound one has about 32 bits set. */
const SOUND_BITS = { least: 16, most: 48 };

/** The bits set in two 32-bit words. */
export function countBits(high: number, low: number): number {
  const a = (high - ((high >>> 1) & 0x55555555)) | 0;
  const b = (low - ((low >>> 1) & 0x55555555)) | 0;
  const nibbles = ((a & 0x33333333) + ((a >>> 2) & 0x33333333) + (b & 0x33333333) + ((b >>> 2) & 0x33333333)) | 0;
  return Math.imul((nibbles & 0x0f0f0f0f) + ((nibbles >>> 4) & 0x0f0f0f0f), 0x01010101) >>> 24;
}

export function hasSoundBits(high: number, low: number): boolean {
  const bits = countBits(high, low);
  return bits >= SOUND_BITS.least && bits <= SOUND_BITS.most;
}

export function phashDistance(a: string, b: string): number {
  const [[highA, lowA], [highB, lowB]] = [phashHalves(a), phashHalves(b)];
  return countBits(highA ^ highB, lowA ^ lowB);
}

/** Whether a phash says nothing about the film, as that of a plain black video does. */
export function isDegeneratePhash(phash: string): boolean {
  return !hasSoundBits(...phashHalves(phash));
}

type Checksums = { oshash?: string | null; md5?: string | null };

/** An oshash covers only a file's size and its two ends, so differing MD5s overrule it. */
export function areByteCopies(a: Checksums, b: Checksums): boolean {
  return Boolean(a.oshash) && a.oshash === b.oshash && (!a.md5 || !b.md5 || a.md5 === b.md5);
}
