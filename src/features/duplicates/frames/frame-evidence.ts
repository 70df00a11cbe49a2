import pMap from 'p-map';
import { chunks, unique } from '../../../common/lists.js';
import { nextTurn } from '../../../common/turns.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { areByteCopies } from '../copies/fingerprints.js';
import { type Alignment, SAME_LENGTH_SECONDS } from './compare-sheets.js';
import { decodeDetail, detailRatio, isLarger, readCoverDetail } from './detail.js';
import { alignmentFrom, type PairVerdict, settlePair, sheetVerdict, storeAlignment, storedVerdict } from './pairs.js';
import { compareSamples, type SampleVerdict, type Soundness, soundnessOf, takeSamples } from './samples.js';
import { type FrameSources, frameSources, hasSignature, readSheets, type SceneVideo } from './sheets.js';
import { Timeline } from './timeline.js';

const GROUPS_PER_STEP = 50;
const GROUPS_AT_ONCE = 4;
/** In a larger group, each scene is compared with the longest few alone. */
const MOST_COMPARED = 12;
/** Decoding ahead of a deletion stops after this long. The deletion itself decodes what is left. */
const DECODING_AHEAD_MS = 60_000;
/** Less is the rounding of a re-encode. */
const LEAST_SHIFT_SECONDS = 1;

function primaryVideoOf({ id, files: [file] }: Scene): SceneVideo[] {
  return file ? [{ sceneId: id, file }] : [];
}

/** One for each oshash: byte copies need no second opinion. */
function distinctVideos(scenes: readonly Scene[]): SceneVideo[] {
  const videos = scenes.flatMap(primaryVideoOf).filter(({ file }) => file.oshash);
  return [...new Map(videos.map((video) => [video.file.oshash, video])).values()];
}

/**
 * What the files' pictures show. The questions are answered from what is stored, with no request, so a judgement can
 * ask them. The `read` and `decode` methods add to what is stored.
 */
export class FrameEvidence {
  readonly #sources: FrameSources;
  readonly #answers = new Map<string, unknown>();

  constructor(context: ToolContext) {
    this.#sources = frameSources(context);
  }

  /** Second t of `from` is second t + offset of `to`. Undefined unless the sheets show them to be one film. */
  alignment(from: VideoFile, to: VideoFile): Alignment | undefined {
    const verdict = this.#verdict(from, to);
    return verdict?.kind === 'same' ? alignmentFrom(from, to, verdict) : undefined;
  }

  /** The same, but only where one file lacks a part of the other. */
  partialAlignment(from: VideoFile, to: VideoFile): Alignment | undefined {
    const alignment = this.alignment(from, to);
    const isShorter = Math.abs(from.duration - to.duration) > SAME_LENGTH_SECONDS;
    return alignment && (isShorter || Math.abs(alignment.offset) > LEAST_SHIFT_SECONDS) ? alignment : undefined;
  }

