import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import type { Worker } from 'node:worker_threads';
import PQueue from 'p-queue';
import { vipsScriptPath } from '../../../../common/codecs.js';
import type { Picture, Plane, Size } from '../../comparison/picture/plane.js';
import type { StillFacts, Undecodable } from '../../copies/stills.js';

/** A small grey version of a picture, as it is stored: not set upright. Its last row and column may be cut short. */
export interface Sketch {
  luma: Plane;
  /** The size of the whole picture in the sketch's pixels. */
  extent: Size;
}

export type Still = Picture & Pick<StillFacts, 'format' | 'extras' | 'pieces' | 'taken'> & { alpha?: Plane };

export type Decoded = { sketch: Sketch; whole: Still };

/** Each thread takes about 100 MB, which it gives back only when it ends. */
export const DECODERS = Math.min(availableParallelism(), 4);
const IDLE_MS = 20_000;
const LONGEST_DECODE_MS = 120_000;

const queue = new PQueue({ concurrency: DECODERS });
const resting = new Map<Worker, NodeJS.Timeout>();

async function takeWorker(): Promise<Worker> {
  const [worker] = resting.keys();
  if (worker) {
    clearTimeout(resting.get(worker));
    resting.delete(worker);
    worker.ref();
    return worker;
  }
  return new (await import('node:worker_threads')).Worker(new URL('./picture-worker.js', import.meta.url), {
    workerData: pathToFileURL(vipsScriptPath()).href,
    execArgv: [],
    // The server's own output carries the protocol.
    stdout: true,
    stderr: true,
  }).on('error', () => {});
}

function rest(worker: Worker): void {
  const end = (): void => {
    resting.delete(worker);
    void worker.terminate();
  };
  worker.unref();
  resting.set(worker, setTimeout(end, IDLE_MS).unref());
}

/** Decodes on another thread. `decoder_failed` says nothing about the file, and another try may succeed. */
export function decode<Task extends keyof Decoded>(
  task: Task,
  bytes: Buffer,
): Promise<Decoded[Task] | Undecodable | 'decoder_failed'> {
  return queue.add(async () => {
    const worker = await takeWorker();
    try {
      worker.postMessage({ task, bytes });
      const [answer] = await once(worker, 'message', { signal: AbortSignal.timeout(LONGEST_DECODE_MS) });
      rest(worker);
      return answer;
    } catch {
      void worker.terminate();
      return 'decoder_failed';
    }
  });
}
