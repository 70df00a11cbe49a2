import PQueue from 'p-queue';
import type { AsPrimary } from '../../../changes/steps/kind.js';
import type { VideoFile } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { type EvidenceStore, versionKey } from '../cache/evidence-store.js';
import { compareVideos, type Surveyed, surveyVideo } from '../comparison/compare.js';
import { differencesIn, findingsFor } from '../comparison/findings/outcome.js';
import { type Comparison, NotCompared } from '../comparison/measurements.js';
import type { Video } from '../comparison/reader.js';
import { type PairFacts, primaryOf } from '../copies/evidence.js';
import type { Failure } from '../copies/findings.js';
import { areByteCopies } from '../copies/fingerprints.js';
import { ffmpegVersion } from '../ffmpeg/programs.js';
import { readerFor } from '../ffmpeg/reader.js';
import type { Copy } from '../judge/rules.js';
import type { MeasuredPair, PairReader } from './reader.js';
import type { StreamReader } from './streams.js';

/** Raise it when a measure changes: what another method stored is not read. */
const METHOD = 7;
/** After so many pairs in a row on which ffmpeg hung or crashed, a call stops trying. */
const MOST_FAULTS = 5;

/** Under a file's version: its comparisons, by the other file's version. Null where the last try failed. */
type Entry = { method: number; others: Record<string, Comparison | null> };

/** A keeper and a spare, with what is known of them. */
export type OpenPair = { keeper: Copy; spare: Copy; facts: PairFacts };

/** `asPrimary` lets a second file be read. `until` ends the comparison, as a cancelled call would. */
export type Means = { asPrimary?: AsPrimary; until?: AbortSignal };

/** One pair at a time in the whole server, for the memory that its frames take. */
const comparisonQueue = (): PQueue => new PQueue({ concurrency: 1 });

/** The file under which a pair is stored comes first. */
const inOrder = (a: VideoFile, b: VideoFile): [VideoFile, VideoFile] => (a.id < b.id ? [a, b] : [b, a]);
const keyOf = (a: VideoFile, b: VideoFile): string => inOrder(a, b).map(versionKey).join(' ');

/** Compares the films themselves. That takes seconds for each pair, so it does only what it is asked to. */
export class ComparisonReader implements PairReader {
  readonly #failures = new Map<string, Failure>();
  /** A keeper meets each of its spares in turn. */
  #lastKeeper?: { key: string; surveyed: Surveyed };
  #faults = 0;

  constructor(
    readonly context: ToolContext,
    readonly store: EvidenceStore,
    readonly streams: StreamReader,
  ) {}

  /** Whether the pair needs a comparison that it has not had, nor failed to have in this call. */
  isOpen({ keeper: { file: kept }, spare: { file }, facts }: OpenPair): boolean {
    const { blank, evidence } = this.streams;
    const needsNone =
      this.context.settings.ffmpeg_path === false ||
      kept.id === file.id ||
      (areByteCopies(kept, file) && !facts.bytesDiffer) ||
      [kept, file].some(({ id }) => id === '' || evidence.faults.has(id)) ||
      // A spare that has never been seen is taken to be like its keeper, until it is seen before its deletion.
      (blank.get(kept.id) && (blank.get(file.id) ?? true));
    return !needsNone && facts.findings === undefined && !facts.holdNoVideo && !facts.notCompared;
  }

  hasFailedBefore({ keeper, spare }: OpenPair): boolean {
    const [first, second] = inOrder(keeper.file, spare.file);
    return this.#entryOf(first)[versionKey(second)] === null;
  }

