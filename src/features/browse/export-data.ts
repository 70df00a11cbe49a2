import { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import { ENTITY_TYPES } from '../../library/entities.js';
import { LARGEST_INT } from '../../library/input.js';
import { BRIEF_FIELDS } from '../../library/shape.js';
import { checksArgument, fieldsArgument, filterArgument, idList, textUpTo } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { watchingReads } from '../../toolkit/slow-reads.js';
import { defineTool } from '../../toolkit/tool.js';
import { ADVICE, adviceOn } from './advice.js';
import { entityTable } from './export/entities.js';
import { exportTable, FORMATS, type Table } from './export/export.js';
import { exportFolderOf } from './export/file.js';
import type { Format } from './export/format.js';
import { planTable, validationTable } from './export/reports.js';

type FormatName = keyof typeof FORMATS;

// Object.keys forgets which keys it found.
const FORMAT_NAMES = Object.keys(FORMATS) as FormatName[];

const INPUT = z.object({
  type: z
    .enum([...ENTITY_TYPES, 'plan', 'validation'])
    .optional()
    .describe('What to export; scenes unless given'),
  filter: filterArgument.optional(),
  ids: idList().optional().describe('In place of filter; their order is kept'),
  sort: textUpTo(100).optional().describe('As in search_library'),
  limit: z.int().min(1).max(LARGEST_INT).optional().describe('Only the first so many'),
  fields: fieldsArgument.optional().describe('The columns, as in search_library'),
  format: z.enum(FORMAT_NAMES).optional().describe("Default: by path's ending, or json"),
  path: textUpTo(1000).optional().describe('A new file in the export folder'),
  plan_id: z.string().optional().describe('The plan to export'),
  checks: checksArgument.optional().describe('The checks to report on'),
});

function formatOf(path = ''): FormatName {
  const ending = /\.(\w+)\s*$/.exec(path)?.[1]?.toLowerCase();
  return FORMAT_NAMES.find((name) => name === ending || FORMATS[name].extension === ending) ?? 'json';
}

function tableFor(
  input: z.output<typeof INPUT>,
  { sceneFields, alongWith = {} }: Format,
  context: ToolContext,
): Table | Promise<Table> {
  const { filter = {}, ids, sort, limit, fields = [], plan_id, checks = [] } = input;
  const { type = plan_id ? 'plan' : checks.length > 0 ? 'validation' : 'scene' } = input;
  const isReport = type === 'plan' || type === 'validation';
  if (sceneFields && type !== 'scene')
    throw invalidArgument(`${input.format} is for scenes.`, 'Use json, jsonl, csv or markdown.');
  if (
    (type === 'plan') !== Boolean(plan_id) ||
    (type !== 'validation' && checks.length > 0) ||
    (isReport && (Object.keys(filter).length + fields.length > 0 || ids || sort || limit))
  ) {
    throw invalidArgument(
      `Those arguments do not fit type ${type}.`,
      'plan needs plan_id, validation takes checks, and the other types take filter or ids, sort, limit and fields.',
    );
  }
  if (isReport) return plan_id ? planTable(context, plan_id) : validationTable(context, checks);
  const more = fields.flatMap((name) => (Object.hasOwn(alongWith, name) ? (alongWith[name] ?? []) : []));
  const shown = sceneFields ? [...sceneFields, ...fields, ...more] : fields.length > 0 ? fields : BRIEF_FIELDS[type];
  return entityTable(context.stash, type, { filter, ids, sort, limit }, shown, context);
}

export const exportDataTool = defineTool({
  name: 'export_data',
  category: 'export',
  description:
    'Export entities, a plan (plan_id) or a validation report (checks). A small export comes back in content; a large one, or with path, becomes a new file in the export folder. m3u lists streams, or files with fields [path]. nfo with a path ending in / makes a file per scene.',
  example: { format: 'csv', fields: ['title', 'date', 'studio', 'tags'], path: 'scenes.csv' },
  input: INPUT,
  output: z.object({
    format: z.string(),
    rows: z.int(),
    content: z.string().optional(),
    path: z.string().optional(),
    bytes: z.int().optional(),
    file: z.string().optional().describe('The path below the export folder'),
    ...ADVICE,
  }),
  template: 'tools/export_data',
  async run(input, outer) {
    const context = watchingReads(outer);
    const { path, format = formatOf(path) } = input;
    const folder = exportFolderOf(context);
    const table = await tableFor({ ...input, format }, FORMATS[format], context);
    const exported = await exportTable(table, FORMATS[format], {
      ...context,
      folder,
      path,
    });
    const type = ENTITY_TYPES.find((each) => each === table.subject);
    return {
      format,
      ...exported,
      ...(await adviceOn(context, exported.rows === 0 && !input.ids && type && { type, filter: input.filter })),
    };
  },
});
