import { coalesce } from '../../../common/coalesce.js';
import { invalidArgument } from '../../../common/errors.js';
import { groupBy } from '../../../common/lists.js';
import type { StashClient } from '../../../stash/client.js';
import { document } from '../../../stash/document.js';
import { foldedPath, pathRules, readLibraryFolders } from '../../../stash/paths.js';

interface Library {
  /** One that lies inside another comes before it. */
  folders: string[];
  /** The library folders that Stash has no record of. Asked to move a file below one, it never answers. */
  unscanned: string[];
}

const FIND_FOLDER = document('query($path:String){findFolder(path:$path){id}}');
const LIST_FOLDER = document('query($path:String){directory(path:$path){directories}}');

/** The id of each of the folders that Stash has a record of. */
export async function folderIds(
  stash: StashClient,
  paths: readonly string[],
  signal: AbortSignal,
): Promise<Map<string, string>> {
  const outcomes = await stash.queryEach(
    paths.map((path) => FIND_FOLDER({ path })),
    signal,
  );
  return new Map(outcomes.flatMap((outcome, index) => (outcome.ok ? [[paths[index] ?? '', outcome.value.id]] : [])));
}

export async function readLibrary(stash: StashClient, signal: AbortSignal): Promise<Library> {
  const paths = await readLibraryFolders(stash, signal);
  const known = await folderIds(stash, paths, signal);
  return { folders: paths, unscanned: paths.filter((path) => !known.has(path)) };
}

/** The library folder that a person means by its path, in any case and with either slash, or by its last name. */
export function libraryNamed({ folders }: Library, given: string): string {
  const plain = (path: string): string =>
    foldedPath(path.trim().replace(/^"(.*)"$/, '$1'))
      .replaceAll('\\', '/')
      .replace(/\/+$/, '');
  const ways = [
    (folder: string): boolean => folder === given,
    (folder: string): boolean => plain(folder) === plain(given),
    (folder: string): boolean => plain(given) !== '' && plain(folder).endsWith(`/${plain(given)}`),
  ];
  const [found, other] = ways.map((fits) => folders.filter(fits)).find(({ length }) => length > 0) ?? [];
  if (found !== undefined && other === undefined) return found;
  throw invalidArgument(
    found === undefined
      ? "library is none of Stash's library folders."
      : "library fits several of Stash's library folders.",
    'Give its whole path, as Stash lists it under Settings > Library. A new disk must first be added there, and scanned.',
  );
}

interface Folder {
  path: string;
  exists: boolean;
  /** The link, if any, that the way to it leads through. */
  link?: string;
}

/**
 * Finds the folder that some names lead to on Stash's disk. A disk that ignores case keeps its own spelling of a folder
 * that exists, and Stash must be given that one, or it records the folder twice. New folders whose names differ only
 * in case become one, as they would on such a disk.
 */
export function folderFinder(
  stash: StashClient,
  signal: AbortSignal,
): (root: string, names: string[]) => Promise<Folder> {
  const ask = coalesce(async (paths: readonly string[]) => {
    return (
      await stash.queryEach(
        paths.map((path) => LIST_FOLDER({ path })),
        signal,
      )
    ).map((outcome) => (outcome.ok ? outcome.value.directories : null));
  });
  const listings = new Map<string, Promise<Map<string, string[]>>>();
  const children = (path: string): Promise<Map<string, string[]>> => {
    const listing = listings.get(path) ?? ask(path).then((paths) => groupBy(paths ?? [], foldedPath));
    listings.set(path, listing);
    return listing;
  };
  const newSpellings = new Map<string, string>();

  async function descend(parent: Folder, name: string): Promise<Folder> {
    const { join } = pathRules(parent.path);
    const path = join(parent.path, name);
    const alike = parent.exists ? ((await children(parent.path)).get(foldedPath(path)) ?? []) : [];
    if (alike.includes(path)) return { ...parent, path };
    // Asked for something that is not there, Stash lists the folder above it, and fails only if that will not open.
    const opens = parent.exists && (await ask(join(path, 'x'))) !== null;
    // A listing leaves links out.
    if (opens) return alike[0] ? { ...parent, path: alike[0] } : { path, exists: true, link: path };
    const spelling = newSpellings.get(foldedPath(path)) ?? path;
    newSpellings.set(foldedPath(path), spelling);
    return { ...parent, path: spelling, exists: false };
  }

  const found = new Map<string, Promise<Folder>>();
  return function find(root, names): Promise<Folder> {
    const [key, name] = [[root, ...names].join('\0'), names.at(-1)];
    if (name === undefined) return Promise.resolve({ path: root, exists: true });
    const folder = found.get(key) ?? find(root, names.slice(0, -1)).then((parent) => descend(parent, name));
    found.set(key, folder);
    return folder;
  };
}