  /** Whether a merge of these scenes may have to move markers. */
  mayBeShifted(scenes: readonly Scene[]): boolean {
    const [first, ...others] = scenes.flatMap(({ files }) => files).filter((file) => this.#hasSignature(file));
    const isInStep = (file: VideoFile, other: VideoFile): boolean =>
      file.oshash === other.oshash ||
      (this.alignment(file, other)?.offset === 0 && !this.partialAlignment(file, other));
    return first !== undefined && !others.every((file) => isInStep(file, first));
  }

  sheetsDiffer(a: VideoFile, b: VideoFile): boolean {
    return this.#verdict(a, b)?.kind === 'different';
  }

  decoded(keeper: VideoFile, spare: VideoFile): SampleVerdict | undefined {
    if (keeper.id === spare.id || !this.soundness(keeper)) return undefined;
    const compare = (): SampleVerdict | undefined => compareSamples(this.#sources.store, keeper, spare);
    const verdict = this.#once(`decoded ${keeper.id} ${spare.id}`, compare);
    // The samples of two shifted files show different moments.
    return verdict?.kind === 'different' && this.alignment(keeper, spare)?.offset ? { kind: 'sound' } : verdict;
  }

  /** Undefined for a file that ffmpeg has not seen. */
  soundness(file: VideoFile): Soundness | undefined {
    return this.#once(`soundness ${file.id}`, () => soundnessOf(this.#sources.store, file));
  }

  /** The fine detail of the first file as a share of the second's, if the first is the larger. */
  detailRatio(larger: VideoFile, smaller: VideoFile): number | undefined {
    if (!isLarger(larger, smaller)) return undefined;
    return this.#once(`detail ${larger.id} ${smaller.id}`, () => detailRatio(this.#sources.store, larger, smaller));
  }

  /** Which comparisons have been made of a keeper and all of its spares. Byte copies need no sheet. */
  checksOn(keeper: VideoFile, spares: readonly VideoFile[]): Record<'frames' | 'detail' | 'decoded', boolean> {
    const others = spares.filter((spare) => !areByteCopies(keeper, spare));
    const smaller = others.filter((spare) => isLarger(keeper, spare));
    const hasVerdict = (spare: VideoFile): boolean =>
      this.sheetsDiffer(keeper, spare) || Boolean(this.alignment(keeper, spare));
    return {
      frames: others.length > 0 && others.every(hasVerdict),
      detail: smaller.length > 0 && smaller.every((spare) => this.detailRatio(keeper, spare) !== undefined),
      decoded: spares.length > 0 && spares.every((spare) => this.decoded(keeper, spare)),
    };
  }

  /** Reads the sheets and covers of each group's primary files, and compares them. */
  async readGroups(groups: readonly (readonly Scene[])[]): Promise<void> {
    const { context } = this.#sources;
    const open = groups.filter(
      (scenes) => unique(scenes.flatMap(({ files }) => files.map(({ oshash }) => oshash))).length > 1,
    );
    for (const [step, batch] of chunks(open, GROUPS_PER_STEP).entries()) {
      context.signal.throwIfAborted();
      context.progress(step * GROUPS_PER_STEP, open.length, 'Comparing frames');
      await this.#readSheetsOf(batch);
      const compare = async (scenes: readonly Scene[]): Promise<void> => {
        await this.#lineUp(distinctVideos(scenes).filter(({ file }) => this.#hasSignature(file)));
        await this.#readCovers(scenes);
      };
      await pMap(batch, compare, { concurrency: GROUPS_AT_ONCE });
      // Stored evidence takes no request, so nothing else would pause this.
      await nextTurn();
    }
    this.#answers.clear();
  }

  /** Decodes the scenes' primary files, but for those known to be sound, for as long as is bearable. */
  async decodeAhead(scenes: readonly Scene[]): Promise<void> {
    const until = Date.now() + DECODING_AHEAD_MS;
    for (const [done, video] of scenes.flatMap(primaryVideoOf).entries()) {
      if (Date.now() > until || !(await this.#sources.ffmpeg.isPromising())) return;
      this.#sources.context.progress(done, scenes.length, 'Decoding frames');
      const known = this.soundness(video.file);
      if (!known?.decodes || known.damagedAt !== undefined) await this.decode(video);
    }
  }

  /** Whether a spare's frames are lacking, and could speak against the keeper. A sound keeper's byte copy cannot. */
  async mustDecode(spare: VideoFile, keeper: VideoFile): Promise<boolean> {
    const kept = this.soundness(keeper);
    if (!kept || this.soundness(spare) || (kept.decodes && areByteCopies(spare, keeper))) return false;
    return this.#sources.ffmpeg.isUsable();
  }

  /**
   * A merge hides its losers from Stash's stream, so they are decoded first. So is the keeper, unless the sheets have
   * shown the group to be one film.
   */
  decodeBeforeMerging(groups: readonly { keeper: Scene; losers: readonly Scene[] }[]): Promise<void> {
    const fileOf = ({ files }: Scene): VideoFile[] => files.slice(0, 1);
    const scenes = groups.flatMap(({ keeper, losers }) => {
      const [kept] = fileOf(keeper);
      const others = losers.filter((loser) => kept && fileOf(loser).some((file) => !areByteCopies(file, kept)));
      const isOneFilm = others.flatMap(fileOf).every((file) => kept && this.alignment(file, kept));
      return isOneFilm ? others : [keeper, ...others];
    });
    return this.decodeAhead(scenes);
  }

  /** Decodes a file that is its scene's primary file at this moment, whatever is known of it. */
  async decode(video: SceneVideo): Promise<void> {
    if (await takeSamples(this.#sources, video)) await decodeDetail(this.#sources, video);
    this.#answers.clear();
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
    this.#answers.clear();
  }

  /** Settles enough pairs to place each video in its film, and works out the other pairs from those. */
  async #lineUp(videos: readonly SceneVideo[]): Promise<void> {
    const { store } = this.#sources;
    const longestFirst = videos.toSorted((a, b) => b.file.duration - a.file.duration);
    const pairs = longestFirst
      .slice(0, MOST_COMPARED)
      .flatMap((b, at) => longestFirst.slice(at + 1).map((a) => ({ a, b })));
    const isKnown = ({ a, b }: { a: SceneVideo; b: SceneVideo }): boolean =>
      storedVerdict(store, a.file, b.file)?.kind === 'same';
    const timeline = new Timeline<SceneVideo>(({ file }) => file.duration);
    let [isFinal, isInStep] = [true, true];
    for (const { a, b } of pairs.length > 1 ? [...pairs.filter(isKnown), ...pairs] : pairs) {
      const verdict = timeline.between(a, b) ? undefined : await settlePair(this.#sources, a, b);
      if (verdict?.kind !== 'same') continue;
      timeline.join(a, b, alignmentFrom(a.file, b.file, verdict));
      isFinal &&= verdict.isFinal;
      isInStep &&= verdict.offset === 0 && b.file.duration - a.file.duration <= SAME_LENGTH_SECONDS;
    }
    for (const { a, b } of isInStep ? [] : pairs) {
      const [alignment, stored] = [timeline.between(a, b), storedVerdict(store, a.file, b.file)];
      const stands = stored?.kind === 'different' || (stored?.kind === 'same' && (stored.isFinal || !isFinal));
      if (alignment && !stands) storeAlignment(store, a.file, b.file, alignment, isFinal);
    }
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

  #hasSignature(file: VideoFile): boolean {
    return this.#once(`signature ${file.oshash}`, () => hasSignature(this.#sources.store, file));
  }

  #verdict(a: VideoFile, b: VideoFile): PairVerdict | undefined {
    if (a.oshash === b.oshash || !this.#hasSignature(a) || !this.#hasSignature(b)) return undefined;
    return this.#once(`sheets ${[a.oshash, b.oshash].sort()}`, () => sheetVerdict(this.#sources.store, a, b));
  }

  #once<Answer>(question: string, find: () => Answer): Answer {
    if (!this.#answers.has(question)) this.#answers.set(question, find());
    // Each kind of question has one kind of answer.
    return this.#answers.get(question) as Answer;
  }
}
