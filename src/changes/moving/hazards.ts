import { readdir, readFile, readlink } from 'node:fs/promises';
import { dirname, isAbsolute, join, parse } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { coalesce } from '../../common/coalesce.js';
import { remembering } from '../../common/remembering.js';
import type { Capabilities } from '../../stash/capabilities.js';
import type { StashClient } from '../../stash/client.js';
import { localFile, localPath, presenceAt } from '../../stash/disk.js';
import { document } from '../../stash/document.js';
import { unwrap } from '../../stash/operation.js';
import { foldersOnTheWay, namesBelow, pathRules, readLibraryFolders } from '../../stash/paths.js';
import { readExclusions } from './exclusions.js';

// What Stash's moveFiles does not look at. It is asked when a move is planned, and again just before it is made.

export const FIND_FOLDER = document('query($path:String){findFolder(path:$path){id}}');
export const FIND_FILES = document(
  'query($file_filter:FileFilterType,$filter:FindFilterType){findFiles(file_filter:$file_filter,filter:$filter){files{path size}}}',
);
const IGNORE_FILE = '.stashignore';
const FILES_SAMPLED = 5;
/** A script may name its axis, and captions their language. */
const COMPANION = /^(.+?)(\.[a-z]+\.funscript|\.funscript|(\.[a-z]{2,3})?\.(srt|vtt))$/i;
/** Stash must be asked for each name by itself. */
const USUAL_COMPANIONS = ['.funscript', '.srt', '.vtt', '.en.srt'];

export type Hazard = 'companion_files' | 'relative_link' | 'drive_offline' | 'excluded' | 'ignored' | 'ignore_unread';

type Way = { from: string; to: string };
export type Relocation = Way & { size: number };

export interface Hazards {
  /** Those of the new place alone. */
  ofPlace(move: Way): Promise<Hazard | undefined>;
  /** What this machine can see for itself, and what takes Stash a few questions for each folder. */
  of(move: Relocation): Promise<Hazard | undefined>;
  /** Also what takes Stash a few questions for each file. */
  lastLook(move: Relocation): Promise<Hazard | undefined>;
}

async function stemsWithCompanions(localFolder: string): Promise<Set<string>> {
  const names = (await readdir(localFolder).catch(() => [])).filter((name) => COMPANION.test(name));
  return new Set(names.flatMap((name) => [parse(name).name, COMPANION.exec(name)?.[1] ?? '']));
}

/** Unlike git, Stash lets a pattern with a slash inside it match at any depth. */
function ignoreRules(text: string): Ignore {
  const lines = text.split(/\r?\n/).map((line) => line.replace(/^(!?)(?=[^/#!\s].*\/.)/, '$1**/'));
  return ignore({ ignorecase: false, allowRelativePaths: true }).add(lines);
}

export function hazardsIn(stash: StashClient, capabilities: Capabilities): Hazards {
  // Introspection cannot see ignore files, but they came in the release that added this.
  const readsIgnoreFiles = capabilities.has('Scene', 'custom_fields');
  const libraries = remembering(() => readLibraryFolders(stash));
  const exclusions = remembering(() => readExclusions(stash));
  const presence = remembering((path: string) => presenceAt(stash, path));
  const companionStems = remembering(stemsWithCompanions);
  const findFolder = coalesce((paths: readonly string[]) =>
    stash.queryEach(paths.map((path) => FIND_FOLDER({ path }))),
  );
  const sample = coalesce(async (ids: readonly string[]) => {
    const below = (id: string): ReturnType<typeof FIND_FILES> =>
      FIND_FILES({
        file_filter: { parent_folder: { value: [id], modifier: 'INCLUDES', depth: -1 } },
        filter: { per_page: FILES_SAMPLED },
      });
    return (await stash.queryEach(ids.map(below))).map(unwrap);
  });

  /** The mount point of an unplugged disk is a folder that has none of the files which Stash knows in it. */
  const lacksItsFiles = remembering(async (path: string) => {
    const folder = await findFolder(path);
    const { files } = folder.ok ? await sample(folder.value.id) : { files: [] };
    const found = await Promise.all(files.map((file) => presenceAt(stash, file.path)));
    return found.length > 0 && found.every((each) => each === 'missing');
  });

  async function isOffline({ from }: Way, folders: readonly string[]): Promise<boolean> {
    const found = await Promise.all(folders.map(presence));
    const nearest = folders[found.lastIndexOf('folder')];
    if (nearest === undefined) return found[0] === 'missing';
    // Where Stash does not see even the file that is to move, "missing" says nothing.
    return !namesBelow(nearest, from) && (await lacksItsFiles(nearest)) && (await presence(from)) === 'file';
  }

  const rulesIn = remembering(async (folder: string): Promise<Ignore | 'unread' | undefined> => {
    const path = pathRules(folder).join(folder, IGNORE_FILE);
    const isThere = (await presence(folder)) === 'folder' && (await presenceAt(stash, path)) === 'file';
    const text = await readFile(localPath(stash, path) ?? '', 'utf8').catch(() => undefined);
    if (text !== undefined) return ignoreRules(text);
    return isThere ? 'unread' : undefined;
  });

  async function ignoring({ to }: Way, folders: readonly string[]): Promise<Hazard | undefined> {
    const rules = readsIgnoreFiles ? await Promise.all(folders.map(rulesIn)) : [];
    const ignores = (own: Ignore | 'unread' | undefined, index: number): boolean =>
      typeof own === 'object' && own.ignores((namesBelow(folders[index] ?? '', to) ?? []).join('/'));
    if (rules.some(ignores)) return 'ignored';
    return rules.includes('unread') ? 'ignore_unread' : undefined;
  }

  async function of(move: Relocation): Promise<Hazard | undefined> {
    const { from, to, size } = move;
    const local = await localFile(stash, { path: from, size });
    if (local) {
      if ((await companionStems(dirname(local))).has(parse(local).name)) return 'companion_files';
      const target = await readlink(local).catch(() => undefined);
      const leadsTo = (link = ''): string => join(dirname(link), target ?? '');
      if (target && !isAbsolute(target) && leadsTo(local) !== leadsTo(localPath(stash, to))) return 'relative_link';
    }
    return ofPlace(move);
  }

  async function ofPlace(move: Way): Promise<Hazard | undefined> {
    const { to } = move;
    const holding = (await libraries('')).filter((path) => namesBelow(path, to));
    const [inner, outer] = [holding[0], holding.at(-1)];
    if (inner === undefined || outer === undefined) return undefined;
    if (await isOffline(move, foldersOnTheWay(inner, to))) return 'drive_offline';
    if ((await exclusions(''))(to)) return 'excluded';
    return ignoring(move, foldersOnTheWay(outer, to));
  }

  async function lastLook(move: Relocation): Promise<Hazard | undefined> {
    const { from, size } = move;
    const stem = from.slice(0, from.length - pathRules(from).extname(from).length);
    const endings = (await localFile(stash, { path: from, size })) ? [] : USUAL_COMPANIONS;
    const [hazard, ...found] = await Promise.all([of(move), ...endings.map((each) => presenceAt(stash, stem + each))]);
    return found.includes('file') ? 'companion_files' : hazard;
  }

  return { ofPlace, of, lastLook };
}
