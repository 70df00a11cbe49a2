import { createHash } from 'node:crypto';
import { countBits } from '../copies/fingerprints.js';
import { forgetOrientation, MIRROR_BITS } from '../frames/orientation.js';
import { HASHED_TILES } from '../frames/signature.js';
import { inSteps, type Steps } from './steps.js';

/** The videos that have a signature. Each has `HASHED_TILES` hashes of two words. */
interface TileHashes {
  count: number;
  durations: Float64Array;
  hashes: Int32Array;
}

/** Two videos, by their place in `TileHashes`, that have similar tiles in one order. */
interface Candidate {
  a: number;
  b: number;
  score: number;
}

/** A small library can afford more orders, which finds tiles that are less alike. */
const ORDERS = { least: 10, most: 64, tilesInAll: 12_000_000 };
/** For so many orders, one more is spent on tiles that were turned. */
const ORDERS_PER_TURNED = 5;
const COMPARED_WITH_NEXT = 4;
/** Tiles whose hashes differ in this many bits are no match. */
const TOO_FAR = 15;
const PARTNERS = 6;
const MOST_WEIGHED = 40;
/** A partner whose tiles span so much of a video is a copy of all of it, and takes no stretch from the others. */
const WHOLE_SHARE = 0.75;
/** One tile 11 bits away scores this much. */
const LEAST_SCORE = (TOO_FAR - 11) ** 2;
const DIGIT_BITS = 11;
const TILES_PER_STEP = 65_536;

/** For each tile, in two slots, the most similar tile so far and how many bits away it is. */
interface Nearest {
  tile: Int32Array;
  bits: Uint8Array;
}

/** Tiles and their keys, side by side. */
interface Keyed {
  tiles: Int32Array;
  keys: Int32Array;
}

function* inRanges(count: number, run: (start: number, end: number) => void): Steps<void> {
  for (let start = 0; start < count; start += TILES_PER_STEP) {
    run(start, Math.min(start + TILES_PER_STEP, count));
    yield;
  }
}

/** 32 of the 64 bits in a shuffled order, as a table for each byte of a hash. The same seed gives the same table. */
function keyTable(seed: number): Int32Array {
  const rank = (bit: number): number => createHash('sha256').update(`${seed} ${bit}`).digest().readUInt32BE();
  // Bit 0 is the mean brightness, which is never negative.
  const chosen = Array.from({ length: 63 }, (_, at) => ({ bit: at + 1, rank: rank(at + 1) }))
    .sort((a, b) => a.rank - b.rank)
    .slice(0, 32);
  return Int32Array.from({ length: 8 * 256 }, (_, entry) =>
    chosen.reduce(
      (key, { bit }, place) => (bit >> 3 === entry >> 8 && (entry >> (bit & 7)) & 1 ? key | (1 << place) : key),
      0,
    ),
  );
}

const isBlankTile = (hashes: Int32Array, tile: number): boolean => hashes[2 * tile] === 0 && hashes[2 * tile + 1] === 0;

/** A tile and its mirror image get one key. */
function* keyTiles({ hashes }: TileHashes, order: number, keyOfTile: Int32Array): Steps<void> {
  const table = keyTable(order);
  const pivot = 1 << ([1, 9, 3, 17][order % 4] ?? 1);
  yield* inRanges(keyOfTile.length, (start, end) => {
    for (let tile = start; tile < end; tile++) {
      const flip = (hashes[2 * tile] ?? 0) & pivot ? MIRROR_BITS : 0;
      const first = (hashes[2 * tile] ?? 0) ^ flip;
      const second = (hashes[2 * tile + 1] ?? 0) ^ flip;
      let key = 0;
      for (let byte = 0; byte < 4; byte++) {
        key |= table[256 * byte + ((first >>> (8 * byte)) & 255)] ?? 0;
        key |= table[256 * (byte + 4) + ((second >>> (8 * byte)) & 255)] ?? 0;
      }
      keyOfTile[tile] = key;
    }
  });
}

/** Fills `tiles` with those that are not blank, by the highest digit of their keys. Gives where each digit ends. */
function* splitByTopDigit({ hashes }: TileHashes, keyOfTile: Int32Array, tiles: Int32Array): Steps<Int32Array> {
  const digitOf = (tile: number): number => (keyOfTile[tile] ?? 0) >>> (2 * DIGIT_BITS);
  const next = new Int32Array(2 ** (32 - 2 * DIGIT_BITS) + 1);
  yield* inRanges(keyOfTile.length, (start, end) => {
    for (let tile = start; tile < end; tile++)
      if (!isBlankTile(hashes, tile)) next[digitOf(tile) + 1] = (next[digitOf(tile) + 1] ?? 0) + 1;
  });
  for (let digit = 1; digit < next.length; digit++) next[digit] = (next[digit] ?? 0) + (next[digit - 1] ?? 0);
  yield* inRanges(keyOfTile.length, (start, end) => {
    for (let tile = start; tile < end; tile++) {
      if (isBlankTile(hashes, tile)) continue;
      const place = next[digitOf(tile)] ?? 0;
      next[digitOf(tile)] = place + 1;
      tiles[place] = tile;
    }
  });
  return next;
}

