import { type Change, findChange, readHistory, stateOf } from '../../changes/history.js';
import type { Plan } from '../../changes/plan.js';
import { loadPlan } from '../../changes/plan-store.js';
import { reportOn } from '../../changes/report.js';
import { isRedoable, isUndoable, itemsOf } from '../../changes/undo.js';
import { readTrashPath } from '../../stash/capabilities.js';
import type { ToolContext } from '../../toolkit/context.js';
import { resolveDetailsOf } from '../decisions.js';
import { type ReviewSession, requireAbility } from '../session.js';
import { onPage, pagerFor } from './pager.js';
import { idsIn, notesOf } from './plans.js';

const ROWS_ON_A_PAGE = 100;

function outlineOf(change: Change): object {
  const { header, applied, conflicts, failed, remaining } = change;
  const { change_id, plan_id, started_at } = header;
  const tool = change.direction === 'redo' ? 'redo' : header.tool;
  return {
    ...{ change_id, plan_id, tool, started_at, applied, conflicts, failed, remaining },
    state: stateOf(change),
    is_undoable: isUndoable(change),
    is_redoable: isRedoable(change),
  };
}

export function historyView({ services }: ReviewSession, query: URLSearchParams): object {
  requireAbility(services, 'history');
  const changes = readHistory(services.workspace)
    .filter(({ wrote, unfinished }) => wrote || unfinished)
    .reverse();
  const pager = pagerFor(query, changes.length, ROWS_ON_A_PAGE);
  return { pager, changes: onPage(changes, pager).map(outlineOf) };
}

function isPurged({ workspace }: ToolContext, { header }: Change, history: readonly Change[]): boolean {
  return history
    .filter((later) => later.header.tool === 'purge_files' && later.header.sequence > header.sequence)
    .filter(({ applied }) => applied > 0)
    .some((purge) => loadPlan(workspace, purge.header.plan_id).arguments.change_id === header.change_id);
}

/** The items of a change that can be undone or redone one by one, each with its group where it is a merge. */
function partsOf({ workspace }: ToolContext, change: Change, plan: Plan): object[] {
  const planned = resolveDetailsOf(plan)?.groups.filter(({ in_plan }) => in_plan) ?? [];
  const copies = new Map(plan.items.map(({ label }, index) => [label, planned[index]?.copies]));
  const items = change.header.undo === 'none' ? [] : itemsOf(workspace, change);
  const parts = items.filter(({ scene_ids }) => scene_ids.length > 0);
  return parts.length > 1 ? parts.map((part) => ({ ...part, copies: copies.get(part.label) })) : [];
}

export async function changeView(
  { faults }: ReviewSession,
  query: URLSearchParams,
  context: ToolContext,
): Promise<object> {
  const history = readHistory(context.workspace);
  const changes = idsIn(query).map(async (id) => {
    const change = findChange(history, id);
    const plan = loadPlan(context.workspace, change.header.plan_id);
    const { problems, files, created, freed_bytes } = reportOn(plan, change.journal);
    const parts = partsOf(context, change, plan);
    const rows = Math.max(problems.length, files.length, created.length, parts.length);
    const pager = pagerFor(query, rows, ROWS_ON_A_PAGE);
    const resolve = resolveDetailsOf(plan);
    const hasSpares =
      resolve && change.applied > 0 && stateOf(change) !== 'undone' && !isPurged(context, change, history);
    return {
      ...outlineOf(change),
      ...{ pager, problems: onPage(problems, pager), deleted: onPage(files, pager), created: onPage(created, pager) },
      parts: onPage(parts, pager),
      freed_bytes,
      trash: freed_bytes > 0 ? await readTrashPath(context.stash).catch(() => undefined) : undefined,
      spare_bytes: hasSpares ? resolve.reclaimable_bytes : 0,
      notes: notesOf(context, plan),
      fault: faults.get(plan.id),
    };
  });
  return { changes: await Promise.all(changes) };
}
