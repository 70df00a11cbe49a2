import { chunks, groupBy, unique } from '../../../common/lists.js';
import { formatBytes } from '../../../common/text.js';
import type { FileTable } from '../../../library/fingerprints/table.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { EvidenceStore } from '../cache/evidence-store.js';
import { secondsCovered } from '../copies/alignment.js';
import { type FramePair, framePair, inHundredths } from '../copies/frame-pair.js';
import { type FrameSources, frameSources, hasSignature, readSheets, SHEET } from '../frames/sheets.js';
import type { Timeline } from '../frames/timeline.js';
import { type DamagedFile, findDamagedFiles, isRemainsOf } from './damaged-copies.js';
import { type Compared, candidatesAmong, compareCandidates, type Indexed } from './frame-candidates.js';
import { type Films, joinInStep, linkFilms } from './frame-links.js';
import { type Placed, placeRows, readPrimaryFiles } from './primary-files.js';
import { inSlices, type Steps } from './steps.js';
import type { FileLink, ScenePair } from './types.js';

/** Two scenes with some matching tiles, which only ffmpeg could settle. */
export type UnconfirmedPair = { scene_ids: string[] };

/** `scene_id` holds stretches of another film. `unmatched_seconds` of it were found in no other film. */
export type SharedPair = FramePair & { unmatched_seconds: number };

export interface FrameMatches {
  links: FileLink[];
  /** The pairs among some scenes that have been linked: each against the longest of its film. */
  pairsAmong(sceneIds: readonly string[]): FramePair[];
  shared: SharedPair[];
  unconfirmed: UnconfirmedPair[];
  filesWithFrames: number;
  /** Scenes whose sheet is damaged, or not of their file. */
  unusable: string[];
  hasFfmpeg: boolean;
}

const SCENES_PER_STEP = 500;

function contentsOf(files: FileTable): Indexed[] {
  return [...groupBy(files.oshash.keys(), (row) => files.oshash[row])].flatMap(([oshash, rows]) =>
    oshash ? { oshash, duration: files.duration[rows[0] ?? 0] ?? 0, rows } : [],
  );
}

