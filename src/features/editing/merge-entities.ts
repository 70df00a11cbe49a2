import { z } from 'zod';
import { id, idList } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { MERGED_TYPES, planMerge } from './merging/plan-merge.js';

const MOST_SOURCES = 50;

export const mergeEntitiesTool = defineModifyTool({
  name: 'merge_entities',
  description:
    'Merge duplicates into the target, which gains their links, names as aliases, stash ids and whatever fields it lacks; the rest is listed as dropped. Undoable. force: merge performers whose disambiguations or stash ids say they differ.',
  input: z.object({
    type: z.enum(MERGED_TYPES),
    source_ids: idList(1, MOST_SOURCES),
    target_id: id,
    force: z.boolean().optional(),
    atomic: z.boolean().optional(),
  }),
  output: z.object({
    type: z.enum(MERGED_TYPES),
    target_id: z.string(),
    source_ids: z.array(z.string()),
    moved: z
      .array(z.object({ type: z.string(), count: z.int() }))
      .describe('The records whose links move to the target'),
    dropped: z
      .array(z.object({ source_id: z.string(), field: z.string(), value: z.unknown().optional() }))
      .describe('Values that the target has no room for. An undo restores them'),
    total_dropped: z.int(),
  }),
  template: 'tools/merge_entities',
  plan: (request, { stash, signal }) => planMerge(stash, request, signal),
});
