import type { VideoFile } from '../../../library/values.js';
import type { EvidenceStore } from '../cache/evidence-store.js';
import {
  type Alignment,
  compareSheets,
  EQUAL_LENGTH_SECONDS,
  overlapOf,
  SAME_LENGTH_SECONDS,
  type SheetVerdict,
  usualOffsets,
} from './compare-sheets.js';
import { confirmOffset, isSheetOf } from './confirm.js';
import { type FrameSources, type SceneVideo, storedSignature } from './sheets.js';
import type { Signature } from './signature.js';

/** `isFinal`: ffmpeg has had its say, or has nothing to add. */
export type PairVerdict = SheetVerdict & { isFinal: boolean };

/** Second t of `scene_id` is second t + `offset_seconds` of `other_id`. */
export type FramePair = {
  scene_id: string;
  other_id: string;
  offset_seconds: number;
  /** The share of the shorter file that the other shows too. */
  overlap: number;
  mirrored: boolean;
};

type Identity = Pick<VideoFile, 'oshash' | 'duration'>;

export function shorterFirst(a: Identity, b: Identity): number {
  return a.duration - b.duration || String(a.oshash).localeCompare(String(b.oshash));
}

function keyOf(a: Identity, b: Identity): string {
  return [a.oshash, b.oshash].sort().join(' ');
}

export function storedVerdict(store: EvidenceStore, a: Identity, b: Identity): PairVerdict | undefined {
  return store.readJson<PairVerdict>('pairs', keyOf(a, b));
}

/** From the sheets alone, unless more is stored. Undefined if either file has no signature. */
export function sheetVerdict(store: EvidenceStore, a: Identity, b: Identity): PairVerdict | undefined {
  const stored = storedVerdict(store, a, b);
  if (stored) return stored;
  const [shorter, longer] = [a, b].sort(shorterFirst).map((file) => storedSignature(store, file));
  if (!shorter || !longer) return undefined;
  const found = compareSheets(shorter, longer);
  const isInStep =
    found.kind === 'same' && found.offset === 0 && longer.duration - shorter.duration <= SAME_LENGTH_SECONDS;
  const verdict = { ...found, isFinal: isInStep || found.kind === 'unrelated' };
  store.writeJson('pairs', keyOf(a, b), verdict);
  return verdict;
}

/** A tile is the first frame after its time, and a decoded frame stands until the next, so each errs by half a frame. */
function frameBias(...files: VideoFile[]): number {
  return files.reduce((total, { frame_rate }) => total + (frame_rate >= 1 ? 0.5 / frame_rate : 0), 0);
}

async function confirmGuesses(
  { ffmpeg }: FrameSources,
  signature: Signature,
  [shorter, longer]: [SceneVideo, SceneVideo],
  verdict: Extract<SheetVerdict, { kind: 'same' | 'unconfirmed' }>,
): Promise<SheetVerdict | undefined> {
  const step = signature.duration / signature.tiles.length;
  const video = { sceneId: longer.sceneId, duration: longer.file.duration };
  const radius = verdict.kind === 'same' ? Math.min(step, 4) + 1 : Math.max(step, 4) + 2;
  for (const guess of verdict.kind === 'same' ? [verdict] : verdict.guesses) {
    const found = await confirmOffset(ffmpeg, signature, video, guess, radius);
    if (found === undefined) return undefined;
    if (found === null) continue;
    const bias = frameBias(shorter.file, longer.file);
    const usual = usualOffsets(shorter.file, longer.file);
    const offset = usual.find((each) => Math.abs(each - (found - bias)) <= bias + 0.04) ?? found - bias;
    return { kind: 'same', offset, mirrored: guess.mirrored };
  }
  return { kind: 'unrelated' };
}

