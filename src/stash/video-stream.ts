import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { pMapIterable } from 'p-map';
import PQueue from 'p-queue';
import { onceFor } from '../common/once-for.js';
import { baseName } from '../common/text.js';
import type { StashClient } from './client.js';
import { isPassingFault, StashError } from './errors.js';
import { exchange, readAtMost } from './http.js';

/** From `start` up to, but without, `end`. */
export type ByteRange = [start: number, end: number];

/** Why the bytes of a scene's primary file cannot be had. Only `missing` says something about the file itself. */
export type StreamFault = { kind: 'missing' | 'http_error' | 'no_ranges' | 'stalled' | 'dropped'; status?: number };

export class StreamError extends Error {
  constructor(readonly fault: StreamFault) {
    super(`The stream failed: ${fault.kind}`);
  }
}

/** What Stash streams for a scene: its primary file, or a transcode of it if there is one. */
export interface VideoStream {
  length: number;
  /** When the file that is served was last written, in milliseconds, unless a proxy drops the header. */
  modified?: number;
  /** The name of what is served, if that is a hash with ".mp4". Stash names its transcodes so. */
  hashName?: string;
  /** The bytes of each range, as far as the stream has them. If that takes a request, `later` comes along. */
  read(ranges: readonly ByteRange[], later?: readonly ByteRange[]): Promise<Buffer[]>;
}

/** A range of the stream, which lies in `body` from `at` on. */
type Piece = { start: number; end: number; body: Buffer; at: number };
type Parts = { length: number; pieces: Piece[] };
type Answer = Parts & Pick<VideoStream, 'modified' | 'hashName'>;

/** Enough for the headers of most containers. The index of an MP4 is longer. */
const HEAD: ByteRange = [0, 16_384];
const NO_BYTES = Buffer.alloc(0);
const REQUESTS_AT_ONCE = 8;
/** Long enough for a sleeping disk to spin up. */
const LONGEST_WAIT_MS = 20_000;
const RETRY_AFTER_MS = 100;
/** Room for the headers of one part of a multipart answer. */
const PART_HEADER_BYTES = 512;
const OSHASH_CHUNK = 65_536;
/** Small enough to arrive within the time-out on a slow line. */
const DIGEST_CHUNK = 4 * 2 ** 20;
const CONTENT_RANGE = /bytes (\d+)-(\d+)\/(\d+)/i;
const HASH_NAME = /filename="?([0-9a-f]{16,32}\.mp4)/;

const queueOf = onceFor((_stash: StashClient) => new PQueue({ concurrency: REQUESTS_AT_ONCE }));

/** Sorted, and joined where they overlap: Stash sends the whole file if the ranges add up to more than it. */
function joined(ranges: readonly ByteRange[]): ByteRange[] {
  const result: ByteRange[] = [];
  for (const [start, end] of ranges.toSorted(([a], [b]) => a - b)) {
    const last = result.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else result.push([start, end]);
  }
  return result;
}

/** Each part's header tells its length, so nothing in a video can pass for a boundary. */
function partsOf(body: Buffer): Parts | undefined {
  const answer: Parts = { length: 0, pieces: [] };
  const text = body.toString('latin1');
  for (let next = 0, gap = text.indexOf('\r\n\r\n'); gap !== -1; gap = text.indexOf('\r\n\r\n', next)) {
    const range = CONTENT_RANGE.exec(text.slice(next, gap));
    if (!range) break;
    const start = Number(range[1]);
    const at = gap + 4;
    next = Math.min(at + Math.max(Number(range[2]) - start + 1, 0), body.length);
    answer.length = Number(range[3]);
    answer.pieces.push({ start, end: start + next - at, body, at });
  }
  return answer.pieces.length > 0 ? answer : undefined;
}

function bytesIn(pieces: readonly Piece[], [start, end]: ByteRange): Buffer | undefined {
  if (end <= start) return NO_BYTES;
  const piece = pieces.find((each) => each.start <= start && end <= each.end);
  return piece?.body.subarray(piece.at + start - piece.start, piece.at + end - piece.start);
}

async function readAnswer(response: IncomingMessage, ranges: readonly ByteRange[]): Promise<Answer | StreamFault> {
  const { statusCode: status, headers } = response;
  // An empty file has no range to give.
  if (status === 404 || status === 416 || (status === 200 && headers['content-length'] === '0')) {
    // Read to its end, so that the connection can be used again.
    await readAtMost(response, PART_HEADER_BYTES).catch(() => undefined);
    return { kind: 'missing' };
  }
  if (status !== 206) return status === 200 ? { kind: 'no_ranges' } : { kind: 'http_error', status };
  const most = ranges.reduce((sum, [start, end]) => sum + end - start + PART_HEADER_BYTES, PART_HEADER_BYTES);
  const body = await readAtMost(response, most);
  if (!body) return { kind: 'no_ranges' };
  const [, first, , length] = CONTENT_RANGE.exec(headers['content-range'] ?? '') ?? [];
  const piece = { start: Number(first), end: Number(first) + body.length, body, at: 0 };
  const parts = length === undefined ? partsOf(body) : { length: Number(length), pieces: [piece] };
  if (!parts) return { kind: 'no_ranges' };
  const modified = Date.parse(headers['last-modified'] ?? '') || undefined;
  return { ...parts, modified, hashName: HASH_NAME.exec(headers['content-disposition'] ?? '')?.[1] };
}

function faultOf(error: unknown): StreamFault {
  if (!(error instanceof StashError)) throw error;
  if (error.httpStatus !== undefined) return { kind: 'http_error', status: error.httpStatus };
  return { kind: error.code === 'stash_timeout' ? 'stalled' : 'dropped' };
}

