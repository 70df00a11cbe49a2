import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { AppError, codeOf, hasCode, invalidArgument } from '../../../common/errors.js';
import { quoted } from '../../../library/mistakes.js';
import { requireFewRows, requireSmall } from './limits.js';

/** How a workbook begins: as a zip, or in Office's older container. */
const WORKBOOK = /^(504b0304|d0cf11e0)/;

/** A file, or a folder with the paths of its files. */
interface Source {
  path: string;
  files?: string[];
}

/** Takes off what comes along from an editor or a chat: a byte order mark, a code fence, an end-of-file mark. */
export function asTyped(text: string): string {
  requireSmall(text.length);
  const bare = text.replace(/^\ufeff+/, '');
  const whole = bare.endsWith('\x1a') ? bare.slice(0, -1) : bare;
  const fence = /^\s*```\w*\r?\n/.exec(whole)?.[0];
  return fence && whole.trimEnd().endsWith('```') ? whole.trimEnd().slice(fence.length, -3) : whole;
}

export async function readBytes(path: string, most: number): Promise<Buffer> {
  const bytes = await stat(path)
    .then(({ size }) => requireSmall(size, most))
    .then(() => readFile(path))
    .catch((error: unknown) => {
      if (error instanceof AppError) throw error;
      throw invalidArgument(`The file cannot be read: ${codeOf(error)}.`, 'Check its permissions.');
    });
  if (!WORKBOOK.test(bytes.subarray(0, 4).toString('hex'))) return bytes;
  throw invalidArgument(
    'That is a workbook or an archive, not text.',
    "Save the sheet as CSV, or unpack Stash's export, and import that.",
  );
}

/** Links are not followed, since one may lead out of the export folder. */
async function filesIn(folder: string, wanted: RegExp, found: string[] = []): Promise<string[]> {
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await filesIn(path, wanted, found);
    else if (entry.isFile() && wanted.test(entry.name)) requireFewRows(found.push(path));
  }
  return found;
}

/** `jsonFolder` is where Stash's export keeps the wanted type. */
async function listFolder(path: string, jsonFolder: string, isJson: boolean): Promise<string[]> {
  const nfos = isJson ? [] : await filesIn(path, /^[^.].*\.nfo$/i);
  if (nfos.length > 0) return nfos;
  const entries = await readdir(path, { withFileTypes: true });
  const isWholeExport = entries.some((entry) => entry.isDirectory() && entry.name === jsonFolder);
  return filesIn(isWholeExport ? join(path, jsonFolder) : path, /^(?!\._).*\.json$/i);
}

async function findInside(folder: string, given: string, jsonFolder: string, isJson: boolean): Promise<Source> {
  const isInside = (root: string, path: string): boolean =>
    relative(root, path).split(sep)[0] !== '..' && !isAbsolute(relative(root, path));
  const path = resolve(folder, given.trim().replaceAll('\\', '/'));
  if (!isInside(folder, path) || !isInside(await realpath(folder), await realpath(path))) {
    throw invalidArgument(
      `The path ${quoted(given)} is not inside the export folder, ${folder}.`,
      'Put the file in that folder, or pass its text as content. The owner sets export_dir.',
    );
  }
  const facts = await stat(path);
  if (facts.isFile()) return { path };
  const files = facts.isDirectory() ? await listFolder(path, jsonFolder, isJson) : [];
  if (files.length > 0) return { path, files: files.sort() };
  throw invalidArgument(`${quoted(given)} is no file, and no folder with NFO or JSON files.`, 'Name the file itself.');
}

/** A file in the export folder, or the NFO or JSON files below a folder there. */
export async function findSource(folder: string, given: string, jsonFolder: string, isJson: boolean): Promise<Source> {
  try {
    return await findInside(folder, given, jsonFolder, isJson);
  } catch (error) {
    if (error instanceof AppError || !(error instanceof Error && 'code' in error)) throw error;
    const next = 'Put the file in that folder and give its name, or pass its text as content.';
    if (hasCode(error, 'ENOENT', 'ENOTDIR'))
      throw new AppError('not_found', `There is no ${quoted(given)} in the export folder, ${folder}.`, next);
    throw invalidArgument(`Cannot read ${quoted(given)} in the export folder, ${folder}: ${error.code}.`, next);
  }
}
