import { extname, relative, sep } from 'node:path';
import { AppError, invalidArgument } from '../../../common/errors.js';
import { byteSize } from '../../../common/json.js';
import { decodeFile, isEncoding } from '../../../common/text-file.js';
import type { EntityType } from '../../../library/entities.js';
import { quoted } from '../../../library/mistakes.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { exportFolderOf } from '../../browse/index.js';
import { nameOfColumn } from './columns.js';
import { readCsv } from './csv.js';
import { readJson } from './json.js';
import { MOST_BYTES, MOST_FILE_BYTES, requireFewColumns, requireFewRows, requireSmall } from './limits.js';
import { readNfo } from './nfo.js';
import { IMPORT_FORMATS, type ImportFormat, type Row, type Sheet } from './rows.js';
import { asTyped, findSource, readBytes } from './source.js';
import { fromStashExport, stashExportFolder } from './stash-export.js';

const NOT_IMPORTED = /^(#EXTM3U|\|.*\|\r?\n\| ?:?-)/;

interface SheetRequest {
  type: EntityType;
  content?: string;
  path?: string;
  format?: ImportFormat;
  encoding?: string;
}

/** By the file's extension, and else by how its text begins. */
function formatOf(path: string, text: string): ImportFormat {
  const start = text.slice(0, 2000).trimStart();
  if (NOT_IMPORTED.test(start))
    throw invalidArgument('A playlist or a Markdown table cannot be imported.', 'Export as csv, json, jsonl or nfo.');
  const byName = IMPORT_FORMATS.find((format) => `.${format}` === extname(path).toLowerCase());
  if (byName) return byName;
  if (start.startsWith('<')) return 'nfo';
  return /^(\{|\[\s*[{[\]])/.test(start) ? 'json' : 'csv';
}

function headersOf(rows: readonly Row[]): string[] {
  const headers = new Set<string>();
  for (const { cells } of rows) for (const header in cells) requireFewColumns(headers.add(header).size);
  return [...headers];
}

function readText(
  type: EntityType,
  format: ImportFormat,
  text: string,
  path?: string,
): Pick<Sheet, 'headers' | 'rows'> {
  if (text.trim() === '') {
    // An export of no rows in JSON Lines is empty too.
    if (format === 'jsonl') return { headers: [], rows: [] };
    throw invalidArgument('There is nothing to import: the text is empty.', 'Check that it is the right file.');
  }
  if (format === 'csv') return readCsv(text, (header) => nameOfColumn(type, header));
  const rows =
    format === 'nfo' ? readNfo(text, path?.split(sep)) : readJson(text).map((row) => fromStashExport(type, row, path));
  return { headers: headersOf(rows), rows };
}

/** Reads files as text, and gathers the encodings that they were in. */
function textReader(given?: string): { read(path: string, most: number): Promise<string>; seen: Set<string> } {
  if (given !== undefined && !isEncoding(given))
    throw invalidArgument(
      `There is no encoding ${quoted(given)}.`,
      'Give one such as utf-8, windows-1251 or shift_jis.',
    );
  const seen = new Set<string>();
  const read = async (path: string, most: number): Promise<string> => {
    const { text, encoding } = decodeFile(await readBytes(path, most), given);
    if (!/^(ascii|utf-?8)$/i.test(encoding)) seen.add(encoding.toLowerCase());
    return asTyped(text);
  };
  return { read, seen };
}

function requireFitting(type: EntityType, format: ImportFormat): ImportFormat {
  if (format === 'nfo' && type !== 'scene') throw invalidArgument('nfo is for scenes.', 'Use csv, json or jsonl.');
  return format;
}

/** The rows of a text, a file or a folder. In a folder, a file that cannot be read costs only itself. */
export async function readSheet(context: ToolContext, request: SheetRequest): Promise<Sheet> {
  const { type, content = '', format: named } = request;
  if (!request.path) {
    const text = asTyped(content);
    const format = requireFitting(type, named ?? formatOf('', text));
    return { format, ...readText(type, format, text), encodings: [] };
  }
  const isJson = named === 'json' || named === 'jsonl';
  const { path, files } = await findSource(exportFolderOf(context), request.path, stashExportFolder(type), isJson);
  const { read, seen } = textReader(request.encoding?.trim() || undefined);
  if (!files) {
    const text = await read(path, MOST_BYTES);
    const format = requireFitting(type, named ?? formatOf(path, text));
    return { format, ...readText(type, format, text, path), path, encodings: [...seen] };
  }

  if (named === 'csv')
    throw invalidArgument('Only NFO and JSON files are read by the folder.', 'Name the file itself.');
  const format = requireFitting(type, formatOf(files[0] ?? '', ''));
  const rows: Row[] = [];
  let bytes = 0;
  for (const [index, each] of files.entries()) {
    context.signal.throwIfAborted();
    context.progress(index, files.length, 'Reading files');
    const own = await read(each, MOST_FILE_BYTES)
      .then((text) => readText(type, format, text, each).rows)
      .catch((error: unknown): Row[] => {
        if (!(error instanceof AppError)) throw error;
        return [{ number: 0, cells: {}, fault: { code: 'unreadable_file', cause: `${error.message} ${error.next}` } }];
      });
    for (const row of own) {
      requireFewRows(rows.push({ ...row, number: rows.length + 1, file: relative(path, each) }));
      bytes += byteSize(row.cells);
    }
    requireSmall(bytes);
  }
  return { format, headers: headersOf(rows), rows, path, encodings: [...seen] };
}
