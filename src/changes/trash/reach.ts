import { mkdir, rmdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { StashClient } from '../../stash/client.js';
import { localPath, presenceAt } from '../../stash/disk.js';
import { pathRules } from '../../stash/paths.js';
import { newId } from '../../storage/folder.js';

/**
 * One of Stash's folders on this machine, if we may write there. A wrong `path_map` may lead to a folder that exists,
 * so an empty folder is made in it for a moment, and Stash must see that.
 */
export async function reachFolder(stash: StashClient, folder: string): Promise<string | undefined> {
  const [local, probe] = [localPath(stash, folder), newId('.stashapp-mcp')];
  if (local === undefined) return undefined;
  try {
    await mkdir(join(local, probe));
  } catch {
    return undefined;
  }
  try {
    return (await presenceAt(stash, pathRules(folder).join(folder, probe))) === 'folder' ? local : undefined;
  } finally {
    await rmdir(join(local, probe));
  }
}

/** The inode of a file's folder on this machine. A mount point has another while its disk is unplugged. */
export async function folderInode(stash: StashClient, path: string): Promise<string | undefined> {
  const local = localPath(stash, path);
  const found = local === undefined ? undefined : await stat(dirname(local), { bigint: true }).catch(() => undefined);
  return found?.ino ? String(found.ino) : undefined;
}
