import pMap, { pMapIterable } from 'p-map';
import { digestOf } from '../../../changes/pictures.js';
import type { AsPrimary } from '../../../changes/steps/kind.js';
import { AppError } from '../../../common/errors.js';
import { chunks, groupBy } from '../../../common/lists.js';
import { readMany } from '../../../library/bulk.js';
import { stateFields } from '../../../library/entities.js';
import type { FieldList, RecordOf } from '../../../library/record-types.js';
import { listOperation, picturePath, readRecords, requireRecords, rowsIn } from '../../../library/records.js';
import { SCENE_FIELDS, type Scene } from '../../../library/scene.js';
import { sqlAccess } from '../../../library/sql/select.js';
import type { EntityRecord, VideoFile } from '../../../library/values.js';
import { readTrashPath } from '../../../stash/capabilities.js';
import { fetchPicture } from '../../../stash/media.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { WatchedContext } from '../../../toolkit/slow-reads.js';
import { type Depth, type Evidence, primaryOf, type StreamEvidence } from '../copies/evidence.js';
import { areByteCopies } from '../copies/fingerprints.js';
import { trashTest } from '../copies/paths.js';
import { SURE_BITS, SURE_SECONDS } from '../copies/same-content.js';
import { FrameEvidence } from '../frames/frame-evidence.js';
import type { SceneVideo } from '../frames/sheets.js';
import { IGNORE_TAG } from '../judge/protections.js';
import { degeneratePhashes, searchDuplicates } from '../matching/search.js';
import { type Memory, readMemory } from '../memory/carried-history.js';
import { dismissedPairs } from '../memory/dismissals.js';
import { readSidecars } from './sidecars.js';
import { readSecondFile, readStreams, StreamReader } from './streams.js';

const SCENES_PER_STEP = 250;
const GROUPS_PER_BATCH = 50;
const BATCHES_AHEAD = 3;

/** The scenes less any phash that many different films share, which only the whole library can tell. */
export async function withTellingPhashes(context: ToolContext, scenes: Scene[]): Promise<Scene[]> {
  if (scenes.flatMap(({ files }) => files).filter(({ phash }) => phash).length < 2) return scenes;
  const degenerate = await degeneratePhashes(context);
  return scenes.map((scene) => ({
    ...scene,
    files: scene.files.map((file) => (file.phash && degenerate.has(file.phash) ? { ...file, phash: null } : file)),
  }));
}

export const MAY_BE_MERGED =
  'If a resolve merged it away, list_changes with its scene_id says into which scene, and how to choose otherwise. Or look it up with search_library.';

/** Among duplicates, an unknown id is most often that of a scene which has just been merged away. */
export function requireSceneRecords<Name extends string>(
  { stash, signal }: ToolContext,
  ids: readonly string[],
  fields: FieldList<'scene', Name>,
): Promise<RecordOf<'scene', Name>[]> {
  return requireRecords(stash, 'scene', ids, fields, signal).catch((error: unknown) => {
    const isUnknown = error instanceof AppError && error.code === 'not_found';
    throw isUnknown ? new AppError(error.code, error.message, MAY_BE_MERGED) : error;
  });
}

/** In the order asked, and ready to be judged. An unknown id is the caller's mistake. */
export async function requireScenes(context: ToolContext, ids: readonly string[]): Promise<Scene[]> {
  return withTellingPhashes(context, await requireSceneRecords(context, ids, SCENE_FIELDS));
}

/** Those that Stash still has, in the order asked. */
export async function readScenes(context: ToolContext, ids: readonly string[]): Promise<Scene[]> {
  let done = 0;
  const read = async (batch: string[]): Promise<Scene[]> => {
    const records = await readRecords(context.stash, 'scene', batch, SCENE_FIELDS, context.signal);
    done += batch.length;
    context.progress(done, ids.length, 'Reading scenes');
    return [...records.values()];
  };
  // Two at once, so that Stash works on one batch while we parse the other.
  return (await pMap(chunks(ids, SCENES_PER_STEP), read, { concurrency: 2 })).flat();
}

/** As `readScenes`, for the thousands that a search finds. A plan made from them is checked by GraphQL when it is applied. */
export async function readFoundScenes(context: WatchedContext, ids: readonly string[]): Promise<Scene[]> {
  if ((await sqlAccess(context.stash)) !== 'on') return readScenes(context, ids);
  return [...(await readMany(context.stash, 'scene', ids, SCENE_FIELDS, context)).values()];
}

export function readMarkers(
  { stash, signal }: ToolContext,
  scenes: readonly Scene[],
): Promise<Map<string, EntityRecord>> {
  const ids = scenes.flatMap(({ markers }) => markers);
  return readRecords(stash, 'marker', ids, stateFields('marker'), signal);
}

export function markersOf({ markers }: Scene, all: ReadonlyMap<string, EntityRecord>): EntityRecord[] {
  return markers.flatMap((id) => all.get(id) ?? []);
}

/** By scene id, a digest of the cover's bytes, where there are two covers to tell apart. */
export async function readCovers(
  { stash, signal }: ToolContext,
  scenes: readonly Scene[],
): Promise<Map<string, string>> {
  const covered = scenes.filter(({ cover }) => cover);
  const digests = (covered.length > 1 ? covered : []).map(async (scene): Promise<[string, string]> => {
    const { bytes } = await fetchPicture(stash, picturePath('scene', scene.id, 'cover'), signal);
    return [scene.id, digestOf(bytes)];
  });
  return new Map(await Promise.all(digests));
}

