import { type PlatformPath, posix, win32 } from 'node:path';
import type { StashClient } from './client.js';
import { document } from './document.js';

const LIBRARY_FOLDERS = document('{configuration{general{stashes{path}}}}');

// Stash may run on Windows while we do not, and the reverse. Its paths are read by the rules of the system that they show.

export function pathRules(path: string): PlatformPath {
  return /^([a-z]:|\\\\)/i.test(path) || (path.includes('\\') && !path.includes('/')) ? win32 : posix;
}

/** The names that lead from `folder` down to `path`, or undefined if it lies elsewhere. */
export function namesBelow(folder: string, path: string): string[] | undefined {
  const rules = pathRules(folder);
  if (rules.isAbsolute(folder) !== rules.isAbsolute(path)) return undefined;
  const below = rules.relative(folder, path);
  const names = below.split(rules.sep).filter(Boolean);
  return names[0] === '..' || rules.isAbsolute(below) ? undefined : names;
}

/** From `root` down to the folder that holds the path. */
export function foldersOnTheWay(root: string, path: string): string[] {
  const names = namesBelow(root, path) ?? [];
  return names.map((_, depth) => pathRules(root).join(root, ...names.slice(0, depth)));
}

/** The same for two paths that Windows, a Mac or an SMB share would take for one. */
export function foldedPath(path: string): string {
  return path.normalize('NFC').toLowerCase();
}

/** The folders that Stash scans, with no separator at the end. One that lies inside another comes before it. */
export async function readLibraryFolders(stash: StashClient, signal?: AbortSignal): Promise<string[]> {
  const { general } = await stash.query(LIBRARY_FOLDERS({}), signal);
  return general.stashes
    .map(({ path }) => pathRules(path).dirname(pathRules(path).join(path, 'x')))
    .sort((a, b) => b.length - a.length);
}
