import { setImmediate } from 'node:timers/promises';
import pMap, { pMapIterable } from 'p-map';
import type { AsPrimary } from '../../../changes/steps/kind.js';
import { keeperNotServed } from '../../../changes/steps/proof.js';
import { chunks, unique } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import { StreamError } from '../../../stash/video-stream.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { EvidenceStore } from '../cache/evidence-store.js';
import { type Evidence, type PairFacts, pairFacts, pairKey, primaryOf } from '../copies/evidence.js';
import type { SceneLoss } from '../judge/losses.js';
import type { Copy } from '../judge/rules.js';
import type { Memory } from '../memory/carried-history.js';
import { unsettledTest } from '../memory/past-changes.js';
import { ByteReader } from './bytes.js';
import { ComparisonReader, type Means, type OpenPair } from './comparisons.js';
import { FrameReader } from './frames.js';
import type { Groups, Occasion, PairReader } from './reader.js';
import { type RecordedEvidence, readRecordedEvidence } from './recorded.js';
import { hasFunscript, readFunscriptUsers, readSharedFiles } from './sidecars.js';
import { noteSighting, StreamReader, sightingOf } from './streams.js';
import { proveKeeper, proveSpare, spareNotServed } from './versions.js';

export const GROUPS_PER_BATCH = 50;
const BATCHES_AHEAD = 3;
const PROBES_AT_ONCE = 8;

type GatheredEvidence = Evidence & Memory;

