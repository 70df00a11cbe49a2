import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { hasCode } from '../../../common/errors.js';
import type { Wholeness } from '../../../library/containers/damage.js';
import type { VideoFile } from '../../../library/values.js';
import { readDocument, writeDocument } from '../../../storage/folder.js';

const STORE_FORMAT = 1;
const MOST_FILES = 50_000;

/** An oshash covers only a file's two ends, so what was seen of one file says nothing of another with the same. */
const keyOf = ({ id, oshash, size, mod_time }: VideoFile): string => `${oshash}:${size}:${id}:${mod_time}`;

/** This is only a cache, so a file that is damaged, too new or out of reach is passed over. */
function orNothing<Result>(access: () => Result): Result | undefined {
  try {
    return access();
  } catch (error) {
    if (hasCode(error, 'state_damaged', 'state_too_new', 'state_unavailable')) return undefined;
    throw error;
  }
}

/**
 * What was seen of files while they were primary, since Stash streams no other. A primary file is always read afresh,
 * so nothing in here vouches for a file that stays.
 */
export class WholenessStore {
  readonly #path: string;
  /** The oldest come first. */
  readonly #files: Map<string, Wholeness>;
  #isChanged = false;

  constructor(stateFolder: string) {
    this.#path = join(stateFolder, 'evidence', 'wholeness.json');
    const stored = orNothing(() => readDocument<{ files: [string, Wholeness][] }>(this.#path, STORE_FORMAT));
    this.#files = new Map(stored?.files);
  }

  get(file: VideoFile): Wholeness | undefined {
    return this.#files.get(keyOf(file));
  }

  set(file: VideoFile, wholeness: Wholeness): void {
    const key = keyOf(file);
    if (isDeepStrictEqual(this.#files.get(key), wholeness)) return;
    this.#files.delete(key);
    this.#files.set(key, wholeness);
    this.#isChanged = true;
  }

  save(): void {
    if (!this.#isChanged) return;
    orNothing(() => writeDocument(this.#path, STORE_FORMAT, { files: [...this.#files].slice(-MOST_FILES) }));
    this.#isChanged = false;
  }
}