/** One request, tried twice at most: thousands of files may be waiting behind it. */
function request(
  stash: StashClient,
  sceneId: string,
  ranges: readonly ByteRange[],
  signal?: AbortSignal,
): Promise<Answer | StreamFault> {
  const connection = stash.connection();
  const impatient = { ...connection, timeoutMs: Math.min(connection.timeoutMs, LONGEST_WAIT_MS) };
  const headers = { Range: `bytes=${ranges.map(([start, end]) => `${start}-${end - 1}`).join(',')}` };
  const attempt = (): Promise<Answer | StreamFault> =>
    queueOf(stash).add(() =>
      exchange(impatient, `/scene/${sceneId}/stream`, { headers, signal }, (response) => readAnswer(response, ranges)),
    );
  return attempt()
    .catch(async (error: unknown) => {
      if (!isPassingFault(error)) throw error;
      await sleep(RETRY_AFTER_MS, undefined, { signal });
      return attempt();
    })
    .catch(faultOf);
}

/** Whether asking for one range at a time may get past a fault. Some proxies allow no more in a request. */
function mayBeForManyRanges({ kind }: StreamFault, ranges: readonly ByteRange[]): boolean {
  return ranges.length > 1 && kind !== 'missing' && kind !== 'stalled';
}

/**
 * Reads the first bytes of a scene's stream, and `ahead` with them for later. This and every later read throws a
 * StreamError if it fails.
 */
export async function openStream(
  stash: StashClient,
  sceneId: string,
  signal?: AbortSignal,
  ahead: readonly ByteRange[] = [],
): Promise<VideoStream> {
  const firstRanges = joined([HEAD, ...ahead]);
  let first = await request(stash, sceneId, firstRanges, signal);
  const takesOneRange = 'kind' in first && mayBeForManyRanges(first, firstRanges);
  if (takesOneRange) first = await request(stash, sceneId, [HEAD], signal);
  if ('kind' in first) throw new StreamError(first);
  const { length, pieces, modified, hashName } = first;
  const clipped = (range: ByteRange): ByteRange => [Math.max(range[0], 0), Math.min(range[1], length)];
  const held = (range: ByteRange): Buffer | undefined => bytesIn(pieces, clipped(range));
  const lacking = (ranges: readonly ByteRange[]): ByteRange[] =>
    joined(ranges.filter((range) => !held(range)).map(clipped));
  const fetchRanges = async (ranges: readonly ByteRange[]): Promise<void> => {
    const answer = await request(stash, sceneId, ranges, signal);
    if (!('kind' in answer)) pieces.push(...answer.pieces);
    else if (!mayBeForManyRanges(answer, ranges)) throw new StreamError(answer);
  };
  const required = (range: ByteRange): Buffer => {
    const bytes = held(range);
    if (!bytes) throw new StreamError({ kind: 'no_ranges' });
    return bytes;
  };
  required(HEAD);
  return {
    length,
    modified,
    hashName,
    async read(ranges, later = []): Promise<Buffer[]> {
      const atHand = ranges.map(held);
      if (atHand.every((bytes) => bytes !== undefined)) return atHand;
      if (!takesOneRange) await fetchRanges(lacking([...ranges, ...later]));
      for (const range of lacking(ranges)) {
        await fetchRanges([range]);
        required(range);
      }
      return ranges.map(required);
    },
  };
}

/** Anything else was not written by Stash's scan, and cannot be compared. */
export function isOshash(stored: string | null): boolean {
  return /^[0-9a-f]{16}$/.test(stored ?? '');
}

/** As Stash works it out: the length, plus the first and the last 64 KiB added up as 64-bit numbers. */
export async function oshashOf(stream: VideoStream): Promise<string> {
  const { length } = stream;
  const chunk = Math.min(OSHASH_CHUNK, length - (length % 8));
  const ends = await stream.read([
    [0, chunk],
    [length - chunk, length],
  ]);
  let sum = BigInt(length);
  for (const bytes of ends) for (let at = 0; at < chunk; at += 8) sum += bytes.readBigUInt64LE(at);
  return BigInt.asUintN(64, sum).toString(16).padStart(16, '0');
}

/** Whether Stash serves a generated transcode in place of the file. A file may itself be named after a hash. */
export function isTranscodeOf({ hashName }: Pick<VideoStream, 'hashName'>, file: { path: string }): boolean {
  return hashName !== undefined && hashName !== baseName(file.path);
}

/** The SHA-256 of every byte of a scene's stream, which must keep its `length`. Throws a StreamError if it fails. */
export async function digestOfStream(
  stash: StashClient,
  { sceneId, length }: { sceneId: string; length: number },
  onBytes: (count: number) => void,
  signal?: AbortSignal,
): Promise<string> {
  const readChunk = async (index: number): Promise<Buffer> => {
    const range: ByteRange = [index * DIGEST_CHUNK, Math.min((index + 1) * DIGEST_CHUNK, length)];
    const answer = await request(stash, sceneId, [range], signal);
    if ('kind' in answer) throw new StreamError(answer);
    const bytes = answer.length === length && bytesIn(answer.pieces, range);
    if (!bytes) throw new StreamError({ kind: 'dropped' });
    return bytes;
  };
  const hash = createHash('sha256');
  const indexes = Array(Math.ceil(length / DIGEST_CHUNK)).keys();
  for await (const bytes of pMapIterable(indexes, readChunk, { concurrency: 2 })) {
    hash.update(bytes);
    onBytes(bytes.length);
  }
  return hash.digest('hex');
}
