import pMap from 'p-map';
import { isBroken, type Wholeness } from '../../../library/containers/damage.js';
import { readWholeness } from '../../../library/containers/wholeness.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { StreamError, type StreamFault } from '../../../stash/video-stream.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { Depth, StreamEvidence } from '../copies/evidence.js';
import { WholenessStore } from './store.js';

/** A hole of zeros is sure to be found if it is larger than the gap between two places. */
const PLACES_SAMPLED: Record<Depth, number> = { verdict: 16, deletion: 128 };
const FILES_AT_ONCE = 8;
/** After so many streams in a row have stalled, the rest are not waited for. */
const MOST_STALLS = 2 * FILES_AT_ONCE;
const FILES_PER_PROGRESS = 250;

type Streamed = Pick<Scene, 'id' | 'files'>;
type Seen = { length: number; wholeness: Wholeness };

/** `file` must be the scene's primary file at this moment. */
async function seeFile(
  { stash, signal }: ToolContext,
  sceneId: string,
  file: VideoFile,
  depth: Depth,
  earlier?: Wholeness,
): Promise<Seen | StreamFault> {
  const sampling = {
    places: PLACES_SAMPLED[depth],
    suspect: earlier?.state === 'zero_filled' ? earlier.at : undefined,
  };
  try {
    const { stream, wholeness } = await readWholeness(stash, { sceneId, file }, sampling, signal);
    const { length } = stream;
    // A whole stream of another length is a transcode, which says nothing about the file.
    const isOwn = length === file.size || isBroken(wholeness);
    return { length, wholeness: isOwn ? wholeness : { state: 'unknown' } };
  } catch (error) {
    if (error instanceof StreamError) return error.fault;
    throw error;
  }
}

/** Reads primary files now. Of a second file there is only what was seen while it was primary. */
export class StreamReader {
  /** It grows with each `read`. */
  readonly evidence = {
    faults: new Map<string, StreamFault>(),
    streamLengths: new Map<string, number>(),
    wholeness: new Map<string, Wholeness>(),
  } satisfies StreamEvidence;
  readonly #context: ToolContext;
  readonly #depth: Depth;
  readonly #store: WholenessStore;
  #stalls = 0;

  constructor(context: ToolContext, depth: Depth) {
    this.#context = context;
    this.#depth = depth;
    this.#store = new WholenessStore(context.workspace.stateFolder);
  }

  async read(scenes: readonly Streamed[]): Promise<void> {
    const see = (scene: Streamed, index: number): Promise<void> => {
      if (index % FILES_PER_PROGRESS === 0) this.#context.progress(index, scenes.length, 'Checking files');
      return this.#see(scene);
    };
    await pMap(scenes, see, { concurrency: FILES_AT_ONCE });
    const { faults, wholeness } = this.evidence;
    for (const file of scenes.flatMap(({ files }) => files)) {
      const known = this.#store.get(file);
      if (known && !faults.has(file.id)) wholeness.set(file.id, known);
    }
  }

  /** Keeps what was seen, for when a file is no longer primary. */
  save(): void {
    this.#store.save();
  }

  async #see({ id, files: [file] }: Streamed): Promise<void> {
    if (!file) return;
    const seen: Seen | StreamFault =
      this.#stalls < MOST_STALLS
        ? await seeFile(this.#context, id, file, this.#depth, this.#store.get(file))
        : { kind: 'stalled' };
    this.#stalls = 'kind' in seen && seen.kind === 'stalled' ? this.#stalls + 1 : 0;
    if ('kind' in seen) this.evidence.faults.set(file.id, seen);
    else {
      this.evidence.streamLengths.set(file.id, seen.length);
      this.#store.set(file, seen.wholeness);
    }
  }
}

export async function readStreams(
  context: ToolContext,
  scenes: readonly Streamed[],
  depth: Depth,
): Promise<StreamEvidence> {
  const reader = new StreamReader(context, depth);
  await reader.read(scenes);
  reader.save();
  return reader.evidence;
}

/** Reads a second file that has been made primary for the moment. One that cannot be read gives no evidence. */
export async function readSecondFile(
  context: ToolContext,
  sceneId: string,
  file: VideoFile,
): Promise<Wholeness | undefined> {
  const seen = await seeFile(context, sceneId, file, 'deletion');
  if ('kind' in seen) return undefined;
  // Any other file is about to be deleted.
  if (isBroken(seen.wholeness)) {
    const store = new WholenessStore(context.workspace.stateFolder);
    store.set(file, seen.wholeness);
    store.save();
  }
  return seen.wholeness;
}
