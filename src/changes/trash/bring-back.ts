import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import PQueue from 'p-queue';
import { AppError, codeOf, hasCode } from '../../common/errors.js';
import { remembering } from '../../common/remembering.js';
import { localPath, presenceAt } from '../../stash/disk.js';
import { foldersOnTheWay, namesBelow, pathRules, readLibraryFolders } from '../../stash/paths.js';
import { diskFault } from '../../storage/folder.js';
import { hazardsIn } from '../moving/hazards.js';
import type { DeletedFile, PlannedFile } from '../plan.js';
import type { StepRun } from '../steps/kind.js';
import { holdsFile, type TrashContents } from './contents.js';
import { draftPath, isTaken, moveBack } from './move-back.js';
import { folderInode, reachFolder } from './reach.js';
import { trashOpener } from './whereabouts.js';

// The only place where this server touches a library's file itself.

/** Two steps must not choose the same one of two equal files, and a disk copies no faster for doing two at once. */
const oneAtATime = new PQueue({ concurrency: 1 });

function notBack(file: PlannedFile, why: string, next: string): AppError {
  return new AppError('file_in_trash', `File ${file.id} stays in Stash's trash, since ${why}.`, next);
}

export function outOfReach(file: PlannedFile, what: 'trash' | 'library'): AppError {
  return notBack(
    file,
    `this server cannot ${what === 'trash' ? 'reach that folder' : 'write to its old folder'}`,
    'Move it to its old path by hand, or set stash.path_map, which the doctor command checks. Then repeat the undo.',
  );
}

export function pathTaken(file: PlannedFile): AppError {
  return new AppError(
    'name_taken',
    `File ${file.id} stays in Stash's trash, since another file lies at its old path, and nothing is overwritten.`,
    'Move or rename that file, then repeat the undo.',
  );
}

/** What one run has found out about the disk. */
function lookingAround({ stash, capabilities }: StepRun): {
  openTrash: ReturnType<typeof trashOpener>;
  /** The file's old path on this machine, once that is shown to be the place that Stash means. */
  homeOf(file: DeletedFile, inTrash: string): Promise<string>;
} {
  const hazards = hazardsIn(stash, capabilities);
  const reach = remembering((folder: string) => reachFolder(stash, folder));
  let libraries: ReturnType<typeof readLibraryFolders> | undefined;
  return {
    openTrash: trashOpener(stash),
    async homeOf(file, inTrash): Promise<string> {
      libraries ??= readLibraryFolders(stash);
      const root = (await libraries).find((path) => namesBelow(path, file.path));
      if (root === undefined)
        throw notBack(
          file,
          "its old path is in none of Stash's library folders",
          'Add that folder in Stash, then repeat the undo.',
        );
      const folders = foldersOnTheWay(root, file.path);
      const found = await Promise.all(folders.map((path) => presenceAt(stash, path)));
      const nearest = folders[found.lastIndexOf('folder')];
      // A folder whose only film has been lost looks like an unplugged disk, and that is when the spare is needed most.
      const isSameFolder = file.folder_inode && file.folder_inode === (await folderInode(stash, file.path));
      const hazard = isSameFolder ? undefined : await hazards.ofPlace({ from: inTrash, to: file.path });
      if (nearest === undefined || hazard === 'drive_offline')
        throw notBack(
          file,
          'the disk of its old folder seems to be unplugged',
          'Connect it or, if it is connected, move the file to its old path by hand. Then repeat the undo.',
        );
      const local = await reach(nearest);
      if (local === undefined) throw outOfReach(file, 'library');
      return join(local, ...(namesBelow(nearest, file.path) ?? []));
    },
  };
}

/** By the run's id map, which all its steps share. */
const surroundings = new WeakMap<object, ReturnType<typeof lookingAround>>();

async function moveFunscript(trash: TrashContents, videoName: string, file: PlannedFile, home: string): Promise<void> {
  const name = file.funscript && (await trash.funscriptBeside(videoName, file.path));
  const to = home.replace(/\.[^.]*$/, '.funscript');
  if (name && !(await isTaken(to))) await moveBack(join(trash.folder, name), to, file.id, async () => true);
}

async function moveOut(run: StepRun, trash: TrashContents, file: DeletedFile, home: string): Promise<void> {
  // Noted while the file may be in both places.
  const leaving = `leaving ${file.id}`;
  const isThere = (path: string): Promise<boolean> => holdsFile(path, file);
  const earlier = run.recall(leaving);
  if (await isThere(home)) {
    // A download that has yet to finish has the right size and ends.
    const name = typeof earlier === 'string' ? earlier : file.trash_name;
    const isInTrash = name !== undefined && (await isThere(join(trash.folder, name)));
    if (isInTrash && (await trash.differsFrom(name, home, run.signal))) throw pathTaken(file);
    if (typeof earlier !== 'string') return;
    if (isInTrash) await rm(join(trash.folder, earlier));
    await rm(draftPath(home, file.id), { force: true });
  } else {
    const name = await trash.nameOf(file, home);
    if (name === undefined)
      throw new AppError(
        'file_missing',
        `File ${file.id} is no longer in Stash's trash.`,
        'Repeat the undo for what is left.',
      );
    if (await isTaken(home)) throw pathTaken(file);
    run.signal.throwIfAborted();
    await run.note(leaving, name);
    await moveFunscript(trash, name, file, home);
    await moveBack(join(trash.folder, name), home, file.id, isThere);
  }
  await run.note(leaving, null);
}

/** Moves a file from the trash to its old path, unless it is there. False if this machine cannot reach the trash. */
export async function bringBack(run: StepRun, file: DeletedFile, trashPath: string): Promise<boolean> {
  const around = surroundings.get(run.ids) ?? lookingAround(run);
  surroundings.set(run.ids, around);
  const trash = trashPath && (await around.openTrash(trashPath));
  if (typeof trash === 'string') return false;
  const name = await trash.nameOf(file, localPath(run.stash, file.path));
  if (name === undefined && (await presenceAt(run.stash, file.path)) === 'file' && !run.recall(`leaving ${file.id}`))
    return true;
  const home = await around.homeOf(file, pathRules(trashPath).join(trashPath, name ?? ''));
  await oneAtATime
    .add(() => moveOut(run, trash, file, home))
    .catch((error) => {
      if (error instanceof AppError || !/^E[A-Z]+$/.test(codeOf(error))) throw error;
      if (hasCode(error, 'EEXIST')) throw pathTaken(file);
      throw notBack(
        file,
        `it could not be moved: ${diskFault(error)}`,
        'Free some space or mend the permissions, then repeat the undo.',
      );
    });
  return true;
}
