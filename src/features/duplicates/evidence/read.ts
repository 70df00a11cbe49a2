import PQueue from 'p-queue';
import { digestOf } from '../../../changes/pictures.js';
import { AppError } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { chunks, groupBy } from '../../../common/lists.js';
import { stateFields } from '../../../library/entities.js';
import { listOperation, picturePath, readRecords, requireRecords, rowsIn } from '../../../library/records.js';
import { SCENE_FIELDS, type Scene } from '../../../library/scene.js';
import type { EntityRecord } from '../../../library/values.js';
import { fetchPicture, streamLength } from '../../../stash/media.js';
import type { Operation } from '../../../stash/operation.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { IGNORE_TAG } from '../keeper/protections.js';
import { dismissedPairs } from '../matching/dismissals.js';
import { degeneratePhashes } from '../matching/search.js';
import { type Memory, readMemory } from '../merging/carried-history.js';
import type { Evidence, Sidecars } from './evidence.js';

const SCENES_PER_STEP = 250;
const FILES_PER_PAGE = 1000;

/** The scenes less any phash that many different films share, which only the whole library can tell. */
export async function withSoundPhashes(context: ToolContext, scenes: Scene[]): Promise<Scene[]> {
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
export function requireSceneRecords(
  { stash, signal }: ToolContext,
  ids: readonly string[],
  fields: readonly string[],
): Promise<EntityRecord[]> {
  return requireRecords(stash, 'scene', ids, fields, signal).catch((error: unknown) => {
    const isUnknown = error instanceof AppError && error.code === 'not_found';
    throw isUnknown ? new AppError(error.code, error.message, MAY_BE_MERGED) : error;
  });
}

/** In the order asked, and ready to be judged. An unknown id is the caller's mistake. */
export async function requireScenes(context: ToolContext, ids: readonly string[]): Promise<Scene[]> {
  return withSoundPhashes(context, (await requireSceneRecords(context, ids, SCENE_FIELDS)) as Scene[]);
}

/** Those that Stash still has, in the order asked. */
export async function readScenes(context: ToolContext, ids: readonly string[]): Promise<Scene[]> {
  // Two at once, so that Stash works on one batch while we parse the other.
  const queue = new PQueue({ concurrency: 2 });
  let done = 0;
  const read = async (batch: string[]): Promise<Scene[]> => {
    const records = await readRecords(context.stash, 'scene', batch, SCENE_FIELDS, context.signal);
    done += batch.length;
    context.progress(done, ids.length, 'Reading scenes');
    return [...records.values()] as Scene[];
  };
  try {
    return (await Promise.all(chunks(ids, SCENES_PER_STEP).map((batch) => queue.add(() => read(batch))))).flat();
  } finally {
    queue.clear();
  }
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

/** By scene id: the length of what Stash streams, or null if it cannot. */
export type StreamLengths = ReadonlyMap<string, number | null>;

export async function readStreamLengths(
  { stash, signal, progress }: ToolContext,
  ids: readonly string[],
): Promise<StreamLengths> {
  const lengths = new Map<string, number | null>();
  for (const batch of chunks(ids, SCENES_PER_STEP)) {
    signal.throwIfAborted();
    progress(lengths.size, ids.length, 'Checking files');
    await Promise.all(batch.map(async (id) => lengths.set(id, await streamLength(stash, id, signal))));
  }
  return lengths;
}

async function findFileIds({ stash, signal }: ToolContext, criteria: JsonObject): Promise<Set<string>> {
  const ids = new Set<string>();
  for (let page = 1; ; page++) {
    const find: Operation<{ files: { id: string }[] }> = {
      field: 'findFiles',
      args: {
        file_filter: ['FileFilterType', criteria],
        filter: ['FindFilterType', { sort: 'id', direction: 'ASC', page, per_page: FILES_PER_PAGE }],
      },
      selection: 'files{id}',
    };
    const { files } = await stash.query(find, signal);
    for (const { id } of files) ids.add(id);
    if (files.length < FILES_PER_PAGE) return ids;
  }
}

/** The ids of the files that more than one scene holds. */
export function readSharedFiles(context: ToolContext): Promise<Set<string>> {
  return findFileIds(context, { scene_count: { value: 1, modifier: 'GREATER_THAN' } });
}

/** By file id, the primary file that lacks one of its languages. Stash will not list them, but can be asked for any other. */
async function readOtherLanguages(
  { stash, signal }: ToolContext,
  scenes: readonly Scene[],
  captioned: ReadonlySet<string>,
): Promise<Map<string, string | undefined>> {
  const doubtful = scenes
    .filter(({ captions }) => captions.length > 0)
    .flatMap((scene) => scene.files.slice(1).flatMap((file) => (captioned.has(file.id) ? { scene, file } : [])));
  const queries = doubtful.map(({ scene, file }): Operation<{ files: { id: string }[] }> => {
    const value = `^(${scene.captions.map((language) => language.replace(/\W/g, '.')).join('|')})$`;
    const criteria = {
      path: { value: file.path, modifier: 'EQUALS' },
      video_file_filter: { captions: { value, modifier: 'NOT_MATCHES_REGEX' } },
    };
    return { field: 'findFiles', args: { file_filter: ['FileFilterType', criteria] }, selection: 'files{id}' };
  });
  const answers = await stash.queryAll(queries, signal);
  const found = doubtful.filter(({ file }, index) => answers[index]?.files.some(({ id }) => id === file.id));
  return new Map(found.map(({ scene, file }) => [file.id, scene.files[0]?.id]));
}

/** A scene tells of its primary file. For the others there is only a filter, which cannot be narrowed by id. */
async function readSidecars(context: ToolContext, scenes: readonly Scene[]): Promise<Map<string, Sidecars>> {
  const sidecars = new Map<string, Sidecars>();
  const seconds = scenes.flatMap(({ files }) => files.slice(1));
  if (seconds.length > 0) {
    const [scripted, captioned] = await Promise.all([
      findFileIds(context, { video_file_filter: { interactive: true } }),
      findFileIds(context, { video_file_filter: { captions: { value: '', modifier: 'NOT_NULL' } } }),
    ]);
    const outdone = await readOtherLanguages(context, scenes, captioned);
    for (const { id } of seconds)
      sidecars.set(id, { funscript: scripted.has(id), captions: captioned.has(id), outdoes: outdone.get(id) });
  }
  for (const { primary_file, interactive, captions } of scenes) {
    if (primary_file)
      sidecars.set(primary_file, { funscript: interactive, captions: captions.length > 0, languages: captions });
  }
  return sidecars;
}

export interface ReadEvidence extends Evidence, Memory {
  streamLengths: StreamLengths;
}

export async function readEvidence(
  context: ToolContext,
  scenes: readonly Scene[],
  known?: StreamLengths,
): Promise<ReadEvidence> {
  const withFiles = scenes.filter(({ files }) => files.length > 0).map(({ id }) => id);
  const [ignoreTags, sidecars, streamLengths] = await Promise.all([
    readIgnoreTags(context),
    readSidecars(context, scenes),
    known ?? readStreamLengths(context, withFiles),
  ]);
  const pairs = dismissedPairs(context, scenes).flatMap((pair) => [pair, pair.toReversed()]);
  const dismissed = groupBy(pairs, ([id]) => id);
  return {
    ...readMemory(context.workspace.stateFolder),
    ignoreTags,
    sidecars,
    streamLengths,
    missing: new Set(scenes.flatMap(({ id, primary_file }) => (streamLengths.get(id) === null && primary_file) || [])),
    dismissedWith: (id) => dismissed.get(id)?.flatMap((pair) => pair.slice(1)) ?? [],
  };
}
