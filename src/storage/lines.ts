import {
  closeSync,
  constants,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  readSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { makeFolder, onDisk, PRIVATE_FILE, readIfThere } from './folder.js';
import { retryWhileBusy } from './retry.js';
import { parseStored, storedText } from './stored.js';

const NEWLINE = 0x0a;

/** A file of JSON lines that only grows. The first line holds the format. */
interface Lines {
  header: Record<string, unknown>;
  /** Not parsed, so that a reader can pass over the long ones. */
  lines: string[];
}

/** A last line with no end was cut off by a crash before anything relied on it, and does not count. */
export function readLines(path: string, format: number): Lines | undefined {
  const [first, ...lines] = (readIfThere(path)?.toString() ?? '').split('\n').slice(0, -1);
  if (first === undefined) return undefined;
  return { header: parseStored(path, first, format), lines };
}

export function toLines(entries: readonly object[]): string {
  return entries.map((entry) => `${storedText(entry)}\n`).join('');
}

/** Returns once the entries are on the disk. `header` is written if the file is new. The caller holds the lock. */
export function appendLines(path: string, header: object, entries: readonly object[]): void {
  onDisk(path, () => {
    makeFolder(dirname(path));
    // Not opened for appending: Windows cannot shorten such a file.
    const file = retryWhileBusy(() => openSync(path, constants.O_RDWR | constants.O_CREAT, PRIVATE_FILE));
    try {
      const start = dropUnendedLine(file, path);
      const bytes = Buffer.from(toLines(start === 0 ? [header, ...entries] : entries));
      for (let done = 0; done < bytes.length; ) done += writeSync(file, bytes, done, bytes.length - done, start + done);
      fsyncSync(file);
      if (start === 0) flushFolders(dirname(path));
    } finally {
      closeSync(file);
    }
  });
}

function dropUnendedLine(file: number, path: string): number {
  const { size } = fstatSync(file);
  if (size === 0) return 0;
  const last = Buffer.alloc(1);
  readSync(file, last, 0, 1, size - 1);
  if (last[0] === NEWLINE) return size;
  const whole = retryWhileBusy(() => readFileSync(path)).lastIndexOf(NEWLINE) + 1;
  ftruncateSync(file, whole);
  return whole;
}

/** A new file outlasts a power cut only once the entries that lead to it are flushed too. Windows has no such call. */
function flushFolders(folder: string): void {
  if (process.platform === 'win32') return;
  for (const each of [folder, dirname(folder)]) {
    const handle = retryWhileBusy(() => openSync(each, 'r'));
    try {
      fsyncSync(handle);
    } finally {
      closeSync(handle);
    }
  }
}
