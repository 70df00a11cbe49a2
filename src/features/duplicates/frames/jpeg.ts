import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import PQueue from 'p-queue';
import { codecPath } from '../../../common/codecs.js';
import type { Grey } from './thumbnails.js';

/** A 4K cover has 8.3 million, and a sheet of 2,000 tiles 29 million. Decoding takes about 12 bytes for each. */
const MOST_PIXELS = 32_000_000;
const IDLE_MS = 3000;
const LONGEST_DECODE_MS = 30_000;
/** The markers that begin a baseline, an extended and a progressive frame. */
const FRAME_MARKERS = [0xc0, 0xc1, 0xc2];

const queue = new PQueue({ concurrency: 1 });
let worker: Worker | undefined;
let idle: NodeJS.Timeout | undefined;

/** What the header promises. Undefined for anything but a JPEG. */
export function jpegSize(bytes: Buffer): { width: number; height: number } | undefined {
  if (bytes[0] !== 0xff || bytes[1] !== 0xd8) return undefined;
  for (let at = 2; at + 9 <= bytes.length && bytes[at] === 0xff; at += 2 + bytes.readUInt16BE(at + 2)) {
    if (FRAME_MARKERS.includes(bytes[at + 1] ?? 0))
      return { height: bytes.readUInt16BE(at + 5), width: bytes.readUInt16BE(at + 7) };
  }
  return undefined;
}

function stopWorker(): void {
  void worker?.terminate();
  worker = undefined;
}

async function decodeInWorker(bytes: Buffer): Promise<Grey | undefined> {
  clearTimeout(idle);
  // With a worker at hand nothing is awaited, so it has this picture before the main thread describes the last one.
  worker ??= new (await import('node:worker_threads')).Worker(new URL('./jpeg-worker.js', import.meta.url), {
    workerData: codecPath('jpegDecoder'),
    execArgv: [],
  });
  try {
    worker.ref();
    worker.postMessage(bytes);
    const [picture] = await once(worker, 'message', { signal: AbortSignal.timeout(LONGEST_DECODE_MS) });
    worker.unref();
    idle = setTimeout(stopWorker, IDLE_MS).unref();
    return picture;
  } catch {
    // A picture that cannot be decoded at all ends the decoder.
    stopWorker();
    return undefined;
  }
}

/** Decodes on a thread of its own. Undefined for a picture that is damaged, huge or no JPEG. */
export async function decodeJpeg(bytes: Buffer): Promise<Grey | undefined> {
  const size = jpegSize(bytes);
  return size && size.width * size.height <= MOST_PIXELS ? queue.add(() => decodeInWorker(bytes)) : undefined;
}
