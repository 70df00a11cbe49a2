import type { VideoFile } from '../../../library/values.js';
import type { EvidenceStore } from '../cache/evidence-store.js';
import { type Alignment, isInStep, isLevel, reversed, UPRIGHT } from '../copies/alignment.js';
import { compareFrames } from './aligning/compare-frames.js';
import { compareSheets, type Hints, type Lead, type SheetVerdict, verdictOn } from './aligning/compare-sheets.js';
import { unlessUnreadable } from './aligning/footage.js';
import { EQUAL_LENGTH_SECONDS } from './aligning/level.js';
import { withOriginalByLook } from './aligning/original.js';
import { tilesOf } from './aligning/tiles.js';
import { isSheetOf } from './own-sheet.js';
import { type FrameSources, type SceneVideo, storedSignature } from './sheets.js';
import type { Signature } from './signature.js';
import { footageOf } from './stream.js';

/** `isFinal`: ffmpeg has had its say, or has nothing to add. */
export type PairVerdict = SheetVerdict & { isFinal: boolean };

type Identity = Pick<VideoFile, 'oshash' | 'duration'>;
type Sheeted = SceneVideo & { signature: Signature };

/** Raise it when the method changes. Unlike the cache's own number, it leaves the signatures in use. */
const METHOD = 4;

function shorterFirst(a: Identity, b: Identity): number {
  return a.duration - b.duration || String(a.oshash).localeCompare(String(b.oshash));
}

function keyOf(a: Identity, b: Identity): string {
  return [METHOD, ...[a.oshash, b.oshash].sort()].join(' ');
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
  const verdict = { ...found, isFinal: found.leads.length === 0 && found.kind !== 'different' };
  store.writeJson('pairs', keyOf(a, b), verdict);
  return verdict;
}

function reversedLead({ own, other, speed, ...orientation }: Lead): Lead {
  const { mirrored, turned } = reversed({ ...orientation, segments: [] });
  return { own: other, other: own, speed: 1 / speed, mirrored, turned };
}

/** A handful of tiles confirms nothing, so those of the sheet on which they lie closer are looked for. */
async function followLeads(
  { ffmpeg }: FrameSources,
  own: Sheeted,
  other: Sheeted,
  hints: Hints,
): Promise<Alignment | null> {
  const stepOf = ({ signature }: Sheeted): number => signature.duration / signature.tiles.length;
  const [ours, theirs] = [footageOf(ffmpeg, own), footageOf(ffmpeg, other)];
  const back = { ...hints, leads: hints.leads.map(reversedLead), doubts: hints.doubts?.map(reversedLead) };
  const found =
    stepOf(own) <= stepOf(other)
      ? await compareFrames(own.signature, ours, theirs, hints)
      : await compareFrames(other.signature, theirs, ours, back).then((each) => each && reversed(each));
  return !found || found.original ? found : withOriginalByLook(found, tilesOf(own.signature), tilesOf(other.signature));
}

async function testVerdict(
  sources: FrameSources,
  [shorter, longer]: [Sheeted, Sheeted],
  verdict: SheetVerdict,
): Promise<SheetVerdict> {
  const durations: [number, number] = [shorter.file.duration, longer.file.duration];
  if (verdict.kind !== 'different') {
    const found = await followLeads(sources, shorter, longer, verdict);
    const tested: SheetVerdict = found ? verdictOn(found, durations, false) : { kind: 'unrelated', leads: [] };
    // All the tiles of two sheets weigh more than the few that ffmpeg has missed.
    return verdict.seemLevel && tested.kind !== 'same' ? { ...verdict, leads: [] } : tested;
  }
  const showSameMoments =
    shorter.signature.tiles.length === longer.signature.tiles.length &&
    durations[1] - durations[0] < EQUAL_LENGTH_SECONDS;
  const middle = durations[0] / 2;
  // In fast footage, tiles that lie half a second apart differ though the film is the same.
  const leads = showSameMoments
    ? verdict.leads.filter(({ own, other }) => Math.abs(own - other) > durations[0] / shorter.signature.tiles.length)
    : [{ ...UPRIGHT, own: middle, other: middle, speed: 1 }, ...verdict.leads];
  const found = await followLeads(sources, shorter, longer, { leads, doubts: verdict.doubts });
  if (!found) return { ...verdict, leads: [] };
  return verdictOn(found, durations, showSameMoments || !isLevel(found) || found.segments.length > 1);
}

/** Forgets each sheet that ffmpeg shows to be another file's. True if none is, and undefined if it cannot tell. */
async function checkSheets(
  { store, ffmpeg, withOwnSheet }: FrameSources,
  videos: readonly Sheeted[],
): Promise<boolean | undefined> {
  for (const video of videos.filter(({ file }) => !withOwnSheet.has(file.id))) {
    const isOwn = await isSheetOf(footageOf(ffmpeg, video), video.signature);
    if (isOwn === false) store.remove('signatures', String(video.file.oshash));
    if (!isOwn) return isOwn;
    withOwnSheet.add(video.file.id);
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
  if (!verdict || verdict.isFinal || !(await ffmpeg.isUsable())) return verdict;
  const [shorter, longer] = (shorterFirst(a.file, b.file) <= 0 ? [a, b] : [b, a]).map((video) => {
    const signature = storedSignature(store, video.file);
    return signature && { ...video, signature };
  });
  if (!shorter || !longer) return verdict;
  const tested = await unlessUnreadable(testVerdict(sources, [shorter, longer], verdict));
  if (!tested) return verdict;
  const areOwnSheets =
    tested.kind === 'unrelated' ||
    (verdict.seemLevel &&
      tested.alignment &&
      isInStep(tested.alignment, shorter.file.duration, longer.file.duration)) ||
    (await checkSheets(sources, tested.kind === 'different' ? [shorter, longer] : [shorter]));
  if (areOwnSheets === undefined) return verdict;
  if (!areOwnSheets) return void store.remove('pairs', keyOf(a.file, b.file));
  store.writeJson('pairs', keyOf(a.file, b.file), { ...tested, isFinal: true });
  return { ...tested, isFinal: true };
}

/** A verdict's alignment runs from the shorter file to the longer. This gives it from `from` to `to`, and back. */
export function alignmentFrom(from: Identity, to: Identity, alignment: Alignment): Alignment {
  return shorterFirst(from, to) <= 0 ? alignment : reversed(alignment);
}

/** For an alignment, from `from` to `to`, that follows from those of other pairs. */
export function storeAlignment(
  store: EvidenceStore,
  from: Identity,
  to: Identity,
  alignment: Alignment,
  isFinal: boolean,
): void {
  const leads = isFinal ? [] : (storedVerdict(store, from, to)?.leads ?? []);
  const verdict: PairVerdict = { kind: 'same', alignment: alignmentFrom(from, to, alignment), leads, isFinal };
  store.writeJson('pairs', keyOf(from, to), verdict);
}
