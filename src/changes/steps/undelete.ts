import { stateFields } from '../../library/entities.js';
import { restore } from '../build.js';
import type { DeletedFile, Keeper, PlannedFile, Step, TrashedFile } from '../plan.js';
import { reverseDestroy } from './destroy.js';
import type { UndoContext } from './kind.js';
import { isBlankScene } from './recreate.js';

// The reverse of the steps in files.ts.

/** The file with the trash to take it from, unless it is gone. */
async function located(undo: UndoContext, file: DeletedFile): Promise<TrashedFile | undefined> {
  const found = await undo.deleted.find(undo, file);
  if (found.is === 'away')
    undo.leave(`Stash's trash folder is not there. If it comes back with file ${file.id}, undo this again.`);
  if (!('trash' in found)) return undefined;
  if (found.is === 'unseen') undo.tell({ note: 'trash_unseen', trash: found.trash });
  return { ...file, trash: found.trash, path: found.path ?? file.path };
}

/** As `located`, for a file that went without its scene. Undefined too if Stash still has it. */
export async function locatedSpare(undo: UndoContext, file: DeletedFile): Promise<TrashedFile | undefined> {
  if (await undo.readFile(file.id)) return undefined;
  const trashed = await located(undo, file);
  if (trashed) return trashed;
  undo.tell({ note: 'file_gone', scene_id: null, file_id: file.id, path: file.path });
  undo.inexact(`File ${file.id} is neither in the trash nor at its old path.`);
  return undefined;
}

/** The scene that a spare was merged from, if that is back, or else the one that has the keeper's file now. */
async function sceneForSpare(undo: UndoContext, file: PlannedFile, keeper: Keeper): Promise<string | undefined> {
  const row = await undo.readFile(keeper.file.id);
  const former = undo.deleted.formerScene(file.id);
  const candidates = [former ?? [], keeper.id, row ? await undo.holdersOf(row) : []].flat();
  const scene = (await Promise.all(candidates.map((id) => undo.read('scene', id, stateFields('scene'))))).find(Boolean);
  if (!scene || scene.id === keeper.id || scene.id === former) return scene?.id;
  // With a second file, the blank scene that a scan has made could no longer give way to the deleted one.
  return isBlankScene(scene) && undo.deleted.mayReturn(keeper.id) ? undefined : scene.id;
}

/** The undo of a merge had to leave the keeper's file with a survivor whose own was purged. Now it can go home. */
async function handBack(undo: UndoContext, keeper: Keeper, survivorId: string): Promise<Step | undefined> {
  const [owner, row] = [undo.deleted.formerScene(keeper.file.id), await undo.readFile(keeper.file.id)];
  if (!row || owner === undefined || owner === survivorId || !(await undo.read('scene', owner, []))) return undefined;
  if ((await undo.read('scene', survivorId, ['primary_file']))?.primary_file !== row.id) return undefined;
  const { id, path, size, oshash } = row;
  return restore(owner, [{ id, path, size, oshash, trash: '', was_primary: true, never_left: true }], true);
}

export async function reversePurge(undo: UndoContext, file: DeletedFile, keeper: Keeper): Promise<Step[][]> {
  const trashed = await locatedSpare(undo, file);
  if (!trashed) return [];
  const sceneId = await sceneForSpare(undo, file, keeper);
  if (sceneId !== undefined) {
    const back = undo.deleted.formerScene(file.id) === sceneId && (await handBack(undo, keeper, sceneId));
    return [[restore(sceneId, [{ ...trashed, was_primary: Boolean(back) }], false)], back ? [back] : []];
  }
  undo.leave(
    `File ${file.id} stays in the trash, since scene ${keeper.id} is gone. Undo the change that removed it first.`,
  );
  return [];
}

/** `deleted` are the files that were there to delete. */
export async function reverseErase(undo: UndoContext, step: Step, deleted: readonly DeletedFile[]): Promise<Step[][]> {
  const found = deleted.map(async (file) =>
    (await undo.readFile(file.id)) ? [] : ((await located(undo, file)) ?? []),
  );
  return reverseDestroy(step, undo, (await Promise.all(found)).flat());
}