function* lackingSignature(store: EvidenceStore, contents: readonly Indexed[]): Steps<Indexed[]> {
  const lacking: Indexed[] = [];
  for (const [done, content] of contents.entries()) {
    if (!hasSignature(store, content)) lacking.push(content);
    yield done / contents.length;
  }
  return lacking;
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

/** The contents that have a signature, once the sheets of new files have been read. */
async function readLibrary(
  sources: FrameSources,
  files: FileTable,
): Promise<{ videos: Indexed[]; unusable: string[] }> {
  const { context, store } = sources;
  const contents = contentsOf(files);
  const lacking = await inSlices(lackingSignature(store, contents), context, 'Looking for new files');
  const ids = unique(lacking.flatMap(({ rows }) => rows.map((row) => String(files.ownerId[row]))));
  const unusable = await readNewSheets(sources, ids);
  const without = new Set(await inSlices(lackingSignature(store, lacking), context, 'Looking for new files'));
  return { videos: contents.filter((content) => !without.has(content)), unusable };
}

/** Whether a match is a compilation depends on what else it holds, so the partners of wanted videos are wanted too. */
function* compareSheetsOf(
  store: EvidenceStore,
  videos: readonly Indexed[],
  isWanted: (row: number) => boolean,
): Steps<Compared[]> {
  const candidates = yield* candidatesAmong(store, videos);
  const wanted = new Set(videos.filter(({ rows }) => rows.some(isWanted)));
  const compared = yield* compareCandidates(store, videos, candidates, (video) => wanted.has(video));
  const { size } = wanted;
  for (const { a, b, verdict } of compared) if (verdict.kind !== 'different') wanted.add(a).add(b);
  if (wanted.size === size) return compared;
  const further = yield* compareCandidates(store, videos, candidates, (video) => wanted.has(video));
  const known = new Set(compared.map(({ a, b }) => a.oshash + b.oshash));
  return [...compared, ...further.filter(({ a, b }) => !known.has(a.oshash + b.oshash))];
}

async function linkDamagedFiles(
  context: ToolContext,
  damagedFiles: readonly DamagedFile[],
  placed: ReadonlyMap<number, Placed>,
  films: Films,
): Promise<void> {
  for (const [done, { damaged, originals }] of damagedFiles.entries()) {
    context.progress(done, damagedFiles.length, 'Comparing broken files');
    for (const original of originals.flatMap((row) => placed.get(row) ?? [])) {
      if (!(await isRemainsOf(context, damaged, original))) continue;
      joinInStep(films, damaged, original);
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

/** Each compilation's pairs stand together, in the order in which it shows them. */
function sharedPairs({ shared }: Films): SharedPair[] {
  return [...groupBy(shared, ({ a }) => a)].flatMap(([{ file }, matches]) => {
    const found = secondsCovered(matches.flatMap(({ alignment }) => alignment.segments));
    const unmatched_seconds = inHundredths(Math.max(file.duration - found, 0));
    return matches
      .map(({ a, b, alignment }) => ({ ...framePair(a, b, alignment), unmatched_seconds }))
      .sort((x, y) => (x.segments[0]?.from ?? 0) - (y.segments[0]?.from ?? 0));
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
  const isWanted = (row: number): boolean => wanted?.has(String(files.ownerId[row])) ?? true;
  const { videos, unusable } = await readLibrary(sources, files);
  const compared = await inSlices(compareSheetsOf(sources.store, videos, isWanted), context, 'Comparing frames');
  const withSheet = videos.flatMap(({ rows }) => rows);
  const damagedFiles = await findDamagedFiles(context, files, withSheet, isWanted);

  const involved = unique([...videos.filter(({ rows }) => rows.length > 1), ...compared.flatMap(({ a, b }) => [a, b])]);
  const rows = unique([...involved.flatMap(({ rows }) => rows), ...damagedFiles.flatMap(({ originals }) => originals)]);
  const placed = await placeRows(context, files, rows);
  const places = new Map(involved.map((video) => [video, video.rows.flatMap((row) => placed.get(row) ?? [])]));
  const apart = new Set(dismissed.map(String));
  const isDismissed = (a: string, b: string): boolean => apart.has(`${a},${b}`) || apart.has(`${b},${a}`);
  const proposed = compared.flatMap(({ verdict, ...pair }) => {
    const [a, b] = [places.get(pair.a)?.[0], places.get(pair.b)?.[0]];
    return a && b && (verdict.alignment || !isDismissed(a.sceneId, b.sceneId)) ? { a, b, verdict } : [];
  });
  const films = await linkFilms(sources, places.values(), proposed);
  await linkDamagedFiles(context, damagedFiles, placed, films);

  const shown = [...placed.values(), ...damagedFiles.map(({ damaged }) => damaged)];
  const byScene = new Map(shown.map((video) => [video.sceneId, video]));
  const isAsked = (...ids: string[]): boolean => !wanted || ids.some((id) => wanted.has(id));
  const unconfirmed = films.unconfirmed
    .map(({ a, b }) => ({ scene_ids: [a.sceneId, b.sceneId] }))
    .filter(({ scene_ids }) => isAsked(...scene_ids));
  return {
    links: films.joined.map(({ a, b }) => ({ by: 'frames', a: a.row, b: b.row })),
    pairsAmong: (sceneIds) =>
      pairsOn(
        films.timeline,
        sceneIds.flatMap((id) => byScene.get(id) ?? []),
      ),
    shared: sharedPairs(films).filter(
      (pair) => isAsked(pair.scene_id, pair.other_id) && !isDismissed(pair.scene_id, pair.other_id),
    ),
    unconfirmed,
    filesWithFrames: new Set(withSheet.map((row) => files.fileId[row])).size,
    unusable,
    hasFfmpeg: unconfirmed.length > 0 && (await sources.ffmpeg.isUsable()),
  };
}
