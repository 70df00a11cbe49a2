import { chunks, groupBy, unique } from '../../../common/lists.js';
import { formatBytes } from '../../../common/text.js';
import type { FileTable } from '../../../library/fingerprints/table.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { EvidenceStore } from '../cache/evidence-store.js';
import {
  alignmentFrom,
  type FramePair,
  framePair,
  type PairVerdict,
  settlePair,
  sheetVerdict,
  storedVerdict,
} from '../frames/pairs.js';
import { type FrameSources, frameSources, hasSignature, readSheets, SHEET } from '../frames/sheets.js';
import { HASHED_TILES, HEAD_BYTES, readHead } from '../frames/signature.js';
import { Timeline } from '../frames/timeline.js';
import { type DamagedFile, findDamagedFiles, isRemainsOf } from './damaged-copies.js';
import { type Placed, placeRows, readPrimaryFiles } from './primary-files.js';
import { inSlices, type Steps } from './steps.js';
import { findCandidates, type TileHashes } from './tile-index.js';
import type { FileLink, ScenePair } from './types.js';

/** Two scenes with some matching tiles, which only ffmpeg could settle. */
export type UnconfirmedPair = { scene_ids: string[] };

export interface FrameMatches {
  links: FileLink[];
  /** The pairs among some scenes that have been linked: each against the longest of its film. */
  pairsAmong(sceneIds: readonly string[]): FramePair[];
  unconfirmed: UnconfirmedPair[];
  filesWithFrames: number;
  /** Scenes whose sheet is damaged, or not of their file. */
  unusable: string[];
  hasFfmpeg: boolean;
}

const SCENES_PER_STEP = 500;
/** About seven equal tiles. Below it most pairs are chance, and only the likeliest are compared. */
const STRONG_SCORE = 1500;
// New work in one search. The verdicts are stored, so the next search goes on from there.
const MOST_WEAK_PAIRS = 1500;
const MOST_UNCONFIRMED_TRIED = 200;

/** The signatures of a library. `rows` has, for each, the rows of the file table with that oshash. */
type Index = TileHashes & { rows: number[][] };
type Compared = { a: number; b: number; verdict: PairVerdict };

function* scenesLackingSignature(store: EvidenceStore, files: FileTable): Steps<string[]> {
  const ids = new Set<string>();
  for (const [row, oshash] of files.oshash.entries()) {
    if (oshash && !hasSignature(store, { oshash })) ids.add(String(files.sceneId[row]));
    yield row / files.length;
  }
  return [...ids];
}

async function readNewSheets(sources: FrameSources, ids: readonly string[]): Promise<string[]> {
  const { context } = sources;
  const minutes = Math.ceil((ids.length * SHEET.seconds) / 60);
  const message = `Reading sprite sheets: up to ${formatBytes(ids.length * SHEET.bytes)} in about ${minutes} min. What has been read is kept`;
  const unusable: string[] = [];
  let done = 0;
  for (const batch of chunks(ids, SCENES_PER_STEP)) {
    context.progress(done, ids.length, message);
    const onRead = (): void => context.progress(++done, ids.length, message);
    unusable.push(...(await readSheets(sources, await readPrimaryFiles(context, batch), onRead)));
  }
  return unusable;
}

function* readIndex(store: EvidenceStore, files: FileTable): Steps<Index> {
  const byOshash = groupBy(files.oshash.keys(), (row) => files.oshash[row] ?? '');
  const hashes = new Int32Array(2 * HASHED_TILES * byOshash.size);
  const durations = new Float64Array(byOshash.size);
  const rows: number[][] = [];
  const head = Buffer.alloc(HEAD_BYTES);
  for (const [oshash, own] of byOshash) {
    yield (own[0] ?? 0) / files.length;
    if (!store.readHead('signatures', oshash, head)) continue;
    durations[rows.length] = readHead(head, hashes, rows.length);
    rows.push(own);
  }
  return { count: rows.length, durations, hashes: hashes.subarray(0, 2 * HASHED_TILES * rows.length), rows };
}

/** The candidates that their sheets do not rule out, the likeliest first. */
function* compareCandidates(
  store: EvidenceStore,
  files: FileTable,
  index: Index,
  isWanted: (row: number) => boolean,
): Steps<Compared[]> {
  const identity = (video: number): { oshash: string; duration: number } => ({
    oshash: files.oshash[index.rows[video]?.[0] ?? 0] ?? '',
    duration: index.durations[video] ?? 0,
  });
  const candidates = yield* findCandidates(index, (video) => index.rows[video]?.some(isWanted) ?? false);
  const seen = new Set<number>();
  const compared: Compared[] = [];
  let weak = 0;
  for (const { a, b, score } of candidates) {
    const key = Math.min(a, b) * index.count + Math.max(a, b);
    if (seen.has(key)) continue;
    const stored = storedVerdict(store, identity(a), identity(b));
    if (!stored && score < STRONG_SCORE && ++weak > MOST_WEAK_PAIRS) break;
    seen.add(key);
    const verdict = stored ?? sheetVerdict(store, identity(a), identity(b));
    if (verdict?.kind === 'same' || verdict?.kind === 'unconfirmed') compared.push({ a, b, verdict });
    yield;
  }
  return compared;
}

type Linked = { links: FileLink[]; timeline: Timeline<Placed>; unconfirmed: UnconfirmedPair[] };