async function readIgnoreTags({ stash, signal }: ToolContext): Promise<string[]> {
  // Stash's EQUALS ignores case.
  const criteria = { name: { value: IGNORE_TAG, modifier: 'EQUALS' } };
  return rowsIn('tag', await stash.query(listOperation('tag', { criteria }, 'id'), signal)).map(({ id }) => String(id));
}

export type ReadEvidence = Evidence & Memory;

export type Groups = readonly (readonly Scene[])[];

/** The evidence that takes no look at a file. */
async function readRecordedEvidence(
  context: ToolContext,
  scenes: readonly Scene[],
): Promise<Omit<ReadEvidence, keyof StreamEvidence | 'frames'>> {
  const [ignoreTags, trashPath, sidecars] = await Promise.all([
    readIgnoreTags(context),
    readTrashPath(context.stash, context.signal),
    readSidecars(context, scenes),
  ]);
  const pairs = dismissedPairs(context, scenes).flatMap((pair) => [pair, pair.toReversed()]);
  const dismissed = groupBy(pairs, ([id]) => id);
  return {
    ...readMemory(context.workspace.stateFolder),
    ignoreTags,
    isInTrash: trashTest(trashPath),
    sidecars,
    dismissedWith: (id) => dismissed.get(id)?.flatMap((pair) => pair.slice(1)) ?? [],
  };
}

/** A stream that has failed once is not waited for again. */
function served(scenes: readonly Scene[], { faults }: StreamEvidence): Scene[] {
  return scenes.filter((scene) => !faults.has(primaryOf(scene).id));
}

/**
 * Everything that a judgement of these scenes rests on. Every way to give up a copy reads it here. The frames are
 * compared within each of `groups`.
 */
export async function readEvidence(
  context: ToolContext,
  scenes: readonly Scene[],
  depth: Depth = 'verdict',
  groups: Groups = scenes.map((scene) => [scene]),
): Promise<ReadEvidence> {
  const [recorded, streams] = await Promise.all([
    readRecordedEvidence(context, scenes),
    readStreams(context, scenes, depth),
  ]);
  const frames = new FrameEvidence(context);
  await frames.readGroups(groups.map((group) => served(group, streams)));
  if (depth === 'deletion') await frames.decodeAhead(served(scenes, streams));
  return { ...recorded, ...streams, frames };
}

/**
 * The same for the verdicts on many groups. `evidence` is complete for a batch once `batches` has given it. Stash
 * serves the files of the next batches meanwhile.
 */
export async function readEvidenceInBatches(
  context: ToolContext,
  groups: Groups,
): Promise<{ evidence: ReadEvidence; batches: AsyncIterable<Groups> }> {
  // A count within one batch would tell the user nothing.
  const quiet = { ...context, progress: (): void => {} };
  const [streams, frames] = [new StreamReader(quiet, 'verdict'), new FrameEvidence(quiet)];
  const evidence = { ...(await readRecordedEvidence(context, groups.flat())), ...streams.evidence, frames };
  async function* batches(): AsyncGenerator<Groups> {
    const read = (batch: Groups): Promise<Groups> => streams.read(batch.flat()).then(() => batch);
    const inTurn = { concurrency: 1, backpressure: BATCHES_AHEAD };
    for await (const batch of pMapIterable(chunks(groups, GROUPS_PER_BATCH), read, inTurn)) {
      await frames.readGroups(batch.map((group) => served(group, evidence)));
      yield batch;
    }
    streams.save();
  }
  return { evidence, batches: batches() };
}

/** A file that is about to be deleted, and the one that stays in its place. */
export interface Deletion {
  scene: Scene;
  file: VideoFile;
  kept: SceneVideo;
}

/**
 * The evidence, with what can only be had at the last moment: the keeper's frames as they are now, and a look at
 * each second file that was never seen.
 */
export async function readLastEvidence(
  context: ToolContext,
  evidence: Evidence,
  deletions: readonly Deletion[],
  asPrimary: AsPrimary,
): Promise<Evidence> {
  let { wholeness } = evidence;
  const { frames } = evidence;
  for (const { scene, file, kept } of deletions) {
    await frames.decode(kept);
    const lacksBytes = file.id !== scene.primary_file && !wholeness.has(file.id) && !areByteCopies(file, kept.file);
    const lacksFrames = await frames.mustDecode(file, kept.file);
    if (!lacksBytes && !lacksFrames) continue;
    await asPrimary(scene.id, file.id, async () => {
      const seen = lacksBytes && (await readSecondFile(context, scene.id, file));
      if (seen) wholeness = new Map([...wholeness, [file.id, seen]]);
      if (lacksFrames) await frames.decode({ sceneId: scene.id, file });
    });
  }
  return { ...evidence, wholeness };
}

/** By scene id, the other scenes that look like it. */
export async function readLookalikes(context: ToolContext, ids: readonly string[]): Promise<Map<string, Scene[]>> {
  const criteria = { distance: SURE_BITS, duration_diff: SURE_SECONDS };
  const { groups } = await searchDuplicates(context, { ...criteria, match: ['phash', 'oshash'] });
  const touched = groups.map(({ scene_ids }) => scene_ids).filter((group) => group.some((each) => ids.includes(each)));
  const scenes = new Map((await readScenes(context, touched.flat())).map((scene) => [scene.id, scene]));
  return new Map(
    touched.flatMap((group) =>
      group.map((own) => [own, group.flatMap((other) => (other !== own && scenes.get(other)) || [])]),
    ),
  );
}
