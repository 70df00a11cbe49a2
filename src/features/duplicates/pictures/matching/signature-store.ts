import { appendFileSync, closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolder, PRIVATE_FILE } from '../../../../storage/folder.js';
import type { Undecodable } from '../../copies/stills.js';
import type { Steps } from '../../matching/steps.js';
import { CELLS, type Hash, hashesOf, type Signature } from './signature.js';

/** Raise it when the layout or the method changes: what is stored under another number is not read. */
const FORMAT = 2;
const MOST_HASHES = 4;
/** Where each part of a record starts. It begins with the file's MD5. */
const AT = { state: 16, hashCount: 17, shape: 20, hashes: 24, check: 56, cells: 60 };
const RECORD_BYTES = AT.cells + CELLS;
const RECORDS_PER_READ = 4096;
const STATES = ['decoded', 'damaged', 'huge', 'moving', 'unknown_format'] as const;

export type State = (typeof STATES)[number];

/** A record of the store. Its bytes last only until the next one is read. */
class Entry {
  constructor(
    readonly bytes: Buffer,
    readonly start: number,
    /** For `SignatureStore.signatureAt`. */
    readonly place: number,
  ) {}

  get md5(): string {
    return this.bytes.toString('hex', this.start, this.start + AT.state);
  }

  get state(): State {
    return STATES[this.bytes[this.start + AT.state] ?? 0] ?? 'damaged';
  }

  get hashes(): Hash[] {
    const hashes: Hash[] = [];
    for (let left = this.bytes[this.start + AT.hashCount] ?? 0, at = this.start + AT.hashes; left > 0; left--, at += 8)
      hashes.push([this.bytes.readInt32LE(at), this.bytes.readInt32LE(at + 4)]);
    return hashes;
  }
}

function checkOf(bytes: Buffer, start: number): number {
  let check = bytes.readInt32LE(start + RECORD_BYTES - 4) ^ 0x5eed;
  for (let at = start; at < start + AT.check; at += 4) check = Math.imul(check ^ bytes.readInt32LE(at), 0x01000193) + 1;
  return check | 0;
}

function recordOf(md5: string, found: Signature | Undecodable): Buffer {
  const record = Buffer.alloc(RECORD_BYTES);
  record.write(md5, 'hex');
  if (typeof found === 'string') record[AT.state] = STATES.indexOf(found);
  else {
    const hashes = hashesOf(found).slice(0, MOST_HASHES);
    record[AT.hashCount] = hashes.length;
    record.writeFloatLE(found.shape, AT.shape);
    for (const [at, word] of hashes.flat().entries()) record.writeInt32LE(word, AT.hashes + 4 * at);
    record.set(found.cells, AT.cells);
  }
  record.writeInt32LE(checkOf(record, 0), AT.check);
  return record;
}

/**
 * The signature of each picture that has been read, by its file's MD5. There may be a million, so they are records of
 * one length in one file, to which any number of processes can add. It is a cache: a torn record counts as absent.
 */
export class SignatureStore {
  readonly #path: string;
  /** Records that the disk would not take, for as long as the call lasts. Their places count down from -1. */
  readonly #unsaved: Buffer[] = [];
  #file?: number;

  constructor(stateFolder: string) {
    this.#path = join(stateFolder, `pictures-${FORMAT}`, 'signatures');
  }

  add(md5: string, found: Signature | Undecodable): void {
    const record = recordOf(md5, found);
    try {
      const size = statSync(this.#path, { throwIfNoEntry: false })?.size;
      if (size === undefined) makeFolder(dirname(this.#path));
      const lacking = Buffer.alloc((RECORD_BYTES - ((size ?? 0) % RECORD_BYTES)) % RECORD_BYTES);
      appendFileSync(this.#path, Buffer.concat([lacking, record]), { mode: PRIVATE_FILE });
    } catch {
      this.#unsaved.push(record);
    }
  }

  /** Shows each entry to `visit`. */
  *readAll(visit: (entry: Entry) => void): Steps<void> {
    const bytes = Buffer.alloc(RECORDS_PER_READ * RECORD_BYTES);
    for (let first = 0, count = RECORDS_PER_READ; count === RECORDS_PER_READ; first += count) {
      count = Math.floor(this.#read(bytes, first) / RECORD_BYTES);
      for (let at = 0, start = 0; at < count; at++, start += RECORD_BYTES)
        if (checkOf(bytes, start) === bytes.readInt32LE(start + AT.check)) visit(new Entry(bytes, start, first + at));
      yield;
    }
    for (const [at, record] of this.#unsaved.entries()) visit(new Entry(record, 0, -1 - at));
  }

  signatureAt(place: number): Signature {
    const record = this.#unsaved[-1 - place] ?? Buffer.alloc(RECORD_BYTES);
    if (place >= 0) this.#read(record, place);
    return { cells: record.subarray(AT.cells), shape: record.readFloatLE(AT.shape) };
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  #read(into: Buffer, place: number): number {
    if (this.#file === undefined && !existsSync(this.#path)) return 0;
    this.#file ??= openSync(this.#path, 'r');
    return readSync(this.#file, into, 0, into.length, place * RECORD_BYTES);
  }
}
