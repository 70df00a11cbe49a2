import { RE2JS } from 're2js';
import type { StashClient } from '../../stash/client.js';
import { document } from '../../stash/document.js';
import { foldedPath, namesBelow } from '../../stash/paths.js';

const EXCLUSIONS = document(
  '{configuration{general{excludes generatedPath deleteTrashPath stashes{path excludeVideo}}}}',
);

/** Stash passes over a pattern that is blank or that it cannot read. */
function compiled(pattern: string): RE2JS[] {
  try {
    return pattern.trim() === '' ? [] : [RE2JS.compile(pattern, RE2JS.CASE_INSENSITIVE)];
  } catch {
    return [];
  }
}

/** Tells whether a scan passes over a path. Stash's Clean removes the scene of a file that lies there. */
export async function readExclusions(stash: StashClient): Promise<(path: string) => boolean> {
  const { general } = await stash.query(EXCLUSIONS({}));
  const patterns = general.excludes.flatMap(compiled);
  const notForVideos = [general.generatedPath, general.deleteTrashPath].filter(Boolean).map(foldedPath);
  const withoutVideos = general.stashes.filter(({ excludeVideo }) => excludeVideo).map(({ path }) => path);
  // Stash goes by the first of its folders that holds a path.
  const libraryOf = (path: string): string => general.stashes.find((each) => namesBelow(each.path, path))?.path ?? '';
  return (path) =>
    withoutVideos.includes(libraryOf(path)) ||
    patterns.some((pattern) => pattern.test(path)) ||
    notForVideos.some((folder) => namesBelow(folder, foldedPath(path)));
}
