import { z } from 'zod';
import { type Change, findChange, readHistory, stateOf } from '../../changes/history.js';
import { loadPlan } from '../../changes/plan-store.js';
import { reportOn } from '../../changes/report.js';
import { isUndoable, nextToUndo } from '../../changes/undo.js';
import { invalidArgument } from '../../common/errors.js';
import { cursorFor, pageOf } from '../../common/paging.js';
import { paging } from '../arguments.js';
import type { ToolContext } from '../context.js';
import { listDismissals } from '../duplicates/dismissals.js';
import { judgePlan, previewData } from '../planning/preview.js';
import { Reply } from '../reply.js';
import { defineTool } from '../tool.js';

const CHANGE = z.object({
  change_id: z.string(),
  plan_id: z.string(),
  tool: z.string(),
  started_at: z.string(),
  state: z.enum(['applied', 'unfinished', 'undone', 'partly_undone']),
  undoable: z.boolean(),
  undoes: z.array(z.string()).optional(),
  applied: z.int(),
  conflicts: z.int(),
  failed: z.int(),
  remaining: z.int(),
});

type Page = { limit: number; cursor?: string };

function summarise(change: Change): z.input<typeof CHANGE> {
  const { change_id, plan_id, tool, started_at, undoes } = change.header;
  const { applied, conflicts, failed, remaining } = change;
  return {
    change_id,
    plan_id,
    tool,
    started_at,
    state: stateOf(change),
    undoable: isUndoable(change),
    undoes,
    applied,
    conflicts,
    failed,
    remaining,
  };
}

async function showPlan(context: ToolContext, planId: string, { limit, cursor }: Page): Promise<Reply> {
  const plan = loadPlan(context.workspace, planId);
  const data = await previewData(context, plan, await judgePlan(context, plan), {
    at: cursorFor(plan.id, cursor),
    limit,
  });
  const change = readHistory(context.workspace).find(({ header }) => header.plan_id === plan.id);
  return new Reply({ data: { ...data, change: change && summarise(change) }, template: 'plans/preview' });
}

function showChange({ workspace }: ToolContext, changeId: string, { limit, cursor }: Page): Reply {
  const change = findChange(readHistory(workspace), changeId);
  const { problems, created, files } = reportOn(loadPlan(workspace, change.header.plan_id), change.journal);
  const entries = [
    ...problems.map((problem) => ({ problem })),
    ...files.map((file) => ({ file })),
    ...created.map((entity) => ({ entity })),
  ];
  const { items, next_cursor } = pageOf(entries, cursorFor(change.header.change_id, cursor), limit);
  const data = {
    change: summarise(change),
    problems: items.flatMap((entry) => ('problem' in entry ? entry.problem : [])),
    files: items.flatMap((entry) => ('file' in entry ? entry.file : [])),
    created: items.flatMap((entry) => ('entity' in entry ? entry.entity : [])),
    next_cursor,
  };
  return new Reply({ data, template: 'tools/list_changes_one' });
}

export const listChangesTool = defineTool({
  name: 'list_changes',
  category: 'query',
  description:
    'The undo stack, newest first. With plan_id: every value before and after. With change_id: conflicts, failures, new ids and files. With dismissals: pairs marked "not the same".',
  input: z.object({
    plan_id: z.string().optional(),
    change_id: z.string().optional(),
    dismissals: z.boolean().optional(),
    ...paging(50, 200),
  }),
  output: z.object({
    total: z.int(),
    changes: z.array(CHANGE),
    next_undo: z.string().nullable(),
    next_cursor: z.string().nullable(),
  }),
  template: 'tools/list_changes',
  async run({ plan_id, change_id, dismissals, ...page }, context) {
    if ([plan_id, change_id, dismissals].filter(Boolean).length > 1) {
      throw invalidArgument('plan_id, change_id and dismissals each ask for a different list.', 'Give one of them.');
    }
    const planId = plan_id ?? /^(plan-\w+)\./.exec(page.cursor ?? '')?.[1];
    if (planId) return showPlan(context, planId, page);
    if (dismissals) return listDismissals(context, page);
    if (change_id) return showChange(context, change_id, page);
    const history = readHistory(context.workspace);
    const changes = history.filter(({ wrote, unfinished }) => wrote || unfinished).reverse();
    const { items, next_cursor } = pageOf(changes.map(summarise), cursorFor('changes', page.cursor), page.limit);
    return {
      total: changes.length,
      changes: items,
      next_undo: nextToUndo(history)?.header.change_id ?? null,
      next_cursor,
    };
  },
});
