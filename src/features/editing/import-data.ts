import { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import { createMissingArgument, textUpTo, typeArgument } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { MATCH_KEYS } from './importing/match-rows.js';
import { planImport } from './importing/plan-import.js';
import { readSheet } from './importing/read-sheet.js';
import { IMPORT_FORMATS } from './importing/rows.js';
import { SKIPPED } from './skipped.js';

export const importDataTool = defineModifyTool({
  name: 'import_data',
  description:
    'Load edits from CSV, JSON, JSONL or NFO, such as a corrected export or Stash\'s own: text in content, or a path in the export folder. Columns are field names; match_by (default id) finds each row\'s entity. A blank cell changes nothing; a list ("Sea | Gulls") replaces. Undoable.',
  example: { content: 'id,title,rating100\n1,Harbour at Sunrise,100' },
  input: z.object({
    type: typeArgument.default('scene'),
    content: z.string().optional().describe('The text to read, in place of path'),
    path: textUpTo(1000).optional().describe('A file, or folder of NFO or JSON, in the export folder'),
    format: z.enum(IMPORT_FORMATS).optional().describe('Found by itself unless given'),
    encoding: textUpTo(40).optional().describe("The file's, such as windows-1251"),
    match_by: z.enum(MATCH_KEYS).optional().describe("What finds each row's entity (id)"),
    overwrite: z.boolean().optional().describe("The file wins: over later edits, and with an NFO's lists and rating"),
    create_missing: createMissingArgument,
  }),
  output: SKIPPED.extend({
    format: z.enum(IMPORT_FORMATS),
    encoding: z.string().optional().describe('How the file was read, unless as UTF-8'),
    match_by: z.enum(MATCH_KEYS),
    rows: z.int(),
    unchanged: z.int().describe('Rows that say what Stash holds already'),
    ignored_columns: z.array(z.string()).describe('Those that Stash lacks, or works out itself'),
    date_order: z.enum(['day_first', 'month_first']).optional().describe('How dates such as 04/03/2021 were read'),
  }),
  template: 'tools/import_data',
  async plan(input, context) {
    const { type, content, path, match_by, encoding, overwrite = false, create_missing = false } = input;
    if (content ? path : !path && content === undefined)
      throw invalidArgument('Give either content or path.', 'path names a file in the export folder.');
    const request = {
      type,
      matchBy: match_by,
      createMissing: create_missing,
      overwrite,
      hasEncoding: Boolean(encoding),
    };
    return planImport(context, request, await readSheet(context, input));
  },
});
