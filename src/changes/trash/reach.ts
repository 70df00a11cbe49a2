import { mkdir, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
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
