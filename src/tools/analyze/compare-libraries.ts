import { z } from 'zod';
import type { JsonObject } from '../../common/json.js';
import { COMPARISON_LISTS, compareLibraries } from '../../remotes/compare.js';
import { firstPage, laterPage } from '../../remotes/reports/report.js';
import { paging } from '../arguments.js';
import { filterArgument } from '../filter-argument.js';
import { PAIR, remoteArgument, remoteNamed, SHARED, VALUES } from '../remotes/shapes.js';
import { defineTool } from '../tool.js';

const SCENES = z.array(z.object({ id: z.string(), title: z.string().nullable(), path: z.string().nullable() }));

const COMPARISON = z.object({
  ...SHARED,
  counts: z.object({
    matched: z.int(),
    identical: z.int(),
    changed: z.int(),
    only_here: z.int(),
    only_there: z.int().nullable().describe('Null when the filter cannot be asked of the remote'),
    ambiguous: z.int(),
  }),
  changed: z.array(
    z.object({
      ...PAIR,
      matched_by: z.string(),
      fields: z
        .array(z.object({ ...VALUES, more: z.int().optional() }))
        .describe('Of a list, only the entries that differ'),
    }),
  ),
  only_here: SCENES,
  only_there: SCENES,
});

export const compareLibrariesTool = defineTool({
  name: 'compare_libraries',
  category: 'analyze',
  description:
    'Compare scenes with another Stash, matched by fingerprint or stash id: only here, only there, and changed, field by field.',
  input: z.object({
    remote: remoteArgument,
    filter: filterArgument.optional(),
    show: z.enum(COMPARISON_LISTS).optional(),
    ...paging(50, 500),
  }),
  output: COMPARISON,
  template: 'tools/compare_libraries',
  async run({ remote: name, filter, show, limit, cursor }, context) {
    const { workspace } = context;
    const request = { remote: remoteNamed(context, name), filter: filter as JsonObject | undefined, show };
    const page = cursor
      ? laterPage(workspace.stateFolder, 'comparison', cursor, { limit })
      : firstPage(workspace.stateFolder, 'comparison', await compareLibraries(workspace, request, context), { limit });
    return page as z.input<typeof COMPARISON>;
  },
});
