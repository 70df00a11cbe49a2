import { access, constants } from 'node:fs/promises';
import { readTrashPath } from '../../stash/capabilities.js';
import type { StashClient } from '../../stash/client.js';
import { localFile, localPath } from '../../stash/disk.js';
import { namesBelow, readLibraryFolders } from '../../stash/paths.js';
import { FIND_FILES } from '../moving/hazards.js';
import { trashOpener } from './whereabouts.js';

/** It writes nothing there: the folder may be written to, and has a file that Stash knows in it. */
async function seesLibrary(stash: StashClient, path: string): Promise<boolean> {
  const file_filter = { path: { value: `"${path}"`, modifier: 'INCLUDES' } } as const;
  const { files } = await stash.query(FIND_FILES({ file_filter, filter: { per_page: 20 } }));
  const seen = await Promise.all(
    files.filter((file) => namesBelow(path, file.path)).map((file) => localFile(stash, file)),
  );
  const mayWrite = await access(localPath(stash, path) ?? '', constants.W_OK).then(
    () => true,
    () => false,
  );
  return mayWrite && (seen.length === 0 || seen.some(Boolean));
}

/** Whether an undo could move a deleted file back by itself. `unreachable` lists the folders of Stash's that stop it. */
export async function checkRestoring(
  stash: StashClient,
): Promise<{ trash: string | null; trash_missing: boolean; unreachable: string[] }> {
  const trash = await readTrashPath(stash);
  if (trash === null) return { trash, trash_missing: false, unreachable: [] };
  const opened = await trashOpener(stash)(trash);
  const libraries = await readLibraryFolders(stash);
  const seen = await Promise.all(libraries.map((path) => seesLibrary(stash, path)));
  const unreachable = [...(opened === 'unseen' ? [trash] : []), ...libraries.filter((_, index) => !seen[index])];
  return { trash, trash_missing: opened === 'away', unreachable };
}