/** One pass of a radix sort. */
function* sortByDigit(from: Keyed, to: Keyed, shift: number): Steps<void> {
  const { length } = from.keys;
  const mask = (1 << DIGIT_BITS) - 1;
  const next = new Int32Array(mask + 2);
  yield* inRanges(length, (start, end) => {
    for (let at = start; at < end; at++) {
      const after = (((from.keys[at] ?? 0) >>> shift) & mask) + 1;
      next[after] = (next[after] ?? 0) + 1;
    }
  });
  for (let digit = 1; digit <= mask; digit++) next[digit] = (next[digit] ?? 0) + (next[digit - 1] ?? 0);
  yield* inRanges(length, (start, end) => {
    for (let at = start; at < end; at++) {
      const key = from.keys[at] ?? 0;
      const place = next[(key >>> shift) & mask] ?? 0;
      next[(key >>> shift) & mask] = place + 1;
      to.keys[place] = key;
      to.tiles[place] = from.tiles[at] ?? 0;
    }
  });
}

/** Sorts a part at a time, as a second copy of all tiles and keys would take 650 bytes a video. Gives the tiles in order. */
function* sortTiles(index: TileHashes, keyOfTile: Int32Array, tiles: Int32Array): Steps<Int32Array> {
  const ends = yield* splitByTopDigit(index, keyOfTile, tiles);
  const length = ends.at(-1) ?? 0;
  let start = 0;
  for (const end of ends) {
    if (end === start || (end - start < TILES_PER_STEP && end < length)) continue;
    const part = tiles.subarray(start, end);
    const one = { tiles: part, keys: new Int32Array(part.length) };
    const other = { tiles: new Int32Array(part.length), keys: new Int32Array(part.length) };
    for (let at = 0; at < part.length; at++) one.keys[at] = keyOfTile[part[at] ?? 0] ?? 0;
    yield* sortByDigit(one, other, 0);
    yield* sortByDigit(other, one, DIGIT_BITS);
    yield* sortByDigit(one, other, 2 * DIGIT_BITS);
    part.set(other.tiles);
    start = end;
  }
  return tiles.subarray(0, length);
}

const videoOf = (tile: number): number => Math.floor(tile / HASHED_TILES);

function keepIfNearer({ tile, bits }: Nearest, slot: number, other: number, apart: number): void {
  if (apart >= (bits[slot] ?? 0)) return;
  bits[slot] = apart;
  tile[slot] = other;
}

/** A whole copy, at any speed, has a slot of its own. It is nearer than any trimmed copy, and would hide them all. */
function compareNeighbours({ hashes }: TileHashes, sorted: Int32Array, nearest: Nearest): void {
  const words = new Int32Array(2 * sorted.length);
  for (let at = 0; at < sorted.length; at++) {
    words[2 * at] = hashes[2 * (sorted[at] ?? 0)] ?? 0;
    words[2 * at + 1] = hashes[2 * (sorted[at] ?? 0) + 1] ?? 0;
  }
  for (let at = 0; at < sorted.length; at++) {
    for (let next = at + 1; next <= at + COMPARED_WITH_NEXT && next < sorted.length; next++) {
      const first = (words[2 * at] ?? 0) ^ (words[2 * next] ?? 0);
      const second = (words[2 * at + 1] ?? 0) ^ (words[2 * next + 1] ?? 0);
      const apart = Math.min(countBits(first, second), countBits(first ^ MIRROR_BITS, second ^ MIRROR_BITS));
      if (apart >= TOO_FAR) continue;
      const a = sorted[at] ?? 0;
      const b = sorted[next] ?? 0;
      if (videoOf(a) === videoOf(b)) continue;
      const isInStep = a % HASHED_TILES === b % HASHED_TILES;
      keepIfNearer(nearest, 2 * a + Number(isInStep), b, apart);
      keepIfNearer(nearest, 2 * b + Number(isInStep), a, apart);
    }
  }
}

/**
 * Sorts all tiles by some bits of their hashes, compares each with the next few, and does so again by other bits
 * (Charikar, 2002). The work grows with the number of tiles alone, however many of them look alike.
 */