/** Does all the reading for a judgement. Its `evidence` is plain facts, and grows with each read. */
export class Gatherer {
  readonly evidence: GatheredEvidence;
  readonly comparisons: ComparisonReader;
  readonly #found = {
    pairs: new Map<string, PairFacts>(),
    funscriptUsers: new Map<string, string[]>(),
    sharedFiles: new Set<string>(),
  };
  readonly #store: EvidenceStore;
  readonly #streams: StreamReader;
  /** A new way to compare two files goes in this list. */
  readonly #readers: readonly PairReader[];

  private constructor(
    readonly context: ToolContext,
    readonly occasion: Occasion,
    readonly recorded: RecordedEvidence,
    ownPlanId?: string,
  ) {
    this.#store = new EvidenceStore(context.workspace.stateFolder);
    this.#streams = new StreamReader(context, this.#store, occasion);
    this.comparisons = new ComparisonReader(context, this.#store, this.#streams);
    this.#readers = [new ByteReader(context, this.#store), new FrameReader(context, this.#store), this.comparisons];
    const isUnsettled = occasion === 'deletion' ? unsettledTest(context.workspace, ownPlanId) : (): boolean => false;
    this.evidence = { ...recorded, ...this.#streams.evidence, ...this.#found, isUnsettled };
  }

  /** For groups of these scenes. `ownPlanId` names the plan that is being applied. */
  static async open(
    context: ToolContext,
    scenes: readonly Scene[],
    occasion: Occasion,
    ownPlanId?: string,
  ): Promise<Gatherer> {
    return new Gatherer(context, occasion, await readRecordedEvidence(context, scenes, occasion), ownPlanId);
  }

  async read(groups: Groups): Promise<void> {
    await this.#readStreams(unique(groups.flat()));
    await this.#compare(groups);
  }

  /** The evidence is complete for a batch once it is given. Stash serves the files of the next batches meanwhile. */
  async *readInBatches(groups: Groups): AsyncGenerator<Groups> {
    const read = (batch: Groups): Promise<Groups> => this.#readStreams(batch.flat()).then(() => batch);
    const inTurn = { concurrency: 1, backpressure: BATCHES_AHEAD };
    for await (const batch of pMapIterable(chunks(groups, GROUPS_PER_BATCH), read, inTurn)) {
      await this.#compare(batch);
      yield batch;
    }
  }

  /** For the plan of a deletion. When it runs, its steps ask Stash who holds each file. */
  async readSharedFiles(): Promise<void> {
    for (const id of await readSharedFiles(this.context)) this.#found.sharedFiles.add(id);
  }

  /** For scenes that are deleted with their files. */
  async readFunscriptUsers(scenes: readonly Scene[]): Promise<void> {
    for (const [id, users] of await readFunscriptUsers(this.context, scenes, this.evidence))
      this.#found.funscriptUsers.set(id, users);
  }

  /** Undefined for a pair that needs no comparison of its films, or has had one. Both must have been read. */
  openPair(keeper: Copy, spare: Copy): OpenPair | undefined {
    const pair = { keeper, spare, facts: pairFacts(this.evidence, keeper.file, spare.file) };
    return this.comparisons.isOpen(pair) ? pair : undefined;
  }

  /** True if that took ffmpeg's time. */
  async compare(pair: OpenPair, means: Means = {}): Promise<boolean> {
    const isTried = await this.comparisons.compare(pair, means);
    this.#measure([pair.keeper.file, pair.spare.file], [this.comparisons]);
    return isTried;
  }

  /** For the plan of a deletion. A second file can only be compared when the plan runs. */
  async compareAhead(pairs: readonly [keeper: Copy, spare: Copy][]): Promise<void> {
    for (const [done, [keeper, spare]] of pairs.entries()) {
      const pair = this.openPair(keeper, spare);
      if (pair && (await this.compare(pair))) this.context.progress(done + 1, pairs.length, 'Comparing films');
    }
  }

  /** What can only be had at the last moment. It throws unless both files are still those that were judged. */
  async readBeforeDeleting(loss: SceneLoss, asPrimary: AsPrimary): Promise<void> {
    const isThere = await this.#prove(loss, asPrimary);
    const pair = isThere && loss.stays && this.openPair(loss.stays, loss.goes);
    // A file may change in the minutes that a comparison can take.
    if (pair && (await this.compare(pair, { asPrimary }))) await this.#prove(loss, asPrimary);
  }

  /** False if the file that goes is not on the disk. */
  async #prove(loss: SceneLoss, asPrimary: AsPrimary): Promise<boolean> {
    let isThere = false;
    const { goes, stays } = loss;
    const deletion = stays && { ...loss, stays };
    if (deletion) {
      await this.#readFunscript(deletion.stays);
      try {
        await proveKeeper(this.#streams, deletion.stays);
        for (const reader of this.#readers) await reader.readKeeper?.(deletion);
      } catch (error) {
        throw error instanceof StreamError ? keeperNotServed(deletion.stays.scene.id, error.fault) : error;
      }
    }
    await asPrimary(goes.scene.id, goes.file.id, async () => {
      try {
        isThere = await proveSpare(this.#streams, loss);
        if (!(await this.#readFunscript(goes))) throw new StreamError({ kind: 'dropped' });
        if (deletion && isThere) for (const reader of this.#readers) await reader.readSpare?.(deletion);
      } catch (error) {
        throw error instanceof StreamError ? spareNotServed(goes, error.fault) : error;
      }
    });
    if (deletion) this.#measure([deletion.stays, goes].map(({ file }) => file));
    return isThere;
  }

  async #readStreams(scenes: readonly Scene[]): Promise<void> {
    await this.#streams.read(scenes);
    if (this.occasion !== 'deletion') return;
    for (const file of scenes.flatMap(({ files }) => files.slice(1)))
      if (sightingOf(this.#store, file)?.funscript) this.#setFunscript(file.id, true);
    const primaries = this.#served(scenes).map((scene) => ({ scene, file: primaryOf(scene) }));
    await pMap(primaries, (copy) => this.#readFunscript(copy), { concurrency: PROBES_AT_ONCE });
  }

  /** Of a file that is primary at this moment. False if Stash did not say. */
  async #readFunscript({ scene, file }: Copy): Promise<boolean> {
    const funscript = await hasFunscript(this.context, scene.id, file.path);
    if (funscript === undefined) return false;
    this.#setFunscript(file.id, funscript);
    const sighting = sightingOf(this.#store, file);
    if (sighting) noteSighting(this.#store, file, { ...sighting, funscript });
    return true;
  }

  #setFunscript(fileId: string, funscript: boolean): void {
    const { sidecars } = this.recorded;
    sidecars.set(fileId, { captions: false, ...sidecars.get(fileId), funscript });
  }

  /** A stream that has failed once is not waited for again. */
  #served(scenes: readonly Scene[]): Scene[] {
    return scenes.filter(({ files: [file] }) => file && !this.evidence.faults.has(file.id));
  }

  async #compare(groups: Groups): Promise<void> {
    const served = groups.map((group) => this.#served(group));
    for (const reader of this.#readers) await reader.readGroups?.(served);
    for (const group of groups) {
      this.#measure(group.flatMap(({ files }) => files));
      await setImmediate();
    }
  }

  #measure(files: Scene['files'], readers = this.#readers): void {
    const { pairs } = this.#found;
    for (const reader of readers) {
      for (const [keeper, spare, facts] of reader.measurements(files))
        pairs.set(pairKey(keeper, spare), { ...pairs.get(pairKey(keeper, spare)), ...facts });
    }
  }
}

/** Opens a gatherer and reads these groups. */
export async function gather(context: ToolContext, groups: Groups, occasion: Occasion): Promise<Gatherer> {
  const gatherer = await Gatherer.open(context, unique(groups.flat()), occasion);
  await gatherer.read(groups);
  return gatherer;
}
