import { randomBytes } from 'node:crypto';
import { byteSize, type JsonObject, mapStrings } from '../../common/json.js';
import { dropHidden, isHidden } from '../../common/privacy.js';
import { redactSecrets, stripInvisible } from '../../common/text.js';
import type { Work } from '../../common/work.js';
import type { Reading } from '../names.js';
import { createFile, type NewFile } from './file.js';
import type { Format, Sheet } from './format.js';
import { PLAYER_FORMATS } from './players.js';
import { TABLE_FORMATS } from './tables.js';

/** A result carries its content twice, and must stay under 40,000 bytes. */
const INLINE_BYTES = 16_000;

/** What redaction leaves of a key in an address. */
const KEY_PARAMETER = /apikey=\[redacted\]&|[?&]apikey=\[redacted\](?!&)/gi;

export const FORMATS = { ...TABLE_FORMATS, ...PLAYER_FORMATS };

export interface Table {
  /** Starts the name of a file that the caller did not name. */
  subject: string;
  columns: string[];
  batches: AsyncIterable<JsonObject[]> | Iterable<JsonObject[]>;
}

export interface Destination extends Reading, Pick<Work, 'progress'> {
  folder: string;
  path?: string;
  stashUrl: string;
  secrets: readonly string[];
}

export type Exported = { rows: number } & ({ content: string } | { path: string; file: string; bytes: number });

async function* render(
  table: Table,
  format: Format,
  to: Destination,
  counted: { rows: number },
): AsyncGenerator<string> {
  const sheet: Sheet = { columns: table.columns.filter((name) => !isHidden(name, to.hidden)), stashUrl: to.stashUrl };
  const clean = (text: string): string =>
    redactSecrets(format.exact ? text : stripInvisible(text), to.secrets).replace(KEY_PARAMETER, '');
  // The head waits for a second row, or for the end, since it may depend on there being one.
  let held = '';
  for await (const batch of table.batches) {
    if (batch.length === 0) continue;
    const text = format.rows(mapStrings(dropHidden(batch, to.hidden), clean), sheet);
    const before = counted.rows;
    counted.rows += batch.length;
    to.progress(counted.rows, 0, 'Exporting');
    if (counted.rows === 1) held = text;
    else
      yield `${before > 1 ? '' : (format.head?.(sheet, false) ?? '') + held}${before > 0 ? (format.separator ?? '') : ''}${text}`;
  }
  const isOnly = counted.rows === 1;
  if (counted.rows <= 1) yield (format.head?.(sheet, isOnly) ?? '') + held;
  yield format.tail?.(isOnly) ?? '';
}

/** A small export comes back as text. A large one, or one with a path, streams to a new file; a failure leaves none. */
export async function exportTable(table: Table, format: Format, to: Destination): Promise<Exported> {
  const counted = { rows: 0 };
  const stamp = new Date().toISOString().slice(0, 19).replace(/\D/g, '');
  const start = (): Promise<NewFile> =>
    createFile(to.folder, to.path ?? `${table.subject}-${stamp}-${randomBytes(3).toString('hex')}`, format.extension);
  let file = to.path === undefined ? undefined : await start();
  let [waiting, bytes] = ['', 0];
  try {
    for await (const text of render(table, format, to, counted)) {
      waiting += text;
      if (!file && byteSize(waiting) > INLINE_BYTES) file = await start();
      if (!file) continue;
      const ready = bytes === 0 ? (format.mark ?? '') + waiting : waiting;
      await file.write(ready);
      [waiting, bytes] = ['', bytes + Buffer.byteLength(ready)];
    }
    await file?.close();
  } catch (error) {
    await file?.discard();
    throw error;
  }
  if (file) return { ...counted, bytes, path: file.path, file: file.name };
  return { ...counted, content: waiting };
}
