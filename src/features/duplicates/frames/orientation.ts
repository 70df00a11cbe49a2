// What mirroring and turning do to a tile's hash, whose bit 8v + h is the sign of vertical frequency v and horizontal h.
import { type Orientation, UPRIGHT } from '../copies/alignment.js';
import { countBits } from '../copies/fingerprints.js';

/** Mirroring flips the odd horizontal frequencies, in both words of a hash. */
export const MIRROR_BITS = 0xaaaaaaaa | 0;
const UPSIDE_DOWN_BITS = 0xff00ff00 | 0;
const [FIRST_HORIZONTAL, FIRST_VERTICAL] = [1 << 1, 1 << 8];
/** Hashes that differ in this many bits say nothing of the orientation. */
const TOO_FAR = 18;

const ORIENTATIONS = [0, 90, 180, 270].flatMap((turned) => [false, true].map((mirrored) => ({ mirrored, turned })));

/** Of the two squares of 4×4 bits in a word. */
function transposeSquares(word: number): number {
  const near = (word ^ (word >>> 7)) & 0x00aa00aa;
  const half = word ^ near ^ (near << 7);
  const far = (half ^ (half >>> 14)) & 0x0000cccc;
  return half ^ far ^ (far << 14);
}

function transpose(hashes: Int32Array, at: number): void {
  const first = transposeSquares(hashes[at] ?? 0);
  const second = transposeSquares(hashes[at + 1] ?? 0);
  hashes[at] = (first & 0x0f0f0f0f) | ((second << 4) & 0xf0f0f0f0);
  hashes[at + 1] = (second & 0xf0f0f0f0) | ((first >>> 4) & 0x0f0f0f0f);
}

function flip(hashes: Int32Array, at: number, bits: number): void {
  hashes[at] = (hashes[at] ?? 0) ^ bits;
  hashes[at + 1] = (hashes[at + 1] ?? 0) ^ bits;
}

/** Rewrites the hash that begins at a word, so that a tile has the same one however it is turned or mirrored. */
export function forgetOrientation(hashes: Int32Array, at: number): void {
  if ((hashes[at] ?? 0) & FIRST_HORIZONTAL) flip(hashes, at, MIRROR_BITS);
  if ((hashes[at] ?? 0) & FIRST_VERTICAL) flip(hashes, at, UPSIDE_DOWN_BITS);
  const before = hashes[at] ?? 0;
  transpose(hashes, at);
  // The coarsest frequency that tells the two apart is the one that noise is least likely to flip.
  const differing = before ^ (hashes[at] ?? 0);
  if (before & differing & -differing) transpose(hashes, at);
}

function orientedHashes(hashes: Int32Array, { mirrored, turned }: Orientation): Int32Array {
  const result = hashes.slice();
  for (let at = 0; at < result.length; at += 2) {
    if (result[at] === 0) continue;
    if (mirrored) flip(result, at, MIRROR_BITS);
    for (let degrees = 0; degrees < turned; degrees += 90) {
      transpose(result, at);
      flip(result, at, MIRROR_BITS);
    }
  }
  return result;
}

function likenessOf(own: Int32Array, other: Int32Array): number {
  let total = 0;
  for (let theirs = 0; theirs < other.length; theirs += 2) {
    const first = other[theirs] ?? 0;
    const second = other[theirs + 1] ?? 0;
    let least = TOO_FAR;
    for (let at = 0; first !== 0 && at < own.length; at += 2)
      least = Math.min(least, countBits(first ^ (own[at] ?? 0), second ^ (own[at + 1] ?? 0)));
    total += (TOO_FAR - least) ** 2;
  }
  return total;
}

/** The one or two ways of holding a sheet that make it most like another. Few copies are turned, so upright is favoured. */
export function likeliestOrientations(own: Int32Array, other: Int32Array): Orientation[] {
  const likeness = ORIENTATIONS.map((orientation) => likenessOf(orientedHashes(own, orientation), other));
  const [upright = 0, most] = [likeness[0], Math.max(...likeness)];
  const best = ORIENTATIONS[likeness.indexOf(most)] ?? UPRIGHT;
  if (upright === most) return [UPRIGHT];
  return 2 * upright >= most ? [best, UPRIGHT] : [best];
}
