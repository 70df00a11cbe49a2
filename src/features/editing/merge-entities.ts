import { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import { atomicArgument, id, idList } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { MERGED_TYPES, planMerges } from './merging/plan-merge.js';

const MOST_SOURCES = 50;
const MOST_MERGES = 500;

const MERGE = z.strictObject({ source_ids: idList(1, MOST_SOURCES), target_id: id });

export const mergeEntitiesTool = defineModifyTool({
  name: 'merge_entities',
  description:
    'Merge duplicates into the target, which gains their links, names as aliases, stash ids and whatever fields it lacks; the rest is listed as dropped. merges: many at once. Undoable. force: merge performers whose facts (birthdate, stash ids…) disagree.',
  example: { type: 'studio', source_ids: ['2'], target_id: '1' },
  input: z.object({
    type: z.enum(MERGED_TYPES).describe('The kind of entity'),
    source_ids: MERGE.shape.source_ids.optional().describe('The entities that go'),
    target_id: MERGE.shape.target_id.optional().describe('The entity that stays'),
    merges: z.array(MERGE).max(MOST_MERGES).optional().describe('Many merges, as one plan'),
    force: z
      .boolean()
      .optional()
      .describe('Merge performers that seem to differ, or drop values that cannot be carried'),
    atomic: atomicArgument,
  }),
  output: z.object({
    type: z.enum(MERGED_TYPES),
    target_id: z.string().optional().describe('With source_ids, where the plan is one merge'),
    source_ids: z.array(z.string()).optional(),
    total_merges: z.int().optional(),
    moved: z
      .array(z.object({ type: z.string(), count: z.int() }))
      .describe('The records whose links move to the target'),
    dropped: z
      .array(z.object({ source_id: z.string(), field: z.string(), value: z.unknown().optional() }))
      .describe('Values that the target has no room for. An undo restores them'),
    total_dropped: z.int(),
  }),
  template: 'tools/merge_entities',
  plan({ source_ids, target_id, merges = [], ...options }, { stash, signal }) {
    const single = source_ids && target_id ? [{ source_ids, target_id }] : [];
    if (merges.length > 0 ? source_ids || target_id : single.length === 0)
      throw invalidArgument('Give source_ids and target_id, or else merges.', 'Each of merges holds those two.');
    return planMerges(stash, { ...options, merges: [...single, ...merges] }, signal);
  },
});
