import { codecPath } from '../../../common/codecs.js';
import { onThreads } from '../../../common/threads.js';
import type { Grey } from './thumbnails.js';

/** A 4K cover has 8.3 million, and a sheet of 2,000 tiles 29 million. Decoding takes about 12 bytes for each. */
const MOST_PIXELS = 32_000_000;
/** The markers that begin a baseline, an extended and a progressive frame. */
const FRAME_MARKERS = [0xc0, 0xc1, 0xc2];

const decodeOnThread = onThreads<Buffer, Grey | undefined>(new URL('./jpeg-worker.js', import.meta.url), {
  count: 1,
  idleMs: 3000,
  longestMs: 30_000,
  workerData: () => codecPath('jpegDecoder'),
});

/** What the header promises. Undefined for anything but a JPEG. */
export function jpegSize(bytes: Buffer): { width: number; height: number } | undefined {
  if (bytes[0] !== 0xff || bytes[1] !== 0xd8) return undefined;
  for (let at = 2; at + 9 <= bytes.length && bytes[at] === 0xff; at += 2 + bytes.readUInt16BE(at + 2)) {
    if (FRAME_MARKERS.includes(bytes[at + 1] ?? 0))
      return { height: bytes.readUInt16BE(at + 5), width: bytes.readUInt16BE(at + 7) };
  }
  return undefined;
}

/** Undefined for a picture that is damaged, huge or no JPEG. */
export async function decodeJpeg(bytes: Buffer): Promise<Grey | undefined> {
  const size = jpegSize(bytes);
  return size && size.width * size.height <= MOST_PIXELS ? decodeOnThread(bytes).catch(() => undefined) : undefined;
}