function* findNearest(index: TileHashes): Steps<Nearest> {
  const tileCount = index.count * HASHED_TILES;
  const [keyOfTile, tiles] = [new Int32Array(tileCount), new Int32Array(tileCount)];
  const nearest = { tile: new Int32Array(2 * tileCount), bits: new Uint8Array(2 * tileCount).fill(TOO_FAR) };
  const orders = Math.min(Math.max(Math.floor(ORDERS.tilesInAll / tileCount), ORDERS.least), ORDERS.most);
  const allOrders = orders + Math.ceil(orders / ORDERS_PER_TURNED);
  for (let order = 0; order < allOrders; order++) {
    yield order / allOrders;
    if (order === orders) yield* inSteps(tileCount, (tile) => forgetOrientation(index.hashes, 2 * tile));
    yield* keyTiles(index, order, keyOfTile);
    const sorted = yield* sortTiles(index, keyOfTile, tiles);
    yield* inRanges(sorted.length, (start, end) =>
      compareNeighbours(index, sorted.subarray(start, end + COMPARED_WITH_NEXT), nearest),
    );
  }
  return nearest;
}

/** How much later the other video has a tile, in seconds and in tiles. At another speed only the second stays alike. */
type Vote = { tile: number; seconds: number; tiles: number; weight: number };

/** The votes that agree best on an offset, and their weight. */
type Agreeing = { votes: Vote[]; score: number };

function agreeingVotes(all: readonly Vote[], unit: 'seconds' | 'tiles', reach: number): Agreeing {
  const votes = all.toSorted((a, b) => a[unit] - b[unit]);
  let [score, start, end, total, first] = [0, 0, 0, 0, 0];
  for (const [at, { [unit]: offset, weight }] of votes.entries()) {
    total += weight;
    while (offset - (votes[first]?.[unit] ?? offset) > reach) total -= votes[first++]?.weight ?? 0;
    if (total > score) [score, start, end] = [total, first, at + 1];
  }
  return { votes: votes.slice(start, end), score };
}

/** The best partner for each stretch comes first, so that the copies of one of a compilation's films hide no other. */
function byStretch<Partner extends Agreeing>(bestFirst: readonly Partner[]): Partner[] {
  const taken = new Uint8Array(HASHED_TILES);
  const fresh = bestFirst.filter(({ votes }) => {
    const tiles = votes.map(({ tile }) => tile);
    if (2 * tiles.filter((tile) => taken[tile]).length > tiles.length) return false;
    const [first, last] = [Math.min(...tiles), Math.max(...tiles)];
    if (last - first < WHOLE_SHARE * HASHED_TILES) taken.fill(1, first, last + 1);
    return true;
  });
  return [...new Set([...fresh, ...bestFirst])];
}

function partnersOf({ durations }: TileHashes, nearest: Nearest, video: number): Candidate[] {
  const stepOf = (each: number): number => (durations[each] ?? 0) / HASHED_TILES;
  const timeOf = (tile: number): number => (tile % HASHED_TILES) * stepOf(videoOf(tile));
  const votes = new Map<number, Vote[]>();
  for (let slot = 2 * HASHED_TILES * video; slot < 2 * HASHED_TILES * (video + 1); slot++) {
    const weight = (TOO_FAR - (nearest.bits[slot] ?? 0)) ** 2;
    if (weight === 0) continue;
    const [own, other] = [slot >> 1, nearest.tile[slot] ?? 0];
    const vote = { tile: own % HASHED_TILES, seconds: timeOf(other) - timeOf(own), tiles: other - own, weight };
    if (!votes.get(videoOf(other))?.push(vote)) votes.set(videoOf(other), [vote]);
  }
  const partners: (Agreeing & { b: number })[] = [];
  for (const [b, own] of votes) {
    const lone = own.length === 1 && { votes: own, score: own[0]?.weight ?? 0 };
    const bySeconds = lone || agreeingVotes(own, 'seconds', Math.max(stepOf(video), stepOf(b), 4));
    const byTiles = lone || agreeingVotes(own, 'tiles', 1);
    const best = byTiles.score > bySeconds.score ? byTiles : bySeconds;
    if (best.score >= LEAST_SCORE) partners.push({ b, votes: best.votes, score: best.score });
  }
  partners.sort((x, y) => y.score - x.score);
  return (partners.length > PARTNERS ? byStretch(partners.slice(0, MOST_WEIGHED)) : partners)
    .slice(0, PARTNERS)
    .map(({ b, score }) => ({ a: video, b, score }));
}

/** A few likely partners for each video, the likeliest pair first. A pair may come twice. It uses the hashes up. */
export function* findCandidates(index: TileHashes): Steps<Candidate[]> {
  const nearest = yield* findNearest(index);
  const candidates: Candidate[] = [];
  for (let video = 0; video < index.count; video++) {
    candidates.push(...partnersOf(index, nearest, video));
    yield;
  }
  return candidates.sort((x, y) => y.score - x.score);
}