/** Links what the sheets have settled first, so that ffmpeg is spared the pairs that follow from those. */
async function linkVideos(
  sources: FrameSources,
  compared: readonly Compared[],
  places: ReadonlyMap<number, Placed[]>,
  dismissed: readonly ScenePair[],
): Promise<Linked> {
  const timeline = new Timeline<Placed>(({ file }) => file.duration);
  const links: FileLink[] = [];
  for (const [first, ...copies] of places.values()) {
    for (const copy of copies) {
      if (first && timeline.join(copy, first, { offset: 0, mirrored: false }))
        links.push({ by: 'frames', a: first.row, b: copy.row });
    }
  }
  const apart = new Set(dismissed.map(String));
  const isDismissed = ({ sceneId: a }: Placed, { sceneId: b }: Placed): boolean =>
    apart.has(`${a},${b}`) || apart.has(`${b},${a}`);
  const isOpen = (a: Placed, b: Placed): boolean =>
    timeline.couldJoin(a, b, Math.min(a.file.duration, b.file.duration));
  const undecided: [Placed, Placed][] = [];
  const inOrder = compared.toSorted((x, y) => Number(x.verdict.kind !== 'same') - Number(y.verdict.kind !== 'same'));
  let tried = 0;
  for (const [done, pair] of inOrder.entries()) {
    const [a, b] = [places.get(pair.a)?.[0], places.get(pair.b)?.[0]];
    if (!a || !b || !isOpen(a, b) || (pair.verdict.kind !== 'same' && isDismissed(a, b))) continue;
    sources.context.progress(done, inOrder.length, 'Confirming matches');
    const mustWait = pair.verdict.kind !== 'same' && ++tried > MOST_UNCONFIRMED_TRIED;
    const verdict = pair.verdict.isFinal || mustWait ? pair.verdict : await settlePair(sources, a, b);
    if (verdict?.kind === 'unconfirmed') undecided.push([a, b]);
    if (verdict?.kind === 'same' && timeline.join(a, b, alignmentFrom(a.file, b.file, verdict)))
      links.push({ by: 'frames', a: a.row, b: b.row });
  }
  const unconfirmed = undecided
    .filter(([a, b]) => isOpen(a, b))
    .map((both) => ({ scene_ids: both.map(({ sceneId }) => sceneId) }));
  return { links, timeline, unconfirmed };
}

async function linkDamagedFiles(
  context: ToolContext,
  damagedFiles: readonly DamagedFile[],
  placed: ReadonlyMap<number, Placed>,
  { links, timeline }: Linked,
): Promise<void> {
  for (const [done, { damaged, originals }] of damagedFiles.entries()) {
    context.progress(done, damagedFiles.length, 'Comparing broken files');
    for (const original of originals.flatMap((row) => placed.get(row) ?? [])) {
      if (!(await isRemainsOf(context, damaged, original))) continue;
      timeline.join(damaged, original, { offset: 0, mirrored: false });
      links.push({ by: 'frames', a: damaged.row, b: original.row });
      break;
    }
  }
}

function pairsOn(timeline: Timeline<Placed>, videos: readonly Placed[]): FramePair[] {
  return [...groupBy(videos, (video) => timeline.longestWith(video)).values()].flatMap((film) => {
    const [longest, ...others] = film.toSorted((a, b) => b.file.duration - a.file.duration);
    return others.flatMap((video) => {
      const alignment = longest && timeline.between(video, longest);
      return alignment ? framePair(video, longest, alignment) : [];
    });
  });
}

/** Finds copies by their sprite sheets. With `wanted`, only those scenes' copies are sought, in the whole library. */
export async function matchFrames(
  context: ToolContext,
  files: FileTable,
  dismissed: readonly ScenePair[],
  wanted?: ReadonlySet<string>,
): Promise<FrameMatches> {
  const sources = frameSources(context);
  const { store } = sources;
  const isWanted = (row: number): boolean => wanted?.has(String(files.sceneId[row])) ?? true;
  const lacking = await inSlices(scenesLackingSignature(store, files), context, 'Looking for new files');
  const unusable = await readNewSheets(sources, lacking);
  const index = await inSlices(readIndex(store, files), context, 'Reading frame signatures');
  const compared = await inSlices(compareCandidates(store, files, index, isWanted), context, 'Comparing frames');
  const damagedFiles = await findDamagedFiles(context, files, index.rows.flat(), isWanted);

  const rowsOf = (video: number): number[] => index.rows[video] ?? [];
  const byteCopies = [...index.rows.keys()].filter((video) => rowsOf(video).length > 1);
  const videos = unique([...byteCopies, ...compared.flatMap(({ a, b }) => [a, b])]);
  const rows = unique([...videos.flatMap(rowsOf), ...damagedFiles.flatMap(({ originals }) => originals)]);
  const placed = await placeRows(context, files, rows);
  const places = new Map(videos.map((video) => [video, rowsOf(video).flatMap((row) => placed.get(row) ?? [])]));
  const linked = await linkVideos(sources, compared, places, dismissed);
  await linkDamagedFiles(context, damagedFiles, placed, linked);

  const { links, timeline, unconfirmed } = linked;
  const shown = [...placed.values(), ...damagedFiles.map(({ damaged }) => damaged)];
  const byScene = new Map(shown.map((video) => [video.sceneId, video]));
  return {
    links,
    pairsAmong: (sceneIds) =>
      pairsOn(
        timeline,
        sceneIds.flatMap((id) => byScene.get(id) ?? []),
      ),
    unconfirmed,
    filesWithFrames: new Set(index.rows.flat().map((row) => files.fileId[row])).size,
    unusable,
    hasFfmpeg: unconfirmed.length > 0 && (await sources.ffmpeg.isUsable()),
  };
}
