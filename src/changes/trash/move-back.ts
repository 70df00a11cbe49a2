import { copyFile, link, lstat, mkdir, open, rename, rm, stat, unlink, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { hasCode } from '../../common/errors.js';

export function isTaken(path: string): Promise<boolean> {
  return lstat(path).then(Boolean, () => false);
}

/** A rename would overwrite, and a hard link never does. Where the disk has none, the name is looked at first. */
async function renameWithoutOverwriting(from: string, to: string): Promise<void> {
  try {
    await link(from, to);
  } catch (error) {
    if (hasCode(error, 'EEXIST', 'EXDEV') || (await isTaken(to))) throw error;
    return rename(from, to);
  }
  await unlink(from);
}

/** The copy gets its name only once it is whole and on the disk. */
async function copyAcrossDisks(
  from: string,
  to: string,
  draft: string,
  isWhole: (path: string) => Promise<boolean>,
): Promise<void> {
  try {
    await copyFile(from, draft);
    const { atime, mtime } = await stat(from);
    const handle = await open(draft, 'r+');
    await handle.sync().finally(() => handle.close());
    await utimes(draft, atime, mtime);
    if (!(await isWhole(draft))) throw Object.assign(new Error('The copy differs'), { code: 'EIO' });
    await renameWithoutOverwriting(draft, to);
  } finally {
    await rm(draft, { force: true });
  }
  await unlink(from);
}

/** Where a copy grows. It is the same after a crash, so that the next attempt clears it away. */
export function draftPath(to: string, fileId: string): string {
  return join(dirname(to), `.restoring-${fileId}.part`);
}

/** Moves a file on this machine, and overwrites nothing. At every moment it is whole in one of the two places. */
export async function moveBack(
  from: string,
  to: string,
  fileId: string,
  isWhole: (path: string) => Promise<boolean>,
): Promise<void> {
  const draft = draftPath(to, fileId);
  await mkdir(dirname(to), { recursive: true });
  await rm(draft, { force: true });
  await renameWithoutOverwriting(from, to).catch((error) => {
    if (!hasCode(error, 'EXDEV')) throw error;
    return copyAcrossDisks(from, to, draft, isWhole);
  });
}
