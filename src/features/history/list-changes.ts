import { z } from 'zod';
import { type Change, findChange, readHistory, stateOf } from '../../changes/history.js';
import { loadPlan } from '../../changes/plan-store.js';
import { reportOn } from '../../changes/report.js';
import { isRedoable, isUndoable, itemsOf, nextToUndo } from '../../changes/undo.js';
import { invalidArgument } from '../../common/errors.js';
import type { JsonObject } from '../../common/json.js';
import { groupBy, sum } from '../../common/lists.js';
import { id, paging } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { cursorFor, pageFrom, pageOf } from '../../toolkit/paging.js';
import { judgePlan, previewData } from '../../toolkit/plans/preview.js';
import { Reply } from '../../toolkit/reply.js';
import { defineTool } from '../../toolkit/tool.js';
import { listDismissals, showPastMerges } from '../duplicates/index.js';

const SCENES_PER_ITEM = 100;

const CHANGE = z.object({
  change_id: z.string(),
  plan_id: z.string(),
  tool: z.string(),
  started_at: z.string(),
  state: z.enum(['applied', 'unfinished', 'undone', 'partly_undone']),
  undoable: z.boolean(),
  redoable: z.boolean().describe('An undo: undo with its change_id applies the change again'),
  redo: z.boolean().optional(),
  undoes: z.array(z.string()).optional(),
  applied: z.int(),
  conflicts: z.int(),
  failed: z.int(),
  remaining: z.int(),
  freed_bytes: z.number().describe('Files that are gone for good'),
  trashed_bytes: z.number().describe('Files that went to the trash, and were not brought back'),
  trash: z.string().optional(),
});

const TOTALS = z.object({
  changes: z.int().describe('Undos and redos aside'),
  undone: z.int().describe('Those of them that have been undone since'),
  by_tool: z.array(z.object({ tool: z.string(), changes: z.int(), applied: z.int() })),
  files_deleted: z.int(),
  freed_bytes: z.number(),
  trashed_bytes: z.number(),
});

type Page = { limit: number; cursor?: string };

function summarise(change: Change): z.input<typeof CHANGE> {
  const { change_id, plan_id, tool, started_at, undoes, redo } = change.header;
  const { applied, conflicts, failed, remaining } = change;
  const { freed, trashed } = filesOf(change);
  return {
    change_id,
    plan_id,
    tool,
    started_at,
    state: stateOf(change),
    undoable: isUndoable(change),
    redoable: isRedoable(change),
    redo,
    undoes,
    applied,
    conflicts,
    failed,
    remaining,
    freed_bytes: freed,
    trashed_bytes: trashed,
    ...(trashed > 0 && { trash: String(change.deleted.trash) }),
  };
}

/** A file in the trash frees nothing, and one that an undo has brought back is not deleted. */
function filesOf({ direction, deleted, family }: Change): { files: number; freed: number; trashed: number } {
  const back = direction === 'do' && deleted.files > 0 ? family.map(({ restored }) => restored) : [];
  const files = Math.max(deleted.files - sum(back.map((each) => each.files)), 0);
  const bytes = Math.max(deleted.bytes - sum(back.map((each) => each.bytes)), 0);
  return deleted.trash === null ? { files, freed: bytes, trashed: 0 } : { files, freed: 0, trashed: bytes };
}

function totalsOf(all: readonly Change[]): z.input<typeof TOTALS> {
  const changes = all.filter(({ direction }) => direction === 'do');
  const deleted = changes.map(filesOf);
  return {
    changes: changes.length,
    undone: changes.filter((change) => stateOf(change) === 'undone').length,
    by_tool: [...groupBy(changes, ({ header }) => header.tool)].map(([tool, own]) => ({
      tool,
      changes: own.length,
      applied: sum(own.map(({ applied }) => applied)),
    })),
    files_deleted: sum(deleted.map(({ files }) => files)),
    freed_bytes: sum(deleted.map(({ freed }) => freed)),
    trashed_bytes: sum(deleted.map(({ trashed }) => trashed)),
  };
}

/** A resolve's arguments say little. */
function askedFor({ header, asked }: Change): JsonObject {
  return header.undoes || header.tool === 'smart_resolve' ? {} : asked;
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
    ...itemsOf(workspace, change).map((item) => ({
      item: { ...item, scene_ids: item.scene_ids.slice(0, SCENES_PER_ITEM) },
    })),
  ];
  const { items, next_cursor } = pageOf(entries, cursorFor(change.header.change_id, cursor), limit);
  const data = {
    change: summarise(change),
    problems: items.flatMap((entry) => ('problem' in entry ? entry.problem : [])),
    files: items.flatMap((entry) => ('file' in entry ? entry.file : [])),
    created: items.flatMap((entry) => ('entity' in entry ? entry.entity : [])),
    items: items.flatMap((entry) => ('item' in entry ? entry.item : [])),
    next_cursor,
  };
  return new Reply({ data, template: 'tools/list_changes_one' });
}

export const listChangesTool = defineTool({
  name: 'list_changes',
  category: 'query',
  description:
    'The undo stack, newest first, with today\'s totals. With plan_id: every value before and after. With change_id: conflicts, failures, new ids and files. With scene_id: why a resolve kept it or merged it away, and how to choose otherwise. With dismissals: pairs marked "not the same".',
  example: { limit: 10 },
  input: z.object({
    plan_id: z.string().optional().describe('Show this plan'),
    change_id: z.string().optional().describe('Show this change'),
    scene_id: id.optional().describe("Show this scene's merges"),
    dismissals: z.boolean().optional().describe('List the dismissed pairs'),
    ...paging(50, 200),
  }),
  output: z.object({
    total: z.int(),
    changes: z.array(CHANGE.extend({ arguments: z.looseObject({}).describe('The short ones') })),
    totals: TOTALS.describe('Of all the changes that are kept'),
    today: TOTALS.extend({ since: z.string() }).describe("Since midnight on the server's clock"),
    now: z.string(),
    next_undo: z.string().nullable(),
    next_cursor: z.string().nullable(),
  }),
  template: 'tools/list_changes',
  async run({ plan_id, change_id, scene_id, dismissals, ...page }, context) {
    if ([plan_id, change_id, scene_id, dismissals].filter(Boolean).length > 1) {
      throw invalidArgument(
        'plan_id, change_id, scene_id and dismissals each ask for a different list.',
        'Give one of them.',
      );
    }
    const planId = plan_id ?? /^(plan-\w+)\./.exec(page.cursor ?? '')?.[1];
    if (planId) return showPlan(context, planId, page);
    if (dismissals) return listDismissals(context, page);
    if (scene_id) return showPastMerges(context, scene_id);
    if (change_id) return showChange(context, change_id, page);
    const history = readHistory(context.workspace);
    const changes = history.filter(({ wrote, unfinished }) => wrote || unfinished).reverse();
    const at = cursorFor('changes', page.cursor);
    const shown = changes
      .slice(at.offset, at.offset + page.limit)
      .map((change) => ({ ...summarise(change), arguments: askedFor(change) }));
    const { items, next_cursor } = pageFrom(shown, at, changes.length);
    const since = new Date(new Date().setHours(0, 0, 0, 0)).toISOString();
    return {
      total: changes.length,
      changes: items,
      totals: totalsOf(changes),
      today: { since, ...totalsOf(changes.filter(({ header }) => header.started_at >= since)) },
      now: new Date().toISOString(),
      next_undo: nextToUndo(history)?.header.change_id ?? null,
      next_cursor,
    };
  },
});