  /**
   * Stores the measurements, or notes why there are none. Without `asPrimary`, a pair with a second file stays
   * open. True if ffmpeg was given the pair.
   */
  async compare(pair: OpenPair, means: Means): Promise<boolean> {
    const files = inOrder(pair.keeper.file, pair.spare.file);
    const isReadable =
      means.asPrimary || [pair.keeper, pair.spare].every(({ scene, file }) => primaryOf(scene) === file);
    const obstacle = (await this.#obstacle(files)) ?? (isReadable && means.until?.aborted ? 'no_time' : undefined);
    const isTried = !obstacle && Boolean(isReadable);
    const failure = isTried ? await this.context.use(comparisonQueue).add(() => this.#try(pair, means)) : obstacle;
    if (failure) this.#failures.set(keyOf(...files), failure);
    return isTried;
  }

  *measurements(files: readonly VideoFile[]): Iterable<MeasuredPair> {
    if (this.context.settings.ffmpeg_path === false) return;
    const byVersion = new Map(files.map((file) => [versionKey(file), file]));
    for (const file of files) {
      for (const [key, comparison] of Object.entries(this.#entryOf(file))) {
        const other = byVersion.get(key);
        if (other && comparison) yield* factsFrom(comparison, [file, other]);
      }
    }
    if (this.#failures.size === 0) return;
    for (const keeper of files) {
      for (const spare of files) {
        const notCompared = this.#failures.get(keyOf(keeper, spare));
        if (notCompared) yield [keeper, spare, { notCompared }];
      }
    }
  }

  #entryOf(file: VideoFile): Entry['others'] {
    const entry = this.store.readJson<Entry>('comparisons', versionKey(file));
    return entry?.method === METHOD ? entry.others : {};
  }

  async #obstacle(files: readonly VideoFile[]): Promise<Failure | undefined> {
    if (files.some(({ id }) => this.streams.transcoded.has(id))) return 'transcode';
    return (await this.context.use(ffmpegVersion)) === undefined ? 'no_ffmpeg' : undefined;
  }

  async #try(pair: OpenPair, means: Means): Promise<Failure | undefined> {
    if (this.#faults >= MOST_FAULTS) return 'ffmpeg';
    const [first, second] = inOrder(pair.keeper.file, pair.spare.file);
    const keep = (comparison: Comparison | null): void => {
      const others = { ...this.#entryOf(first), [versionKey(second)]: comparison };
      this.store.writeJson('comparisons', versionKey(first), { method: METHOD, others } satisfies Entry);
    };
    try {
      keep(await this.#measure(pair, means));
      this.#faults = 0;
      return undefined;
    } catch (error) {
      this.context.signal.throwIfAborted();
      if (means.until?.aborted) return 'no_time';
      if (!(error instanceof NotCompared)) throw error;
      if (error.failure === 'ffmpeg') this.#faults++;
      keep(null);
      return error.failure;
    }
  }

  async #measure({ keeper, spare, facts }: OpenPair, means: Means): Promise<Comparison> {
    const [kept, key] = [this.#videoOf(keeper, means), versionKey(keeper.file)];
    if (this.#lastKeeper?.key !== key) this.#lastKeeper = { key, surveyed: await surveyVideo(kept) };
    const { surveyed } = this.#lastKeeper;
    return compareVideos(await surveyVideo(this.#videoOf(spare, means)), { ...surveyed, video: kept }, facts.alignment);
  }

  #videoOf({ scene, file }: Copy, { asPrimary, until }: Means): Video {
    const signal = until ? AbortSignal.any([this.context.signal, until]) : this.context.signal;
    const reader = readerFor({ ...this.context, signal }, scene.id, file);
    return {
      id: file.id,
      async visit<Result>(use: (of: typeof reader) => Promise<Result>): Promise<Result> {
        if (!asPrimary || primaryOf(scene) === file) return use(reader);
        // The primary file must get its place back, whatever comes of the reading.
        let reading: Promise<Result> | undefined;
        await asPrimary(scene.id, file.id, async () => {
          reading = use(reader);
          await reading.catch(() => undefined);
        });
        return reading ?? Promise.reject(new NotCompared('stream'));
      },
    };
  }
}

function* factsFrom(comparison: Comparison, [a, b]: [VideoFile, VideoFile]): Iterable<MeasuredPair> {
  const differences = differencesIn(comparison);
  for (const keeper of [a, b]) {
    const findings = differences && findingsFor(differences, comparison, comparison.files[0].id === keeper.id ? 0 : 1);
    yield [keeper, keeper === a ? b : a, findings ? { findings } : { holdNoVideo: true }];
  }
}
