import pMap from 'p-map';
import { isBroken, readWholeness, type Wholeness } from '../../../library/containers/wholeness.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { StreamError, type StreamFault } from '../../../stash/video-stream.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { Depth, StreamEvidence } from './evidence.js';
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
    const { length, wholeness } = await readWholeness(stash, { sceneId, file }, sampling, signal);
    // A whole stream of another length is a transcode, which says nothing about the file.
    const isOwn = length === file.size || isBroken(wholeness);
    return { length, wholeness: isOwn ? wholeness : { state: 'unknown' } };
  } catch (error) {
    if (error instanceof StreamError) return error.fault;
    throw error;
  }
}

/** Reads each primary file now. Of a second file there is only what was seen while it was primary. */
export async function readStreams(
  context: ToolContext,
  scenes: readonly Streamed[],
  depth: Depth,
): Promise<StreamEvidence> {
  const store = new WholenessStore(context.workspace.stateFolder);
  const faults = new Map<string, StreamFault>();
  const streamLengths = new Map<string, number>();
  let [done, stalls] = [0, 0];
  const see = async ({ id, files: [file] }: Streamed): Promise<void> => {
    if (done++ % FILES_PER_PROGRESS === 0) context.progress(done - 1, scenes.length, 'Checking files');
    if (!file) return;
    const seen: Seen | StreamFault =
      stalls < MOST_STALLS ? await seeFile(context, id, file, depth, store.get(file)) : { kind: 'stalled' };
    stalls = 'kind' in seen && seen.kind === 'stalled' ? stalls + 1 : 0;
    if ('kind' in seen) faults.set(file.id, seen);
    else {
      streamLengths.set(file.id, seen.length);
      store.set(file, seen.wholeness);
    }
  };
  await pMap(scenes, see, { concurrency: FILES_AT_ONCE });
  store.save();
  const wholeness = new Map<string, Wholeness>();
  for (const file of scenes.flatMap(({ files }) => files)) {
    const known = store.get(file);
    if (known && !faults.has(file.id)) wholeness.set(file.id, known);
  }
  return { faults, streamLengths, wholeness };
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
