import { posix } from 'node:path';
import { AppError } from '../../common/errors.js';
import { remembering } from '../../common/remembering.js';
import { baseName } from '../../common/text.js';
import { stateFields } from '../../library/entities.js';
import type { StashClient } from '../../stash/client.js';
import { localPath, presenceAt } from '../../stash/disk.js';
import { document } from '../../stash/document.js';
import { pathRules } from '../../stash/paths.js';
import type { DeletedFile, PlannedFile } from '../plan.js';
import type { Reader } from '../reader.js';
import type { StepRun } from '../steps/kind.js';
import { spareName } from '../steps/proof.js';
import { isBlankScene } from '../steps/recreate.js';
import { holdsFile, TrashContents } from './contents.js';
import { isTaken } from './move-back.js';
import { reachFolder } from './reach.js';

const TRASH = document('{configuration{general{deleteTrashPath}}}');

/** `unseen`: it went to that trash, which this machine cannot look into. `away`: the trash folder itself is not there. */
export type Whereabouts =
  { is: 'in_trash' | 'unseen' | 'back'; trash: string; path?: string } | { is: 'away' | 'gone' };

type Trash = TrashContents | 'unseen' | 'away';

async function openTrash(stash: StashClient, path: string): Promise<Trash> {
  if ((await presenceAt(stash, path)) === 'missing') return 'away';
  const folder = await reachFolder(stash, path);
  return folder === undefined ? 'unseen' : new TrashContents(folder);
}

/** Opens each trash folder once. */
export function trashOpener(stash: StashClient): (path: string) => Promise<Trash> {
  return remembering((path) => openTrash(stash, path));
}

/** Where a file is to be looked for: at its old path, unless somebody has put it beside that with its name from the trash. */
export async function pathPutBack(stash: StashClient, file: PlannedFile): Promise<string> {
  const rules = pathRules(file.path);
  const asInTrash = rules.join(rules.dirname(file.path), spareName(file));
  return (await presenceAt(stash, asInTrash)) === 'file' ? asInTrash : file.path;
}

/** Whether somebody has put the file back by hand, as far as can be told without a scan. */
export async function mayBeBack(reader: Reader, file: PlannedFile): Promise<boolean> {
  const { stash } = reader;
  const path = await pathPutBack(stash, file);
  if ((await presenceAt(stash, path)) !== 'file') return false;
  const known = await reader.fileAt(path);
  if (known) return known.size === file.size && known.oshash === file.oshash;
  const local = localPath(stash, path) ?? '';
  return (await holdsFile(local, file)) || !(await isTaken(local));
}

/**
 * Its own name in the folder to which somebody has dragged it from the trash, if a scan has found it there. A byte copy
 * may be its namesake, but never has a spare's name, nor a blank scene that was made after the deletion.
 */
async function pathDraggedTo(reader: Reader, file: DeletedFile, deletedAt: string): Promise<string | undefined> {
  for (const id of file.oshash ? await reader.filesWithOshash(file.oshash) : []) {
    const row = await reader.readFile(id);
    if (row?.size !== file.size || baseName(row.path) !== (file.trash_name ?? baseName(file.path))) continue;
    const rules = pathRules(row.path);
    if (baseName(row.path) === spareName(file)) return rules.join(rules.dirname(row.path), baseName(file.path));
    const [holder] = await reader.holdersOf(row);
    const scene = holder && (await reader.read('scene', holder, [...stateFields('scene'), 'created_at']));
    if (!scene || scene.primary_file !== id || !isBlankScene(scene)) continue;
    // Stash gives whole seconds.
    if (Date.parse(String(scene.created_at)) + 1000 > Date.parse(deletedAt)) return row.path;
  }
  return undefined;
}

/** Whether Stash says that no trash has the file any more. One on Windows does not tell. */
async function hasLeft(stash: StashClient, folders: readonly string[], name: string | undefined): Promise<boolean> {
  if (name === undefined || folders.some((folder) => pathRules(folder).sep !== '/')) return false;
  const found = await Promise.all(folders.map((folder) => presenceAt(stash, posix.join(folder, name))));
  return found.every((each) => each === 'missing');
}

/** Finds deleted files. `folders` are the trash folder of the deletion's day, and today's if that is another. */
export function fileFinder(
  stash: StashClient,
  folders: readonly string[],
  deletedAt: string,
): (reader: Reader, file: DeletedFile) => Promise<Whereabouts> {
  const open = trashOpener(stash);
  return async (reader, file) => {
    const trashes = await Promise.all(folders.map(async (path) => ({ path, trash: await open(path) })));
    for (const { path, trash } of trashes)
      if (typeof trash === 'object' && (await trash.nameOf(file, localPath(stash, file.path))))
        return { is: 'in_trash', trash: path };
    if (await mayBeBack(reader, file)) return { is: 'back', trash: folders[0] ?? '' };

    const unseen = trashes.find(({ trash }) => trash === 'unseen');
    if (unseen && !(await hasLeft(stash, folders, file.trash_name))) return { is: 'unseen', trash: unseen.path };
    const path = folders.length > 0 && (await pathDraggedTo(reader, file, deletedAt));
    if (path) return { is: 'back', trash: '', path };
    return { is: trashes.some(({ trash }) => trash === 'away') ? 'away' : 'gone' };
  };
}

async function trashOf(reader: Reader): Promise<string> {
  return (await reader.ask(TRASH({}))).general.deleteTrashPath;
}

/** The checks before a deletion can take hours, and Stash's settings may change meanwhile. */
export async function requireTrash(run: StepRun): Promise<void> {
  if (run.trash === undefined || (await trashOf(run))) return;
  throw new AppError(
    'no_trash',
    "Stash's trash folder has been switched off, so the file would be gone for good. It stays.",
    'Set a Trash Path in Stash (Settings > System) and apply the plan again, or make a new plan.',
  );
}

/** Whether the trash has a file with this one's name. */
export async function isNameInTrash(reader: Reader, { path }: PlannedFile): Promise<boolean> {
  const trash = await trashOf(reader);
  return Boolean(trash) && (await presenceAt(reader.stash, pathRules(trash).join(trash, baseName(path)))) === 'file';
}

/** What a file that has just been deleted is called in the trash, if that can be told. */
export async function nameInTrash(
  reader: Reader,
  file: PlannedFile,
  wasNameTaken: boolean,
): Promise<string | undefined> {
  if (!wasNameTaken && (await isNameInTrash(reader, file))) return baseName(file.path);
  const trash = await trashOf(reader);
  const folder = trash && localPath(reader.stash, trash);
  return folder ? new TrashContents(folder).stampedNameOf(file) : undefined;
}
