import { randomBytes } from 'node:crypto';
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { sha256 } from '../common/digest.js';
import { AppError, codeOf, hasCode } from '../common/errors.js';
import { retryWhileBusy } from './retry.js';
import { parseStored, storedText } from './stored.js';

/** What we store names a whole library, so only its owner may read it. */
export const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;

/** The folder for a library that is first seen at this address. The names of this machine all mean the same one. */
export function stateFolderFor(dataFolder: string, stashUrl: string): string {
  const { hostname, port, pathname } = new URL(stashUrl);
  const host = ['127.0.0.1', '[::1]'].includes(hostname) ? 'localhost' : hostname;
  const digest = sha256(`${host}:${port}${pathname}`, 12);
  return join(dataFolder, 'libraries', `${host.replace(/[^\w.-]/g, '_').slice(0, 60)}-${digest}`);
}

export function newId(prefix: string): string {
  return `${prefix}-${randomBytes(6).toString('hex')}`;
}

export function makeFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true, mode: PRIVATE_FOLDER });
  } catch (error) {
    // On a read-only disk Node says ENOENT, and the folder above tells the cause.
    let above = path;
    while (!existsSync(above) && dirname(above) !== above) above = dirname(above);
    if (hasCode(error, 'ENOENT')) accessSync(above, constants.W_OK);
    throw error;
  }
}

/** The cause of a failed disk access, in words. */
export function diskFault(error: unknown): string {
  if (hasCode(error, 'ENOSPC', 'EDQUOT', 'EFBIG')) return 'the disk is full';
  if (hasCode(error, 'EROFS')) return 'EROFS, the disk is read-only';
  return hasCode(error, 'EACCES', 'EPERM') ? `${codeOf(error)}, permission is denied` : codeOf(error);
}

/** Runs a disk access, and explains its failure. */
export function onDisk<Result>(path: string, access: () => Result): Result {
  try {
    return access();
  } catch (error) {
    if (error instanceof AppError || !(error instanceof Error && 'code' in error)) throw error;
    throw new AppError(
      'state_unavailable',
      `Cannot use ${path}: ${diskFault(error)}.`,
      'Free some space or mend the permissions there, then repeat the call. Nothing is sent to Stash without a journal.',
    );
  }
}

function unlessAbsent<Result>(path: string, access: () => Result): Result | undefined {
  return onDisk(path, () => {
    try {
      return retryWhileBusy(access);
    } catch (error) {
      if (hasCode(error, 'ENOENT')) return undefined;
      throw error;
    }
  });
}

export function readIfThere(path: string): Buffer | undefined {
  return unlessAbsent(path, () => readFileSync(path));
}

export function namesIn(folder: string): string[] {
  return unlessAbsent(folder, () => readdirSync(folder)) ?? [];
}

/** A file or a folder, which need not exist. */
export function remove(path: string): void {
  onDisk(path, () => retryWhileBusy(() => rmSync(path, { recursive: true, force: true })));
}

/** For tidying up, which must not make the work itself fail. */
export function removeIfPossible(path: string): void {
  try {
    remove(path);
  } catch {
    // It only takes up room.
  }
}

/** Whole or not at all, and flushed. write-file-atomic would do, but it changes how the process takes signals. */
export function writePrivate(path: string, content: string | Buffer): void {
  onDisk(path, () => {
    makeFolder(dirname(path));
    const draft = `${path}.${newId('draft')}`;
    try {
      writeFileSync(draft, content, { mode: PRIVATE_FILE, flush: true });
      retryWhileBusy(() => renameSync(draft, path));
    } catch (error) {
      removeIfPossible(draft);
      throw error;
    }
  });
}

export function readDocument<Body>(path: string, format: number): Body | undefined {
  const text = readIfThere(path)?.toString();
  return text === undefined ? undefined : parseStored<Body>(path, text, format);
}

export function writeDocument(path: string, format: number, body: object): void {
  writePrivate(path, storedText({ format, ...body }));
}
