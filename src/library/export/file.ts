import { lstat, mkdir, open, rm } from 'node:fs/promises';
import { isAbsolute, join, relative } from 'node:path';
import { AppError, hasCode, invalidArgument } from '../../common/errors.js';
import { quoted } from '../mistakes.js';

/** An export names a whole library, so only its owner may read it. */
const [PRIVATE_FILE, PRIVATE_FOLDER] = [0o600, 0o700];
/** What some system reads as a drive, a stream, a device, or as the folder above. */
const UNSAFE_NAME = /[\p{Cc}\p{Cf}<>:"|?*]|[. ]$|^~$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/iu;

export interface NewFile {
  path: string;
  /** Below the export folder. */
  name: string;
  write(text: string): Promise<void>;
  close(): Promise<void>;
  discard(): Promise<void>;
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

async function create(folder: string, given: string, extension: string): Promise<NewFile> {
  const below = isAbsolute(given) ? relative(folder, given) : given;
  const parts = below.split(/[\\/]/).filter((part) => part !== '.');
  if (parts.length === 0 || parts.some((part) => part === '' || UNSAFE_NAME.test(part))) throw outside(given);
  const folders = parts.slice(0, -1);
  const name = [...folders, String(parts.at(-1)).replace(/^[^.]*$/, `$&.${extension}`)].join('/');
  await mkdir(folder, { recursive: true, mode: PRIVATE_FOLDER });
  let parent = folder;
  for (const part of folders) {
    parent = join(parent, part);
    await mkdir(parent, PRIVATE_FOLDER).catch((error) => hasCode(error, 'EEXIST') || explain(error, given));
    if (!(await lstat(parent)).isDirectory()) throw outside(given);
  }
  const path = join(folder, name);
  // "wx" fails on whatever has that name, and follows no link.
  const handle = await open(path, 'wx', PRIVATE_FILE);
  return {
    path,
    name,
    write: (text) => handle.writeFile(text).catch((error) => explain(error, given)),
    close: () => handle.close().catch((error) => explain(error, given)),
    discard: () => handle.close().finally(() => rm(path, { force: true })),
  };
}

/** Opens a file that did not exist, inside `folder` and nowhere else. A name with no extension gets `extension`. */
export function createFile(folder: string, given: string, extension: string): Promise<NewFile> {
  return create(folder, given.trim(), extension).catch((error) => explain(error, given));
}
