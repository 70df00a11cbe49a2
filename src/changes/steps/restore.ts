import { AppError, hasCode } from '../../common/errors.js';
import { baseName } from '../../common/text.js';
import { stateFields } from '../../library/entities.js';
import type { FileRow } from '../../library/files.js';
import { presenceAt } from '../../stash/disk.js';
import { document } from '../../stash/document.js';
import { pathRules } from '../../stash/paths.js';
import { isOshash } from '../../stash/video-stream.js';
import { filesIn, type StepOf, type TrashedFile } from '../plan.js';
import { scanFile } from '../scanning.js';
import { bringBack, outOfReach, pathTaken } from '../trash/bring-back.js';
import { rejoinCompanions } from '../trash/companions.js';
import { pathPutBack } from '../trash/whereabouts.js';
import { destroyMutation, inputMutation } from '../writes.js';
import { readExisting } from './converge.js';
import { forAll, readBackDiffers, type StepKind, type StepRun } from './kind.js';
import { renameFile } from './proof.js';
import { isBlankScene, isStandInTitle } from './recreate.js';

const ASSIGN_FILE = document('mutation($input:AssignSceneFileInput!){sceneAssignFile(input:$input)}');
const SET_FINGERPRINTS = document('mutation($input:FileSetFingerprintsInput!){fileSetFingerprints(input:$input)}');
/** Why a file may be unable to come back for now. Any other fault is the run's. */
const OBSTACLES = ['file_in_trash', 'name_taken', 'file_missing', 'shared_file'] as const;

/** A file's row. Scenes with a higher id than `lastScene` were made by our own scan, just now. */
type Found = { file: TrashedFile; row: FileRow; lastScene: number };

function isSameFile(row: FileRow | null, { size, oshash }: TrashedFile): row is FileRow {
  return row?.size === size && (!isOshash(oshash) || row.oshash === oshash);
}

/** Gets the file onto the disk and into Stash. Somebody may have done either, and may have kept its name from the trash. */
async function takeIn(run: StepRun, file: TrashedFile): Promise<Found> {
  const rules = pathRules(file.path);
  const path = await pathPutBack(run.stash, file);
  const known = await run.fileAt(path);
  if (known && !isSameFile(known, file) && (await presenceAt(run.stash, path)) !== 'missing') throw pathTaken(file);
  const isReached = path === file.path && (await bringBack(run, file, file.trash));
  // A Stash on Windows does not tell whether a file is there.
  const isThere = isReached || rules.sep === '\\' || (await presenceAt(run.stash, path)) === 'file';
  if (!isThere) throw outOfReach(file, 'trash');
  const lastScene = await run.highestId('scene');
  if (!isSameFile(known, file)) await scanFile(run, path);
  const row = await run.fileAt(path);
  if (!row && !isReached && rules.sep === '\\') throw outOfReach(file, 'trash');
  if (!row)
    throw new AppError(
      'file_missing',
      `A file lies at the old path of file ${file.id}, but Stash's scan did not take it in.`,
      "See in Stash's log whether that path is excluded or the file unreadable, then repeat the undo.",
    );
  if (!isSameFile(row, file)) throw pathTaken(file);
  await renameFile(run, row, baseName(file.path));
  return { file, row, lastScene };
}

function noteNewId({ ids }: StepRun, { file, row }: Pick<Found, 'file' | 'row'>): void {
  if (ids.resolve('file', file.id) !== row.id) ids.add([{ type: 'file', was: file.id, id: row.id }]);
}

/** A scan gives a file a scene of its own, or adds it to every scene that has a byte copy. */
async function giveTo(
  run: StepRun,
  sceneId: string,
  { file, row, lastScene }: Found,
  own: readonly string[],
): Promise<void> {
  const holders = await run.holdersOf(row);
  for (const id of holders.filter((each) => each !== sceneId)) {
    const holder = await run.read('scene', id, stateFields('scene'));
    if (holder?.primary_file !== row.id) continue;
    // What a new scene has, a plugin has given it.
    if (!(Number(id) > lastScene || isBlankScene(holder)) || filesIn(holder).some((each) => !own.includes(each.id)))
      throw new AppError(
        'shared_file',
        `File ${file.id} is back on the disk, but a scan has given it to scene ${id}, which somebody has worked on.`,
        `Join scenes ${id} and ${sceneId} with smart_resolve.`,
      );
    await run.write(destroyMutation('scene', id));
  }
  if (holders.length !== 1 || holders[0] !== sceneId)
    await run.write(ASSIGN_FILE({ input: { scene_id: sceneId, file_id: row.id } }));
  const scene = await readExisting(run, 'scene', sceneId, ['files', 'primary_file', 'title']);
  if (!filesIn(scene).some(({ id }) => id === row.id))
    throw readBackDiffers(`scene ${sceneId} did not get file ${row.id}`);
  if (file.phash)
    await run.write(SET_FINGERPRINTS({ input: { id: row.id, fingerprints: [{ type: 'phash', value: file.phash }] } }));
  const edits = {
    ...(file.was_primary && scene.primary_file !== row.id && { primary_file_id: row.id }),
    ...(isStandInTitle(scene.title) && { title: '' }),
  };
  if (Object.keys(edits).length > 0) await run.write(inputMutation('scene', 'Update', { id: sceneId, ...edits }));
  noteNewId(run, { file, row });
}

export const restoreKind: StepKind<StepOf<'restore'>> = {
  async apply(step, run): Promise<void> {
    const obstacles = new Map<TrashedFile, AppError>();
    const unlessStopped = <Result>(file: TrashedFile, work: Promise<Result>): Promise<Result | undefined> =>
      work.catch((error) => {
        if (!(error instanceof AppError && hasCode(error, ...OBSTACLES))) throw error;
        return void obstacles.set(file, error);
      });
    const taken = await forAll(step.files, (file) => unlessStopped(file, takeIn(run, file)));
    const found = taken.filter((each) => each !== undefined);
    const own = found.map(({ row }) => row.id);
    const [scene] = step.entities;
    for (const each of found) {
      if (scene) await unlessStopped(each.file, giveTo(run, scene.id, each, own));
      else noteNewId(run, each);
    }
    if (scene) await Promise.all(found.map(({ file }) => rejoinCompanions(run, file)));

    for (const file of step.files) {
      const { id: file_id, path, size, trash, trash_name } = file;
      const obstacle = obstacles.get(file);
      const place = !obstacle
        ? { outcome: 'restored' as const }
        : hasCode(obstacle, 'file_in_trash', 'name_taken')
          ? { outcome: 'in_trash' as const, trash, trash_name }
          : { outcome: 'not_restored' as const };
      if (!file.never_left) await run.report(file_id, { file: { file_id, path, size, ...place } });
      if (obstacle && step.with_scene)
        await run.report(`why ${file_id}`, {
          warning: { code: obstacle.code, reason: `${obstacle.message} ${obstacle.next}` },
        });
    }
    const [first] = obstacles.values();
    if (!first || step.with_scene) return;
    run.restored();
    throw first;
  },
  // Only an undo has this step, and a redo starts from the first change.
  reverse: async () => [],
  touches: ({ files }) => files.map(({ path }) => `path:${path}`),
  needs: () => ['Mutation.metadataScan', 'Mutation.sceneAssignFile', 'Query.findFile'],
};
