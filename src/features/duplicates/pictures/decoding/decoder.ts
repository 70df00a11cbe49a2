import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import PQueue from 'p-queue';
import { vipsScriptPath } from '../../../../common/codecs.js';
import { onThreads } from '../../../../common/threads.js';
import type { Picture, Plane, Size } from '../../comparison/picture/plane.js';
import type { StillFacts, Undecodable } from '../../copies/stills.js';
import { piecesOf } from '../embedded/pieces.js';

/** A small grey version of a picture, as it is stored: not set upright. Its last row and column may be cut short. */
export interface Sketch {
  luma: Plane;
  /** The size of the whole picture in the sketch's pixels. */
  extent: Size;
}

export interface Still extends Picture, Pick<StillFacts, 'format' | 'extras' | 'pieces' | 'taken'> {
  alpha?: Plane;
  /** Where a JPEG's first whole block starts, once the picture is upright. */
  firstBlock: { x: number; y: number };
}

export type Decoded = { sketch: Sketch; whole: Still };

/** Each thread takes about 100 MB, which it gives back only when it ends. */
export const DECODERS = Math.min(availableParallelism(), 4);

type Answer = Sketch | (Omit<Still, 'pieces'> & { profile?: Uint8Array }) | Undecodable;

const decodeOnThread = onThreads<{ task: keyof Decoded; bytes: Buffer }, Answer>(
  new URL('./picture-worker.js', import.meta.url),
  {
    count: DECODERS,
    idleMs: 20_000,
    longestMs: 120_000,
    workerData: () => pathToFileURL(vipsScriptPath()).href,
  },
);
/** A thread keeps the memory of the largest picture that it has held whole, so one does them all. */
const wholePictures = new PQueue({ concurrency: 1 });

/** Decodes on another thread. `decoder_failed` says nothing about the file, and another try may succeed. */
export function decode<Task extends keyof Decoded>(
  task: Task,
  bytes: Buffer,
): Promise<Decoded[Task] | Undecodable | 'decoder_failed'>;
export async function decode(
  task: keyof Decoded,
  bytes: Buffer,
): Promise<Sketch | Still | Undecodable | 'decoder_failed'> {
  const run = (): Promise<Answer> => decodeOnThread({ task, bytes });
  const answer = await (task === 'whole' ? wholePictures.add(run) : run()).catch(() => 'decoder_failed' as const);
  if (typeof answer === 'string' || !('format' in answer)) return answer;
  return { ...answer, pieces: piecesOf(bytes, answer.format, answer.profile) };
}
