import { join } from 'node:path';
import type { Json } from '../common/json.js';
import { writePrivate } from './folder.js';
import { appendLines, readLines, toLines } from './lines.js';
import { parseStored } from './stored.js';

const LOG_FORMAT = 1;
const SPARE_LINES = 1000;

export type KeyValueEntry<Value extends Json = Json> = { key: string; value: Value | null };

export function logPath(stateFolder: string, name: string): string {
  return join(stateFolder, 'books', `${encodeURIComponent(name)}.jsonl`);
}

/** A table that outlives the undo stack, such as the id map or the dismissals. It is read when opened. */
export class KeyValueLog<Value extends Json = Json> {
  readonly entries = new Map<string, Value>();
  readonly #path: string;
  #lineCount = 0;

  constructor(stateFolder: string, name: string) {
    this.#path = logPath(stateFolder, name);
    for (const line of readLines(this.#path, LOG_FORMAT)?.lines ?? []) {
      this.#take(parseStored<KeyValueEntry<Value>>(this.#path, line));
    }
  }

  /** A null value removes the key. The caller holds the lock. */
  write(entries: readonly KeyValueEntry<Value>[]): void {
    const header = { format: LOG_FORMAT };
    appendLines(this.#path, header, entries);
    for (const entry of entries) this.#take(entry);
    if (this.#lineCount > 2 * this.entries.size + SPARE_LINES) {
      writePrivate(this.#path, toLines([header, ...[...this.entries].map(([key, value]) => ({ key, value }))]));
      this.#lineCount = this.entries.size;
    }
  }

  #take({ key, value }: KeyValueEntry<Value>): void {
    this.#lineCount++;
    if (value === null) this.entries.delete(key);
    else this.entries.set(key, value);
  }
}
