import { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import type { EntityType } from '../../library/entities.js';
import { createMissingArgument, textUpTo, typeArgument } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { exportFolderOf } from '../browse/index.js';
import { nameOfColumn } from './importing/columns.js';
import { readCsv } from './importing/csv.js';
import { readJson } from './importing/json.js';
import { MATCH_KEYS } from './importing/match-rows.js';
import { readNfo } from './importing/nfo.js';
import { planImport } from './importing/plan-import.js';
import type { Row } from './importing/rows.js';
import {
  asTyped,
  formatOf,
  IMPORT_FORMATS,
  type ImportFormat,
  readSource,
  type SourceFile,
} from './importing/source.js';
import { SKIPPED } from './skipped.js';

function readRows(type: EntityType, format: ImportFormat, files: readonly SourceFile[]): Row[] {
  if (format === 'nfo' && type !== 'scene') throw invalidArgument('nfo is for scenes.', 'Use csv, json or jsonl.');
  // An export of no rows in JSON Lines is empty too.
  if (format !== 'jsonl' && files.every(({ text }) => text.trim() === ''))
    throw invalidArgument('There is nothing to import: the text is empty.', 'Check that it is the right file.');
  if (format === 'nfo') return readNfo(files);
  const [{ text = '', name = undefined } = {}] = files;
  if (name !== undefined) throw invalidArgument('Only NFO files are read by the folder.', 'Name the file itself.');
  if (format !== 'csv') return text.trim() === '' ? [] : readJson(text);

  return readCsv(text, (header) => Number(nameOfColumn(type, header) !== undefined));
}

export const importDataTool = defineModifyTool({
  name: 'import_data',
  description:
    'Load edits from CSV, JSON, JSONL or NFO, such as a corrected export: text in content, or a path in the export folder. Columns are field names; match_by (default id) finds each row\'s entity. A blank cell changes nothing; a list ("Sea | Gulls") replaces. Undoable.',
  example: { content: 'id,title,rating100\n1,Harbour at Sunrise,100' },
  input: z.object({
    type: typeArgument.default('scene'),
    content: z.string().optional().describe('The text to read, in place of path'),
    path: textUpTo(1000).optional().describe('A file or NFO folder in the export folder'),
    format: z.enum(IMPORT_FORMATS).optional().describe('Found by itself unless given'),
    match_by: z.enum(MATCH_KEYS).optional().describe("What finds each row's entity (id)"),
    create_missing: createMissingArgument,
  }),
  output: SKIPPED.extend({
    format: z.enum(IMPORT_FORMATS),
    match_by: z.enum(MATCH_KEYS),
    rows: z.int(),
    unchanged: z.int().describe('Rows that say what Stash holds already'),
    ignored_columns: z.array(z.string()).describe('Those that Stash works out itself'),
    date_order: z.enum(['day_first', 'month_first']).optional().describe('How dates such as 04/03/2021 were read'),
  }),
  template: 'tools/import_data',
  async plan({ type, content, path, format: named, match_by = 'id', create_missing = false }, context) {
    if (content ? path : !path && content === undefined)
      throw invalidArgument('Give either content or path.', 'path names a file in the export folder.');
    const files = path ? await readSource(exportFolderOf(context), path) : [{ text: asTyped(content ?? '') }];
    const format = named ?? formatOf(files[0]?.name ?? path ?? '', files[0]?.text ?? '');
    const rows = readRows(type, format, files);
    return planImport(context, { type, format, rows, matchBy: match_by, createMissing: create_missing });
  },
});
