import { statSync } from 'node:fs';
import { join } from 'node:path';
import { AppError } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject } from '../../../common/json.js';
import { stripInvisible } from '../../../common/text.js';
import { ENTITIES, ENTITY_TYPES, type EntityType, type Field } from '../../../library/entities.js';
import { namesIn, newId, readDocument, removeIfPossible, writeDocument } from '../../../storage/folder.js';
import { cellText } from './tables.js';

// A digest of every cell that we export. When the file comes back, they tell what the person changed in it from what
// has changed in Stash.

const FORMAT = 1;
const FOLDER = 'exported';
const MOST_KEPT = 200;
const MOST_BYTES = 100_000_000;

interface Stored {
  path?: string;
  columns: string[];
  /** For each row its id, and then a digest for each column: little-endian numbers of 32 bits, in base64. */
  rows: string;
}

export interface PastExport {
  /** The file or folder that was written, if any. */
  path?: string;
  size: number;
  digestAt(id: string, column: string): number | undefined;
}

/** A related entity counts by its name and its link's data, whatever else was shown of it. */
function labelled(value: Json, { data }: Field): Json {
  if (Array.isArray(value)) return value.map((each) => labelled(each, { kind: 'refs', data }));
  if (!isObject(value)) return value;
  const { id = '', name = null, title = null } = value;
  return { id, name: name ?? title, ...(data && { [data]: value[data] ?? null }) };
}

/** FNV-1a, since a whole library has millions of cells. A value and its text in a file have the same one. */
export function cellDigest(field: Field, value: Json = null): number {
  const text = cellText(field.target ? labelled(value, field) : value);
  const plain = (/[^ -~]/.test(text) ? stripInvisible(text) : text).trim();
  let digest = 0x811c9dc5;
  for (let at = 0; at < plain.length; at++) digest = Math.imul(digest ^ plain.charCodeAt(at), 0x01000193);
  return digest >>> 0;
}

/** Newest first. */
const filesIn = (folder: string): string[] =>
  namesIn(folder)
    .filter((name) => name.endsWith('.json'))
    .sort()
    .reverse()
    .map((name) => join(folder, name));

function forgetOldest(folder: string): void {
  let bytes = 0;
  for (const [index, path] of filesIn(folder).entries()) {
    bytes += statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    if (index >= MOST_KEPT || (index > 0 && bytes > MOST_BYTES)) removeIfPossible(path);
  }
}

/** Notes the rows of one export as they go out. A report is not noted, since it cannot be imported. */
export class ExportMemory {
  readonly #type?: EntityType;
  readonly #fields: [string, Field][];
  readonly #batches: Buffer[] = [];

  constructor(subject: string, columns: readonly string[]) {
    this.#type = ENTITY_TYPES.find((type) => type === subject);
    const all = Object.entries(this.#type ? ENTITIES[this.#type].fields : {});
    this.#fields = all.filter(([name, field]) => columns.includes(name) && !field.kind.endsWith('files'));
  }

  note(rows: readonly JsonObject[]): void {
    if (this.#fields.length === 0) return;
    const bytes = Buffer.alloc(rows.length * (this.#fields.length + 1) * 4);
    let at = 0;
    for (const row of rows) {
      at = bytes.writeUInt32LE(Number(row.id), at);
      for (const [name, field] of this.#fields) at = bytes.writeUInt32LE(cellDigest(field, row[name]), at);
    }
    this.#batches.push(bytes);
  }

  /** An export still succeeds where the state folder cannot be written: no import could be applied there either. */
  keep(stateFolder: string, path?: string): void {
    if (this.#batches.length === 0) return;
    const folder = join(stateFolder, FOLDER);
    const columns = this.#fields.map(([name]) => name);
    const stored: Stored = { path, columns, rows: Buffer.concat(this.#batches).toString('base64') };
    try {
      writeDocument(join(folder, `${newId(String(Date.now()))}.${this.#type}.json`), FORMAT, stored);
      forgetOldest(folder);
    } catch (error) {
      if (!(error instanceof AppError)) throw error;
    }
  }
}

/** The exports of a type, newest first. */
export function* pastExports(stateFolder: string, type: EntityType): Generator<PastExport> {
  for (const file of filesIn(join(stateFolder, FOLDER)).filter((each) => each.endsWith(`.${type}.json`))) {
    const { path, columns = [], rows = '' } = readDocument<Stored>(file, FORMAT) ?? {};
    const [bytes, starts] = [Buffer.from(rows, 'base64'), new Map<number, number>()];
    for (let at = 0; at < bytes.length; at += (columns.length + 1) * 4) starts.set(bytes.readUInt32LE(at), at);
    const digestAt = (id: string, column: string): number | undefined => {
      const [start, index] = [starts.get(Number(id)), columns.indexOf(column)];
      return start === undefined || index < 0 ? undefined : bytes.readUInt32LE(start + (index + 1) * 4);
    };
    yield { path, size: starts.size, digestAt };
  }
}
