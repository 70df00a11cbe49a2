// Which of a library's signatures are worth comparing, and what their sheets say.
import { sha256 } from '../../../common/digest.js';
import type { EvidenceStore } from '../cache/evidence-store.js';
import { type PairVerdict, sheetVerdict, storedVerdict } from '../frames/pairs.js';
import { HASHED_TILES, HEAD_BYTES, readHead } from '../frames/signature.js';
import type { Steps } from './steps.js';
import { findCandidates } from './tile-index.js';

/** A content that has a signature, and the rows of the file table that hold it. */
export type Indexed = { oshash: string; duration: number; rows: number[] };

export type Compared = { a: Indexed; b: Indexed; verdict: PairVerdict };

/** Three numbers for each, the likeliest first: the places of two videos, and a score. */
type Candidates = { triples: Int32Array; isNew: boolean };

/** Raise it when the index finds other candidates than it did. */
const METHOD = 2;
const KEY = 'candidates';
const DIGEST_BYTES = 32;
/** About seven equal tiles. Below it most pairs are chance, and only the likeliest are compared. */
const STRONG_SCORE = 1500;
/** The verdicts are stored, so each search goes on from the last. With no new file, it goes only a little further. */
const WEAK_PAIRS = { most: 1500, onRepeat: 100 };

function* searchIndex(store: EvidenceStore, videos: readonly Indexed[]): Steps<Int32Array> {
  const hashes = new Int32Array(2 * HASHED_TILES * videos.length);
  const head = Buffer.alloc(HEAD_BYTES);
  for (const [at, { oshash }] of videos.entries()) {
    if (store.readHead('signatures', oshash, head)) readHead(head, hashes, at);
    yield;
  }
  const durations = Float64Array.from(videos, ({ duration }) => duration);
  const found = yield* findCandidates({ count: videos.length, durations, hashes });
  const triples = new Int32Array(3 * found.length);
  for (const [at, { a, b, score }] of found.entries()) triples.set([a, b, score], 3 * at);
  return triples;
}

/** They are stored, and stand for as long as the library has the same signatures. */
export function* candidatesAmong(store: EvidenceStore, videos: readonly Indexed[]): Steps<Candidates> {
  const library = `${METHOD} ${videos.map(({ oshash }) => oshash).join()}`;
  const digestOf = (body: Buffer): string => sha256(library + body.toString('latin1'), DIGEST_BYTES);
  const stored = store.read('searches', KEY) ?? Buffer.alloc(0);
  const body = stored.subarray(DIGEST_BYTES);
  if (stored.toString('latin1', 0, DIGEST_BYTES) === digestOf(body))
    return { triples: new Int32Array(Uint8Array.from(body).buffer), isNew: false };
  const triples = yield* searchIndex(store, videos);
  const bytes = Buffer.from(triples.buffer);
  if (videos.length > 0) store.write('searches', KEY, Buffer.concat([Buffer.from(digestOf(bytes)), bytes]));
  return { triples, isNew: true };
}

/** The candidates with a wanted video that their sheets do not rule out, the likeliest first. */
export function* compareCandidates(
  store: EvidenceStore,
  videos: readonly Indexed[],
  { triples, isNew }: Candidates,
  isWanted: (video: Indexed) => boolean,
): Steps<Compared[]> {
  const seen = new Set<number>();
  const compared: Compared[] = [];
  let [weak, newWeak] = [0, 0];
  for (let at = 0; at < triples.length; at += 3) {
    const [first = 0, second = 0, score = 0] = triples.subarray(at, at + 3);
    const [a, b, key] = [
      videos[first],
      videos[second],
      Math.min(first, second) * videos.length + Math.max(first, second),
    ];
    if (!a || !b || seen.has(key) || !(isWanted(a) || isWanted(b))) continue;
    seen.add(key);
    const stored = storedVerdict(store, a, b);
    if (score < STRONG_SCORE) [weak, newWeak] = [weak + 1, newWeak + Number(!stored)];
    if (weak > WEAK_PAIRS.most && newWeak > (isNew ? WEAK_PAIRS.most : WEAK_PAIRS.onRepeat)) break;
    const verdict = stored ?? sheetVerdict(store, a, b);
    if (verdict && (verdict.alignment || verdict.leads.length > 0)) compared.push({ a, b, verdict });
    yield;
  }
  return compared;
}
