import { frameOf, isBlank } from './likeness.js';
import { CELLS, SIDE, splitThumbnails, type Thumbnail } from './thumbnails.js';

/** The tiles of a video's sprite sheet. Tile i of n shows second i × duration / n. */
export interface Signature {
  duration: number;
  tiles: Thumbnail[];
}

/** With the hashes of `HASHED_TILES` tiles, each of two words. */
export type HashedSignature = Signature & { hashes: Int32Array };

/** Stash cuts this many unless it is set otherwise. Of any other sheet, the tiles nearest in time go into the index. */
export const HASHED_TILES = 81;
/** A stored signature begins with its duration and its hashes, so that a search need read no further. */
export const HEAD_BYTES = 8 + 8 * HASHED_TILES;

const BLUR_LEVELS = 8;
const FREQUENCIES = 8;
const WAVES = Array.from({ length: FREQUENCIES }, (_, frequency) =>
  Float32Array.from({ length: SIDE }, (_, at) => Math.cos(((at + 0.5) * frequency * Math.PI) / SIDE)),
);

/**
 * For each cell, how many are darker. By brightness a white logo would outweigh a dark picture. The count is blurred
 * over a few levels, so that noise cannot shuffle a plain background.
 */
function ranksOf(thumbnail: Thumbnail): Float32Array {
  const upTo = new Uint16Array(256);
  for (const level of thumbnail) upTo[level] = (upTo[level] ?? 0) + 1;
  for (let level = 1; level < 256; level++) upTo[level] = (upTo[level] ?? 0) + (upTo[level - 1] ?? 0);
  const ranks = new Float32Array(CELLS);
  for (let cell = 0; cell < CELLS; cell++) {
    const level = thumbnail[cell] ?? 0;
    let rank = 0;
    for (let near = level - BLUR_LEVELS; near <= level + BLUR_LEVELS; near++)
      rank += near < 0 ? 0 : (upTo[Math.min(near, 255)] ?? 0);
    ranks[cell] = rank;
  }
  return ranks;
}

/** The signs of the 8×8 lowest frequencies, as two words. A blank tile has 0, 0. */
function hashOf(thumbnail: Thumbnail): [number, number] {
  const halves: [number, number] = [0, 0];
  if (isBlank(frameOf(thumbnail))) return halves;
  const tile = ranksOf(thumbnail);
  const row = new Float32Array(SIDE);
  for (const [vertical, down] of WAVES.entries()) {
    row.fill(0);
    for (let cell = 0; cell < CELLS; cell++)
      row[cell % SIDE] = (row[cell % SIDE] ?? 0) + (tile[cell] ?? 0) * (down[Math.floor(cell / SIDE)] ?? 0);
    for (const [horizontal, across] of WAVES.entries()) {
      let weight = 0;
      for (let at = 0; at < SIDE; at++) weight += (row[at] ?? 0) * (across[at] ?? 0);
      if (weight > 0) halves[vertical < 4 ? 0 : 1] |= 1 << ((vertical % 4) * FREQUENCIES + horizontal);
    }
  }
  return halves;
}

export function encodeSignature({ duration, tiles }: Signature): Buffer {
  const head = Buffer.alloc(HEAD_BYTES);
  head.writeDoubleLE(duration);
  for (let slot = 0; slot < HASHED_TILES; slot++) {
    const tile = tiles[Math.min(Math.round((slot * tiles.length) / HASHED_TILES), tiles.length - 1)];
    for (const [half, word] of (tile ? hashOf(tile) : []).entries()) head.writeInt32LE(word, 8 + 8 * slot + 4 * half);
  }
  return Buffer.concat([head, ...tiles]);
}

export function isSignatureSize(bytes: number): boolean {
  return bytes > HEAD_BYTES && (bytes - HEAD_BYTES) % CELLS === 0;
}

export function decodeSignature(bytes: Buffer): HashedSignature | undefined {
  if (!isSignatureSize(bytes.length)) return undefined;
  const hashes = new Int32Array(2 * HASHED_TILES);
  return { duration: readHead(bytes, hashes, 0), hashes, tiles: splitThumbnails(bytes.subarray(HEAD_BYTES)) };
}

/** Copies the hashes of a stored signature's head to their place in the index, and gives its duration. */
export function readHead(head: Buffer, hashes: Int32Array, film: number): number {
  for (let word = 0; word < 2 * HASHED_TILES; word++)
    hashes[2 * HASHED_TILES * film + word] = head.readInt32LE(8 + 4 * word);
  return head.readDoubleLE();
}
