import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { sha256 } from '../../../common/digest.js';
import type { VideoFile } from '../../../library/values.js';
import { takeOverSignatures } from '../../../migrations/caches.js';
import { makeFolder, newId, PRIVATE_FILE } from '../../../storage/folder.js';
import { retryWhileBusy } from '../../../storage/retry.js';
import { parseStored, storedText } from '../../../storage/stored.js';

/** Raise it when a layout or a method changes: what is stored under another number is not read. */
const FORMAT = 2;
const FOLDERS = 256;
/** A signature takes 21 kB, a comparison 6 kB, and the others under 1 kB. */
const MOST_ENTRIES = {
  stills: 400_000,
  sightings: 200_000,
  unequal_bytes: 20_000,
  signatures: 200_000,
  comparisons: 100_000,
  pairs: 400_000,
  details: 200_000,
  // There is one, with about 70 bytes for each signature.
  searches: 1000,
};

type Kind = keyof typeof MOST_ENTRIES;

/**
 * The key of whatever a deletion may rest on. A search may go by content alone, which is the oshash. But that covers
 * only a file's two ends, so what was seen of one file says nothing of another with the same.
 */
export function versionKey({
  id,
  size,
  oshash,
  mod_time,
}: Pick<VideoFile, 'id' | 'size' | 'oshash' | 'mod_time'>): string {
  return `${id}:${size}:${oshash}:${mod_time}`;
}

/** Any fault of the disk, or of what is on it. */
function unlessFaulty<Result>(access: () => Result): Result | undefined {
  try {
    return access();
  } catch {
    return undefined;
  }
}

function dropOldest(folder: string, most: number): void {
  const names = readdirSync(folder);
  if (names.length <= most) return;
  const files = names.map((name) => ({ path: join(folder, name), at: statSync(join(folder, name)).mtimeMs }));
  for (const { path } of files.sort((a, b) => b.at - a.at).slice(most * 0.9)) rmSync(path, { force: true });
}

/**
 * All that has been learnt of files, one file for each entry, so that any number of processes can add to it and stop at
 * any moment. It is a cache: an entry that cannot be read or written counts as absent.
 */
export class EvidenceStore {
  /** Entries that the disk would not take, for as long as the call lasts. */
  readonly #unsaved = new Map<string, Buffer>();
  readonly #hasEntries = new Map<Kind, boolean>();
  readonly #withRoom = new Set<string>();
  readonly #draftName = newId('draft');
  readonly #root: string;

  constructor(stateFolder: string) {
    this.#root = join(stateFolder, `evidence-${FORMAT}`);
    unlessFaulty(() => takeOverSignatures(stateFolder, this.#root));
  }

  read(kind: Kind, key: string): Buffer | undefined {
    if (this.#isEmpty(kind)) return undefined;
    const path = this.#pathOf(kind, key);
    return this.#unsaved.get(path) ?? (this.#sizeOnDisk(path) > 0 ? unlessFaulty(() => readFileSync(path)) : undefined);
  }

  /** 0 for an entry that is absent. */
  sizeOf(kind: Kind, key: string): number {
    if (this.#isEmpty(kind)) return 0;
    const path = this.#pathOf(kind, key);
    return this.#unsaved.get(path)?.length ?? this.#sizeOnDisk(path);
  }

  /** Fills `head` with an entry's first bytes. False if it has not that many. */
  readHead(kind: Kind, key: string, head: Buffer): boolean {
    const path = this.#pathOf(kind, key);
    const file = this.#sizeOnDisk(path) > 0 ? unlessFaulty(() => openSync(path, 'r')) : undefined;
    if (file === undefined) return this.#unsaved.get(path)?.copy(head) === head.length;
    try {
      return unlessFaulty(() => readSync(file, head)) === head.length;
    } finally {
      closeSync(file);
    }
  }

  write(kind: Kind, key: string, bytes: Buffer): void {
    const path = this.#pathOf(kind, key);
    const draft = `${path}.${this.#draftName}`;
    this.#hasEntries.set(kind, true);
    try {
      this.#makeRoom(kind, dirname(path));
      writeFileSync(draft, bytes, { mode: PRIVATE_FILE });
      retryWhileBusy(() => renameSync(draft, path));
    } catch {
      unlessFaulty(() => rmSync(draft, { force: true }));
      this.#unsaved.set(path, bytes);
    }
  }

  remove(kind: Kind, key: string): void {
    const path = this.#pathOf(kind, key);
    this.#unsaved.delete(path);
    unlessFaulty(() => rmSync(path));
  }

  readJson<Value extends object>(kind: Kind, key: string): Value | undefined {
    const text = this.read(kind, key)?.toString();
    // The checksum shows that this is what writeJson was given.
    return text === undefined ? undefined : unlessFaulty(() => parseStored(key, text) as Value);
  }

  writeJson(kind: Kind, key: string, value: object): void {
    this.write(kind, key, Buffer.from(storedText(value)));
  }

  /** Once for each folder, since listing one costs more than a write. One call may overfill it, and the next trims it. */
  #makeRoom(kind: Kind, folder: string): void {
    if (this.#withRoom.has(folder)) return;
    makeFolder(folder);
    dropOldest(folder, Math.ceil(MOST_ENTRIES[kind] / FOLDERS));
    this.#withRoom.add(folder);
  }

  /** Saves a look at the disk for each file, where there are no sheets or nothing has been decoded yet. */
  #isEmpty(kind: Kind): boolean {
    if (!this.#hasEntries.has(kind)) this.#hasEntries.set(kind, existsSync(join(this.#root, kind)));
    return !this.#hasEntries.get(kind);
  }

  /** Much quicker than an open that fails. */
  #sizeOnDisk(path: string): number {
    return unlessFaulty(() => statSync(path, { throwIfNoEntry: false }))?.size ?? 0;
  }

  #pathOf(kind: Kind, key: string): string {
    const name = sha256(key, 32);
    return [this.#root, kind, name.slice(0, 2), name].join(sep);
  }
}
