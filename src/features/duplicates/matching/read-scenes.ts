import pMap from 'p-map';
import { AppError } from '../../../common/errors.js';
import { chunks } from '../../../common/lists.js';
import { readMany } from '../../../library/bulk.js';
import type { FieldList, RecordOf } from '../../../library/record-types.js';
import { readRecords, requireRecords } from '../../../library/records.js';
import { type Scene, sceneFields } from '../../../library/scene.js';
import { sqlAccess } from '../../../library/sql/select.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { WatchedContext } from '../../../toolkit/slow-reads.js';
import { SURE_BITS, SURE_SECONDS } from '../copies/same-content.js';
import { degeneratePhashes, searchDuplicates } from './search.js';

const SCENES_PER_STEP = 250;

/** Takes from a scene any phash that many different films share, which only the whole library can tell. */
export async function phashFilter(context: ToolContext, scenes: readonly Scene[]): Promise<(scene: Scene) => Scene> {
  if (scenes.flatMap(({ files }) => files).filter(({ phash }) => phash).length < 2) return (scene) => scene;
  const degenerate = await degeneratePhashes(context);
  return (scene) => ({
    ...scene,
    files: scene.files.map((file) => (file.phash && degenerate.has(file.phash) ? { ...file, phash: null } : file)),
  });
}

export async function withTellingPhashes(context: ToolContext, scenes: readonly Scene[]): Promise<Scene[]> {
  return scenes.map(await phashFilter(context, scenes));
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
  return withTellingPhashes(context, await requireSceneRecords(context, ids, sceneFields()));
}

/** Those that Stash still has, in the order asked. */
export async function readScenes(context: ToolContext, ids: readonly string[]): Promise<Scene[]> {
  let done = 0;
  const read = async (batch: string[]): Promise<Scene[]> => {
    const records = await readRecords(context.stash, 'scene', batch, sceneFields(), context.signal);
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
  return [...(await readMany(context.stash, 'scene', ids, sceneFields(), context)).values()];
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
