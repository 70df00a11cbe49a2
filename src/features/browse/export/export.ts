import { randomBytes } from 'node:crypto';
import type { Workspace } from '../../../changes/workspace.js';
import { byteSize, type JsonObject, mapStrings, someString } from '../../../common/json.js';
import { dropHidden, isHidden } from '../../../common/privacy.js';
import { redactSecrets, stripInvisible } from '../../../common/text.js';
import type { Work } from '../../../common/work.js';
import type { Reading } from '../../../library/names.js';
import type { StashClient } from '../../../stash/client.js';
import { readLibraryFolders } from '../../../stash/paths.js';
import { createFile, createFolder, type NewFile, type Place } from './file.js';
import type { Format, Sheet } from './format.js';
import { ExportMemory } from './memory.js';
import { PLAYER_FORMATS } from './players.js';
import { TABLE_FORMATS } from './tables.js';

/** A result carries its content twice, and must stay under 40,000 bytes. */
const INLINE_BYTES = 16_000;

/** What redaction leaves of a key in an address. */
const KEY_PARAMETER = /apikey=\[redacted\]&|[?&]apikey=\[redacted\](?!&)/gi;

/** Plain ASCII with no equals sign has nothing invisible, and no key in an address. */
const UNUSUAL = /[^ -<>-~]/;

export const FORMATS = { ...TABLE_FORMATS, ...PLAYER_FORMATS };

export interface Table {
  /** Starts the name of a file that the caller did not name. */
  subject: string;
  columns: string[];
  batches: AsyncIterable<JsonObject[]> | Iterable<JsonObject[]>;
}

interface Destination extends Reading, Pick<Work, 'progress'> {
  folder: string;
  path?: string;
  stash: StashClient;
  workspace: Workspace;
  secrets: readonly string[];
}

type Exported = { rows: number } & ({ content: string } | (Place & { bytes: number }));

export function withoutKeys(text: string, secrets: readonly string[]): string {
  return redactSecrets(text, secrets).replace(KEY_PARAMETER, '');
}

/** The rows as they may leave: with no hidden field and no key. */
async function* cleaned({ batches }: Table, format: Format, to: Destination): AsyncGenerator<JsonObject[]> {
  const clean = (text: string): string => withoutKeys(format.exact ? text : stripInvisible(text), to.secrets);
  // Nearly all rows are clean, and it is far quicker to see that than to copy them.
  const needsCleaning = (text: string): boolean =>
    UNUSUAL.test(text) ? clean(text) !== text : to.secrets.some((secret) => text.includes(secret));
  let done = 0;
  for await (const batch of batches) {
    done += batch.length;
    to.progress(done, 0, 'Exporting');
    const rows = dropHidden(batch, to.hidden).map((row) =>
      someString(row, needsCleaning) ? mapStrings(row, clean) : row,
    );
    if (rows.length > 0) yield rows;
  }
}

function sheetOf({ columns }: Table, { hidden, stash }: Destination): Sheet {
  return { columns: columns.filter((name) => !isHidden(name, hidden)), stashUrl: stash.url };
}

function alone(rows: string, format: Format, sheet: Sheet): string {
  return `${format.head?.(sheet, true) ?? ''}${rows}${format.tail?.(true) ?? ''}`;
}

async function* render(
  table: Table,
  format: Format,
  to: Destination,
  counted: { rows: number },
): AsyncGenerator<string> {
  const sheet = sheetOf(table, to);
  // A first row waits for a second, or for the end, since a format may wrap a single row differently.
  let [before, first] = [format.head?.(sheet, false) ?? '', ''];
  for await (const batch of cleaned(table, format, to)) {
    const text = `${counted.rows > 0 ? (format.separator ?? '') : ''}${format.rows(batch, sheet)}`;
    counted.rows += batch.length;
    if (counted.rows === 1) first = text;
    else {
      yield before + first + text;
      [before, first] = ['', ''];
    }
  }
  yield counted.rows === 1 ? alone(first, format, sheet) : before + (format.tail?.(false) ?? '');
}

/** A file for each row, in a new folder. */
async function exportEach(table: Table, format: Format, to: Destination, path: string): Promise<Exported> {
  const libraryFolders = await readLibraryFolders(to.stash, to.signal);
  const [folder, sheet, counted] = [await createFolder(to.folder, path), sheetOf(table, to), { rows: 0, bytes: 0 }];
  try {
    for await (const batch of cleaned(table, format, to)) {
      for (const row of batch) {
        const text = alone(format.rows([row], sheet), format, sheet);
        const names = format.placeOf?.(row, libraryFolders) ?? [];
        await folder.add(
          names.slice(0, -1),
          `${names.at(-1)}.${format.extension}`,
          `scene-${row.id}.${format.extension}`,
          text,
        );
        counted.rows++;
        counted.bytes += Buffer.byteLength(text);
      }
    }
  } catch (error) {
    await folder.discard();
    throw error;
  }
  return { ...counted, ...folder.place };
}

/** A small export comes back as text. A large one, or one with a path, streams to a new file; a failure leaves none. */
async function writeTable(table: Table, format: Format, to: Destination): Promise<Exported> {
  if (format.placeOf && to.path && /[\\/]\s*$/.test(to.path)) return exportEach(table, format, to, to.path);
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
  if (file) return { ...counted, bytes, ...file.place };
  return { ...counted, content: waiting };
}

/** Writes the table, and remembers what it held, for the day on which it is imported. */
export async function exportTable(table: Table, format: Format, to: Destination): Promise<Exported> {
  const memory = new ExportMemory(table.subject, format.isFinal ? [] : table.columns);
  async function* batches(): AsyncGenerator<JsonObject[]> {
    for await (const batch of table.batches) {
      memory.note(batch);
      yield batch;
    }
  }
  const exported = await writeTable({ ...table, batches: batches() }, format, to);
  memory.keep(to.workspace.stateFolder, 'path' in exported ? exported.path : undefined);
  return exported;
}
