import { z } from 'zod';
import { filterArgument, paging, textUpTo, typeArgument } from '../../toolkit/arguments.js';
import { pageOf } from '../../toolkit/paging.js';
import { watchingReads } from '../../toolkit/slow-reads.js';
import { defineTool } from '../../toolkit/tool.js';
import { ADVICE, adviceOn } from './advice.js';
import { answerAt } from './search/listings.js';
import { countEverything, libraryStats, STAT_ORDERS } from './stats/stats.js';

const ROW = z.record(z.string(), z.unknown());

export const libraryStatsTool = defineTool({
  name: 'library_stats',
  category: 'analyze',
  description:
    'Count, size (with spare files), duration, plays and ratings, in all and per group_by: studio, tag, performer, year, codec, resolution, folder, country, play_history (plays by month) or any field.',
  example: { group_by: 'studio', sort: 'size' },
  input: z.object({
    type: typeArgument.default('scene'),
    filter: filterArgument.optional(),
    group_by: textUpTo(100).optional().describe('One row for each value of this field'),
    depth: z.int().min(0).max(100).optional().describe('Adds folders up to this many levels below the library folder'),
    sort: z.enum(STAT_ORDERS).default('count').describe('The order of the rows'),
    ...paging(25, 500),
  }),
  output: z.object({
    type: typeArgument,
    totals: ROW.describe('count, size, duration, play_count, play_duration, o_counter, rated, average_rating'),
    library: z.array(z.object({ type: typeArgument, count: z.int() })).optional(),
    group_by: z.string().optional(),
    total_rows: z.int(),
    rows: z.array(ROW).describe('Each has id and name, or value, and the same measures as totals'),
    next_cursor: z.string().nullable(),
    ...ADVICE,
  }),
  template: 'tools/library_stats',
  async run({ limit, cursor, ...given }, outer) {
    const context = watchingReads(outer);
    const { stash, signal } = context;
    const { type, filter, depth, group_by = depth ? 'folder' : undefined } = given;
    const request = { ...given, group_by };
    const [{ totals, rows }, at] = await answerAt(context, request, cursor, () =>
      libraryStats(stash, request, context),
    );
    const { items, next_cursor } = pageOf(rows, at, limit);
    const library = filter || group_by ? undefined : await countEverything(stash, signal);
    const advice = await adviceOn(context, totals.count === 0 && { type, filter });
    return { type, totals, library, group_by, total_rows: rows.length, rows: items, next_cursor, ...advice };
  },
});