async function testVerdict(
  sources: FrameSources,
  signature: Signature,
  videos: [SceneVideo, SceneVideo],
  verdict: Exclude<SheetVerdict, { kind: 'unrelated' }>,
): Promise<SheetVerdict | undefined> {
  if (verdict.kind !== 'different') return confirmGuesses(sources, signature, videos, verdict);
  const [shorter, longer] = videos;
  const other = storedSignature(sources.store, longer.file) ?? signature;
  const showSameMoments =
    other.tiles.length === signature.tiles.length &&
    longer.file.duration - shorter.file.duration < EQUAL_LENGTH_SECONDS;
  if (showSameMoments) return verdict;
  // In fast footage, tiles that lie half a second apart differ though the film is the same.
  const inStep = { kind: 'same', offset: 0, mirrored: false } as const;
  // A handful of tiles confirms nothing, so those of the fuller sheet are looked for.
  const isTurned = other.tiles.length > signature.tiles.length;
  const level = await (isTurned
    ? confirmGuesses(sources, other, [longer, shorter], inStep)
    : confirmGuesses(sources, signature, videos, inStep));
  if (level?.kind === 'unrelated') return verdict;
  return level?.kind === 'same' && isTurned ? { ...level, offset: 0 - level.offset } : level;
}

/** Forgets each sheet that ffmpeg shows to be another file's. True if none is, and undefined if it cannot tell. */
async function checkSheets(
  { store, ffmpeg }: FrameSources,
  videos: readonly SceneVideo[],
): Promise<boolean | undefined> {
  for (const { sceneId, file } of videos) {
    const signature = storedSignature(store, file);
    const isOwn = signature ? await isSheetOf(ffmpeg, signature, sceneId) : false;
    if (isOwn === false) store.remove('signatures', String(file.oshash));
    if (!isOwn) return isOwn;
  }
  return true;
}

/** The last word on two files that can be had: the sheets', tested by ffmpeg where it is there. */
export async function settlePair(
  sources: FrameSources,
  a: SceneVideo,
  b: SceneVideo,
): Promise<PairVerdict | undefined> {
  const { store, ffmpeg } = sources;
  const verdict = sheetVerdict(store, a.file, b.file);
  if (!verdict || verdict.isFinal || verdict.kind === 'unrelated' || !(await ffmpeg.isUsable())) return verdict;
  const videos: [SceneVideo, SceneVideo] = shorterFirst(a.file, b.file) <= 0 ? [a, b] : [b, a];
  const signature = storedSignature(store, videos[0].file);
  const tested = signature ? await testVerdict(sources, signature, videos, verdict) : verdict;
  if (!tested) return verdict;
  const areOwnSheets =
    tested.kind === 'unrelated' || (await checkSheets(sources, tested.kind === 'same' ? [videos[0]] : videos));
  if (areOwnSheets === undefined) return verdict;
  if (!areOwnSheets) return void store.remove('pairs', keyOf(a.file, b.file));
  store.writeJson('pairs', keyOf(a.file, b.file), { ...tested, isFinal: true });
  return { ...tested, isFinal: true };
}

/** A verdict's alignment runs from the shorter file to the longer. This gives it from `from` to `to`. */
export function alignmentFrom(from: Identity, to: Identity, { offset, mirrored }: Alignment): Alignment {
  return { offset: shorterFirst(from, to) <= 0 ? offset : -offset, mirrored };
}

/** For an alignment, from `from` to `to`, that follows from those of other pairs. */
export function storeAlignment(
  store: EvidenceStore,
  from: Identity,
  to: Identity,
  alignment: Alignment,
  isFinal: boolean,
): void {
  const verdict: PairVerdict = { kind: 'same', ...alignmentFrom(from, to, alignment), isFinal };
  store.writeJson('pairs', keyOf(from, to), verdict);
}

/** `alignment` runs from `from` to `to`. */
export function framePair(from: SceneVideo, to: SceneVideo, { offset, mirrored }: Alignment): FramePair {
  const [own, other] = [from.file.duration, to.file.duration];
  const overlap = own <= other ? overlapOf(own, other, offset) : overlapOf(other, own, -offset);
  return {
    scene_id: from.sceneId,
    other_id: to.sceneId,
    // Adding 0 turns -0 into 0.
    offset_seconds: Math.round(offset * 100) / 100 + 0,
    overlap: Math.round(overlap * 100) / 100,
    mirrored,
  };
}
