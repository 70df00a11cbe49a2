import { isDeepStrictEqual } from 'node:util';
import pMap from 'p-map';
import { isBroken, type Wholeness } from '../../../library/containers/damage.js';
import { readWholeness } from '../../../library/containers/wholeness.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { isTranscodeOf, StreamError, type StreamFault, type VideoStream } from '../../../stash/video-stream.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { type EvidenceStore, versionKey } from '../cache/evidence-store.js';
import type { Occasion } from './reader.js';

/** A hole of zeros is sure to be found if it is larger than the gap between two places. */
const PLACES_SAMPLED: Record<Occasion, number> = { verdict: 16, merge: 16, deletion: 128 };
const FILES_AT_ONCE = 8;
/** After so many streams in a row have stalled, the rest are not waited for. */
const MOST_STALLS = 2 * FILES_AT_ONCE;
const FILES_PER_PROGRESS = 250;

type Streamed = Pick<Scene, 'id' | 'files'>;

/** What was seen of a file while it was primary, since Stash streams no other. */
type Sighting = {
  wholeness: Wholeness;
  /** When it had last been written, at the first sighting of this version. */
  modified?: number;
  /** Whether one lay beside it, seen by a scan or not. */
  funscript?: boolean;
  /** It begins with zeros, as no container does. The sandbox's files do. */
  isBlank?: boolean;
};

export function sightingOf(store: EvidenceStore, file: VideoFile): Sighting | undefined {
  return store.readJson<Sighting>('sightings', versionKey(file));
}

export function noteSighting(store: EvidenceStore, file: VideoFile, sighting: Sighting): void {
  const stored: unknown = JSON.parse(JSON.stringify(sighting));
  if (!isDeepStrictEqual(stored, sightingOf(store, file))) store.writeJson('sightings', versionKey(file), sighting);
}

/** Looks into primary files now. Of a second file there is only its last sighting, which never vouches for a keeper. */
export class StreamReader {
  /** It grows with each `read`. */
  readonly evidence = {
    faults: new Map<string, StreamFault>(),
    streamLengths: new Map<string, number>(),
    wholeness: new Map<string, Wholeness>(),
  };
  /** By id, for each file that has been seen. */
  readonly blank = new Map<string, boolean>();
  /** The files in whose place Stash serves a transcode. */
  readonly transcoded = new Set<string>();
  #stalls = 0;

  constructor(
    readonly context: ToolContext,
    readonly store: EvidenceStore,
    readonly occasion: Occasion,
  ) {}

  async read(scenes: readonly Streamed[]): Promise<void> {
    const { faults, streamLengths, wholeness } = this.evidence;
    const readPrimary = async ({ id, files: [file] }: Streamed, index: number): Promise<void> => {
      if (index % FILES_PER_PROGRESS === 0) this.context.progress(index, scenes.length, 'Checking files');
      if (!file) return;
      const seen: VideoStream | StreamFault =
        this.#stalls < MOST_STALLS ? await this.look(id, file) : { kind: 'stalled' };
      this.#stalls = 'kind' in seen && seen.kind === 'stalled' ? this.#stalls + 1 : 0;
      if ('kind' in seen) faults.set(file.id, seen);
      else streamLengths.set(file.id, seen.length);
    };
    await pMap(scenes, readPrimary, { concurrency: FILES_AT_ONCE });
    for (const file of scenes.flatMap(({ files }) => files.slice(1))) {
      const known = sightingOf(this.store, file);
      if (!known || wholeness.has(file.id)) continue;
      wholeness.set(file.id, known.wholeness);
      this.blank.set(file.id, known.isBlank === true);
    }
  }

  /** `file` must be the scene's primary file at this moment. */
  async look(sceneId: string, file: VideoFile): Promise<VideoStream | StreamFault> {
    const { stash, signal } = this.context;
    const earlier = sightingOf(this.store, file);
    const suspect = earlier?.wholeness.state === 'zero_filled' ? earlier.wholeness.at : undefined;
    const sampling = { places: PLACES_SAMPLED[this.occasion], suspect };
    try {
      const { stream, wholeness: found } = await readWholeness(stash, { sceneId, file }, sampling, signal);
      // A transcode says nothing about the file. Behind a proxy that drops its name, it shows by its length.
      const isOwn = !isTranscodeOf(stream, file) && (stream.length === file.size || isBroken(found));
      const wholeness: Wholeness = isOwn ? found : { state: 'unknown' };
      this.evidence.wholeness.set(file.id, wholeness);
      this.evidence.faults.delete(file.id);
      const modified = earlier?.modified ?? (isOwn ? stream.modified : undefined);
      const [head] = await stream.read([[8, 4096]]);
      const isBlank = head?.every((byte) => byte === 0) || undefined;
      this.blank.set(file.id, isBlank === true);
      if (isTranscodeOf(stream, file)) this.transcoded.add(file.id);
      noteSighting(this.store, file, { ...earlier, wholeness, modified, isBlank });
      return stream;
    } catch (error) {
      if (error instanceof StreamError) return error.fault;
      throw error;
    }
  }
}
