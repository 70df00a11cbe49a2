import { existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { makeFolder } from '../storage/folder.js';

/** Of the cache `frames-1`, only the signatures still hold. They are kept, since each took a download of its sheet. */
export function takeOverSignatures(stateFolder: string, cacheFolder: string): void {
  const old = join(stateFolder, 'frames-1');
  if (!existsSync(old)) return;
  const [from, to] = [join(old, 'signatures'), join(cacheFolder, 'signatures')];
  makeFolder(cacheFolder);
  if (existsSync(from) && !existsSync(to)) renameSync(from, to);
  rmSync(old, { recursive: true, force: true });
}
