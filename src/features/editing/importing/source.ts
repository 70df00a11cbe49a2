import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { extname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { decodeText } from '../../../common/encoding.js';
import { AppError, hasCode, invalidArgument } from '../../../common/errors.js';
import { formatBytes } from '../../../common/text.js';
import { quoted } from '../../../library/mistakes.js';
import { requireFewRows } from './rows.js';

export const IMPORT_FORMATS = ['csv', 'json', 'jsonl', 'nfo'] as const;
export type ImportFormat = (typeof IMPORT_FORMATS)[number];

const MOST_BYTES = 100_000_000;
/** How a workbook begins: as a zip, or in Office's older container. */
const WORKBOOK = /^(504b0304|d0cf11e0)/;
const NOT_IMPORTED = /^(#EXTM3U|\|.*\|\r?\n\| ?:?-)/;

export interface SourceFile {
  text: string;
  /** The path below the folder that was named, for one of several files. */
  name?: string;
}

function requireSmall(bytes: number): void {
  if (bytes > MOST_BYTES)
    throw new AppError('too_large', `An import takes ${formatBytes(MOST_BYTES)} at most.`, 'Split the file.');
}

/** Takes off what comes along from an editor or a chat: a byte order mark, a code fence, an end-of-file mark. */
export function asTyped(text: string): string {
  requireSmall(text.length);
  const bare = text.replace(/^\ufeff+/, '');
  const whole = bare.endsWith('\x1a') ? bare.slice(0, -1) : bare;
  const fence = /^\s*```\w*\r?\n/.exec(whole)?.[0];
  return fence && whole.trimEnd().endsWith('```') ? whole.trimEnd().slice(fence.length, -3) : whole;
}

async function readText(path: string): Promise<string> {
  const bytes = await readFile(path);
  if (WORKBOOK.test(bytes.subarray(0, 4).toString('hex')))
    throw invalidArgument('That is a workbook or an archive, not text.', 'Save the sheet as CSV, and import that.');
  return asTyped(decodeText(bytes));
}

/** Links are not followed, since one may lead out of the export folder. */
async function nfoFilesIn(folder: string, found: string[] = []): Promise<string[]> {
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await nfoFilesIn(path, found);
    else if (entry.isFile() && /^[^.].*\.nfo$/i.test(entry.name)) requireFewRows(found.push(path));
  }
  return found;
}

async function readInside(folder: string, given: string): Promise<SourceFile[]> {
  const isInside = (root: string, path: string): boolean =>
    relative(root, path).split(sep)[0] !== '..' && !isAbsolute(relative(root, path));
  const named = resolve(folder, given.trim().replaceAll('\\', '/'));
  const path = isInside(folder, named) ? await realpath(named) : named;
  if (!isInside(folder, named) || !isInside(await realpath(folder), path)) {
    throw invalidArgument(
      `The path ${quoted(given)} is not inside the export folder, ${folder}.`,
      'Put the file in that folder, or pass its text as content. The owner sets export_dir.',
    );
  }
  const facts = await stat(path);
  if (facts.isFile()) {
    requireSmall(facts.size);
    return [{ text: await readText(path) }];
  }
  const paths = facts.isDirectory() ? (await nfoFilesIn(path)).sort() : [];
  if (paths.length === 0)
    throw invalidArgument(`${quoted(given)} is no file, and no folder with NFO files.`, 'Name the file itself.');
  const files: SourceFile[] = [];
  let bytes = 0;
  for (const each of paths) {
    bytes += (await stat(each)).size;
    requireSmall(bytes);
    files.push({ name: relative(path, each), text: await readText(each) });
  }
  return files;
}

/** A file in the export folder, or every NFO file below a folder there. */
export async function readSource(folder: string, given: string): Promise<SourceFile[]> {
  try {
    return await readInside(folder, given);
  } catch (error) {
    if (error instanceof AppError || !(error instanceof Error && 'code' in error)) throw error;
    const next = 'Put the file in that folder and give its name, or pass its text as content.';
    if (hasCode(error, 'ENOENT', 'ENOTDIR'))
      throw new AppError('not_found', `There is no ${quoted(given)} in the export folder, ${folder}.`, next);
    throw invalidArgument(`Cannot read ${quoted(given)} in the export folder, ${folder}: ${error.code}.`, next);
  }
}

/** By the file's extension, and else by how its text begins. */
export function formatOf(path: string, text: string): ImportFormat {
  const start = text.slice(0, 2000).trimStart();
  if (NOT_IMPORTED.test(start))
    throw invalidArgument('A playlist or a Markdown table cannot be imported.', 'Export as csv, json, jsonl or nfo.');
  const byName = IMPORT_FORMATS.find((format) => `.${format}` === extname(path.trim()).toLowerCase());
  if (byName) return byName;
  if (start.startsWith('<')) return 'nfo';
  return /^(\{|\[\s*[{\]])/.test(start) ? 'json' : 'csv';
}
