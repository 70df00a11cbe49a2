import { stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { coalesce } from '../common/coalesce.js';
import { hasCode } from '../common/errors.js';
import { onceFor } from '../common/once-for.js';
import type { StashClient } from './client.js';
import { document } from './document.js';
import { namesBelow, pathRules } from './paths.js';

// Two ways to see Stash's disk: through Stash, which always works and tells little, and from this machine.

const LIST_FOLDER = document('query($path:String){directory(path:$path){path}}');

/** Where this machine would have one of Stash's paths, by `stash.path_map`. Nothing says that it is really there. */
export function localPath({ pathMap }: StashClient, path: string): string | undefined {
  for (const [from, to] of Object.entries(pathMap).sort(([a], [b]) => b.length - a.length)) {
    const names = namesBelow(from, path);
    if (names) return join(to, ...names);
  }
  const rules = pathRules(path);
  return rules.sep === sep && rules.isAbsolute(path) ? path : undefined;
}

/** As `localPath`, if a file of that size is there. */
export async function localFile(stash: StashClient, file: { path: string; size: number }): Promise<string | undefined> {
  const path = localPath(stash, file.path);
  const found = path === undefined ? undefined : await stat(path).catch(() => undefined);
  return found?.isFile() && found.size === file.size ? path : undefined;
}

/** A broken link is `missing`. So may a file be, when Stash runs on Windows. */
type Presence = 'file' | 'folder' | 'missing' | 'unknown';

const askerOf = onceFor((stash: StashClient) =>
  coalesce(async (paths: readonly string[]) => {
    // Asked for something that is not there, Stash opens what lies above it.
    const outcomes = await stash.queryEach(paths.map((each) => LIST_FOLDER({ path: pathRules(each).join(each, 'x') })));
    return outcomes.map((outcome): Presence => {
      if (outcome.ok) return 'folder';
      if (hasCode(outcome.error, 'not_a_folder')) return 'file';
      return hasCode(outcome.error, 'file_missing') ? 'missing' : 'unknown';
    });
  }),
);

/** What Stash has at a path. It lists only folders, but the way in which it refuses tells a file from nothing. */
export function presenceAt(stash: StashClient, path: string): Promise<Presence> {
  return askerOf(stash)(path);
}
