import { lstat, mkdir, open, rm, writeFile } from 'node:fs/promises';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { AppError, hasCode, invalidArgument } from '../../../common/errors.js';
import { quoted } from '../../../library/mistakes.js';
import type { Services } from '../../../toolkit/context.js';

/** An export names a whole library, so only its owner may read it. */
const [PRIVATE_FILE, PRIVATE_FOLDER] = [0o600, 0o700];
/** What some system reads as a drive, a stream, a device, or as the folder above. */
const UNSAFE_NAME = /[\p{Cc}\p{Cf}<>:"|?*]|[. ]$|^~$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/iu;

/** `file` is the path below the export folder. */
export type Place = { path: string; file: string };

export interface NewFile {
  place: Place;
  write(text: string): Promise<void>;
  close(): Promise<void>;
  discard(): Promise<void>;
}

interface NewFolder {
  place: Place;
  /** Puts a file below `folders`, which it makes. `otherName` is used if the first is taken, or too long. */
  add(folders: readonly string[], name: string, otherName: string, text: string): Promise<void>;
  discard(): Promise<void>;
}

export function exportFolderOf({ settings, dataFolder }: Services): string {
  return settings.export_dir ?? join(dataFolder, 'exports');
}

function outside(given: string): AppError {
  return invalidArgument(
    `The path ${quoted(given)} is not a plain place inside the export folder.`,
    'Give a name such as "lists/sea.csv", with no "..", link or special character. The owner sets export_dir.',
  );
}

function explain(error: unknown, given: string): never {
  if (error instanceof AppError || !(error instanceof Error && 'code' in error)) throw error;
  if (hasCode(error, 'EEXIST')) {
    throw new AppError(
      'file_exists',
      `${quoted(given)} exists already, and was left as it is.`,
      'Give another path, or none.',
    );
  }
  const cause = hasCode(error, 'ENOSPC', 'EDQUOT') ? 'the disk is full' : String(error.code);
  throw new AppError(
    'export_failed',
    `Cannot write ${quoted(given)} in the export folder: ${cause}.`,
    'Free some space, mend the permissions or shorten the name, then export again.',
  );
}

/** Where `given` lies inside `folder`, with the folders above it made. */
async function placeFor(folder: string, given: string): Promise<Place> {
  const below = isAbsolute(given) ? relative(folder, given) : given;
  const parts = below.split(/[\\/]/).filter((part) => part !== '.');
  if (parts.length === 0 || parts.some((part) => part === '' || UNSAFE_NAME.test(part))) throw outside(given);
  await mkdir(folder, { recursive: true, mode: PRIVATE_FOLDER });
  let parent = folder;
  for (const part of parts.slice(0, -1)) {
    parent = join(parent, part);
    await mkdir(parent, PRIVATE_FOLDER).catch((error) => hasCode(error, 'EEXIST') || explain(error, given));
    if (!(await lstat(parent)).isDirectory()) throw outside(given);
  }
  return { path: join(folder, ...parts), file: parts.join('/') };
}

/** Opens a file that did not exist, inside `folder` and nowhere else. A name with no extension gets `extension`. */
export async function createFile(folder: string, given: string, extension: string): Promise<NewFile> {
  const fail = (error: unknown): never => explain(error, given);
  const place = await placeFor(folder, given.trim().replace(/(?:^|[\\/])[^\\/.]+$/, `$&.${extension}`)).catch(fail);
  // "wx" fails on whatever has that name, and follows no link.
  const handle = await open(place.path, 'wx', PRIVATE_FILE).catch(fail);
  return {
    place,
    write: (text) => handle.writeFile(text).catch(fail),
    close: () => handle.close().catch(fail),
    discard: () => handle.close().finally(() => rm(place.path, { force: true })),
  };
}

/** Makes a folder that did not exist, inside `folder` and nowhere else. */
export async function createFolder(folder: string, given: string): Promise<NewFolder> {
  const fail = (error: unknown): never => explain(error, given);
  const place = await placeFor(folder, given.trim().slice(0, -1)).catch(fail);
  await mkdir(place.path, PRIVATE_FOLDER).catch(fail);
  const write = async (names: readonly string[], text: string): Promise<void> => {
    // The names are Stash's, and may hold what this system would read as a separator or as the folder above.
    const path = join(place.path, ...names.map((name) => name.replace(/[\p{Cc}<>:"|?*\\/]|[. ]$|^$/gu, '_')));
    await mkdir(dirname(path), { recursive: true, mode: PRIVATE_FOLDER });
    await writeFile(path, text, { flag: 'wx', mode: PRIVATE_FILE });
  };
  return {
    place,
    add: (folders, name, otherName, text) =>
      write([...folders, name], text)
        .catch(() => write([...folders, otherName], text))
        .catch(() => write([otherName], text))
        .catch(fail),
    discard: () => rm(place.path, { recursive: true, force: true }),
  };
}
