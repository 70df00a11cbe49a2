import { groupBy } from '../../../common/lists.js';
import type { VideoFile } from '../../../library/values.js';
import { digestOfStream } from '../../../stash/video-stream.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { type EvidenceStore, versionKey } from '../cache/evidence-store.js';
import { areByteCopies } from '../copies/fingerprints.js';
import type { Copy } from '../judge/rules.js';
import type { Deletion, MeasuredPair, PairReader } from './reader.js';

/**
 * Reads every byte of two files whose fingerprints call them equal, just before one is deleted. Only a difference is
 * stored: that two files were equal once says nothing of what lies on the disk now.
 */
export class ByteReader implements PairReader {
  readonly #keeperDigests = new Map<Deletion, string>();
  readonly #bytes = { read: 0, wanted: 0 };

  constructor(
    readonly context: ToolContext,
    readonly store: EvidenceStore,
  ) {}

  async readKeeper(deletion: Deletion): Promise<void> {
    const [keeper, spare] = [deletion.stays.file, deletion.goes.file];
    if (!areByteCopies(keeper, spare) || this.#unequalTo(spare).includes(versionKey(keeper))) return;
    this.#bytes.wanted += keeper.size + spare.size;
    this.#keeperDigests.set(deletion, await this.#digestOf(deletion.stays));
  }

  async readSpare(deletion: Deletion): Promise<void> {
    const expected = this.#keeperDigests.get(deletion);
    if (expected === undefined || expected === (await this.#digestOf(deletion.goes))) return;
    const [keeper, spare] = [deletion.stays.file, deletion.goes.file];
    this.#noteUnequal(keeper, spare);
    this.#noteUnequal(spare, keeper);
  }

  *measurements(files: readonly VideoFile[]): Iterable<MeasuredPair> {
    for (const alike of groupBy(files, ({ oshash }) => oshash).values()) {
      for (const spare of alike.length > 1 ? alike : []) {
        for (const key of this.#unequalTo(spare)) {
          const keeper = alike.find((file) => versionKey(file) === key);
          if (keeper) yield [keeper, spare, { bytesDiffer: true }];
        }
      }
    }
  }

  #digestOf({ scene, file }: Copy): Promise<string> {
    const { stash, signal, progress } = this.context;
    const onBytes = (count: number): void => {
      this.#bytes.read += count;
      progress(this.#bytes.read, this.#bytes.wanted, 'Comparing every byte');
    };
    return digestOfStream(stash, { sceneId: scene.id, length: file.size }, onBytes, signal);
  }

  #unequalTo(file: VideoFile): string[] {
    return this.store.readJson<{ others: string[] }>('unequal_bytes', versionKey(file))?.others ?? [];
  }

  #noteUnequal(file: VideoFile, other: VideoFile): void {
    this.store.writeJson('unequal_bytes', versionKey(file), { others: [...this.#unequalTo(file), versionKey(other)] });
  }
}
