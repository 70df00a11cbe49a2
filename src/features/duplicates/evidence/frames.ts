import pMap from 'p-map';
import { chunks, unique } from '../../../common/lists.js';
import { nextTurn } from '../../../common/turns.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { EvidenceStore } from '../cache/evidence-store.js';
import { isInStep, shiftedBy, withoutTitles } from '../copies/alignment.js';
import type { PairFacts } from '../copies/evidence.js';
import { detailRatio, hasDetail, isLarger, readCoverDetail } from '../frames/detail.js';
import { lineUp, MOST_COMPARED } from '../frames/line-up.js';
import { alignmentFrom, sheetVerdict } from '../frames/pairs.js';
import { type FrameSources, frameSources, hasSignature, readSheets, type SceneVideo } from '../frames/sheets.js';
import type { Groups, MeasuredPair, PairReader } from './reader.js';

const GROUPS_PER_STEP = 50;
const GROUPS_AT_ONCE = 4;

function primaryVideoOf({ id, files: [file] }: Scene): SceneVideo[] {
  return file ? [{ sceneId: id, file }] : [];
}

function bothWays(files: readonly VideoFile[]): [VideoFile, VideoFile][] {
  return files.flatMap((a) => files.filter((b) => b.id !== a.id).map((b): [VideoFile, VideoFile] => [a, b]));
}

/** One for each oshash: byte copies need no second opinion. */
function distinctVideos(scenes: readonly Scene[]): SceneVideo[] {
  const videos = scenes.flatMap(primaryVideoOf).filter(({ file }) => file.oshash);
  return [...new Map(videos.map((video) => [video.file.oshash, video])).values()];
}

/** Lines files up by their sprite sheets, and sets their covers side by side. */
export class FrameReader implements PairReader {
  readonly #sources: FrameSources;

  constructor(context: ToolContext, store: EvidenceStore) {
    this.#sources = { ...frameSources(context), store };
  }

  *measurements(files: readonly VideoFile[]): Iterable<MeasuredPair> {
    const { store } = this.#sources;
    const withSheet = files.filter((file) => hasSignature(store, file));
    yield* this.#allSheetFacts(withSheet);
    for (const [keeper, spare] of bothWays(files.filter((file) => hasDetail(store, file))))
      if (isLarger(keeper, spare)) yield [keeper, spare, { detailRatio: detailRatio(store, keeper, spare) }];
  }

  #sheetFacts(keeper: VideoFile, spare: VideoFile): PairFacts {
    const verdict = keeper.oshash === spare.oshash ? undefined : sheetVerdict(this.#sources.store, spare, keeper);
    if (verdict?.kind !== 'same' && verdict?.kind !== 'shared') return { sheetsDiffer: verdict?.kind === 'different' };
    const alignment = alignmentFrom(spare, keeper, verdict.alignment);
    const isPartial = !isInStep(alignment, spare.duration, keeper.duration);
    if (verdict.kind === 'same') return { alignment, isPartial, isConfirmed: verdict.isFinal };
    const isMoreThanTitles = withoutTitles(alignment, spare.duration, keeper.duration).segments.length > 0;
    return { sheetsDiffer: false, ...(isMoreThanTitles && { sharedStretches: alignment }) };
  }

  /** In a large group, the plain copies of its first file are taken to be plain copies of each other. */
  *#allSheetFacts(files: readonly VideoFile[]): Iterable<MeasuredPair> {
    const isPlainCopy = (file: VideoFile): boolean => {
      const { alignment, isPartial } = this.#sheetFacts(files[0] ?? file, file);
      return alignment !== undefined && !isPartial && !alignment.mirrored && alignment.turned === 0;
    };
    const plain = new Set(files.length > MOST_COMPARED ? files.filter(isPlainCopy) : []);
    for (const [keeper, spare] of bothWays(files)) {
      const follows = plain.has(keeper) && plain.has(spare) && keeper.oshash !== spare.oshash;
      const alignment = shiftedBy(0, spare.duration, keeper.duration);
      yield [keeper, spare, follows ? { alignment, isPartial: false } : this.#sheetFacts(keeper, spare)];
    }
  }

  /** Reads the sheets and covers of each group's primary files, and compares them. */
  async readGroups(groups: Groups): Promise<void> {
    const { context, store } = this.#sources;
    const open = groups.filter(
      (scenes) => unique(scenes.flatMap(({ files }) => files.map(({ oshash }) => oshash))).length > 1,
    );
    for (const [step, batch] of chunks(open, GROUPS_PER_STEP).entries()) {
      context.signal.throwIfAborted();
      context.progress(step * GROUPS_PER_STEP, open.length, 'Comparing frames');
      await this.#readSheetsOf(batch);
      const compare = async (scenes: readonly Scene[]): Promise<void> => {
        await lineUp(
          this.#sources,
          distinctVideos(scenes).filter(({ file }) => hasSignature(store, file)),
        );
        await this.#readCovers(scenes);
      };
      await pMap(batch, compare, { concurrency: GROUPS_AT_ONCE });
      // Stored evidence takes no request, so nothing else would pause this.
      await nextTurn();
    }
  }

  /** A sheet is asked for only while another file of its group has one or may have, which halves the 404s. */
  async #readSheetsOf(groups: readonly (readonly Scene[])[]): Promise<void> {
    const videos = groups.map(distinctVideos);
    await readSheets(
      this.#sources,
      videos.flatMap((group) => group.slice(1)),
    );
    const isComparable = (scenes: readonly Scene[]): boolean =>
      scenes.some(({ files }) => files.some((file) => hasSignature(this.#sources.store, file)));
    await readSheets(
      this.#sources,
      groups.flatMap((scenes, at) => (isComparable(scenes) && videos[at]?.[0]) || []),
    );
  }

  /** Only of files that differ in size, and the larger first: without its cover the others tell nothing. */
  async #readCovers(scenes: readonly Scene[]): Promise<void> {
    const files = scenes.flatMap((scene) => scene.files);
    const videos = distinctVideos(scenes.filter(({ cover }) => cover)).sort((a, b) => b.file.width - a.file.width);
    const known: VideoFile[] = [];
    for (const video of videos) {
      const isNeeded =
        files.some((file) => isLarger(video.file, file)) || known.some((file) => isLarger(file, video.file));
      if (isNeeded && (await readCoverDetail(this.#sources, video))) known.push(video.file);
    }
  }
}
