import { changeIdOf } from '../../changes/journal.js';
import { filesDeletedBy, type Plan, stepsOf } from '../../changes/plan.js';
import { listPlanIds, loadPlan } from '../../changes/plan-store.js';
import { AppError, invalidArgument } from '../../common/errors.js';
import { sum, unique } from '../../common/lists.js';
import type { ResolveDetails } from '../../features/duplicates/index.js';
import { hasApproval } from '../../toolkit/approvals.js';
import type { Services, ToolContext } from '../../toolkit/context.js';
import { judgePlan, previewOf, renderNotes, summaryOf } from '../../toolkit/plans/preview.js';
import { resolveDetailsOf } from '../decisions.js';
import { hasStarted, type ReviewSession, refusalOf } from '../session.js';
import { onPage, pagerFor } from './pager.js';

const ROWS_ON_A_PAGE = 100;

type Outline = { id: string; tool: string; created_at: string; file_count: number; bytes: number };

function outlineOf({ id, tool, created_at, items }: Plan): Outline {
  const files = stepsOf(items).flatMap(filesDeletedBy);
  return { id, tool, created_at, file_count: files.length, bytes: sum(files.map(({ size }) => size)) };
}

/** A plan never changes, and may be megabytes long, so each is read once. */
function outlines({ workspace }: Services): (id: string) => Outline | undefined {
  const known = new Map<string, Outline | undefined>();
  return (id) => {
    try {
      if (!known.has(id)) known.set(id, outlineOf(loadPlan(workspace, id)));
    } catch (error) {
      // It has been dropped meanwhile, or is damaged. Either way nobody can apply it.
      if (!(error instanceof AppError)) throw error;
    }
    return known.get(id);
  };
}

/** The plans that would delete files and have not run, newest first. */
export function waitingPlans(services: Services): Outline[] {
  return listPlanIds(services.workspace.stateFolder)
    .filter((id) => !hasStarted(services, id))
    .flatMap((id) => services.use(outlines)(id) ?? [])
    .filter(({ file_count }) => file_count > 0);
}

/** The merges of a plan, and the dismissals beside them, are the most that one page shows. */
export function idsIn(query: URLSearchParams): string[] {
  const ids = unique(query.getAll('id'));
  if (ids.length === 1 || ids.length === 2) return ids;
  throw invalidArgument('That address names no plan, or too many.', 'Follow one of the links above.');
}

/** The page offers the purge with a button, where this note names a tool. */
export function notesOf(context: ToolContext, { notes = [] }: Plan): string[] {
  return renderNotes(
    context,
    notes.filter(({ note }) => note !== 'spares_stay'),
  );
}

function mergesOf({ groups, reclaimable_bytes }: ResolveDetails, query: URLSearchParams): object {
  // Those that were accepted in spite of a hold come first.
  const planned = groups
    .filter(({ in_plan }) => in_plan)
    .sort((a, b) => Number(b.verdict === 'review') - Number(a.verdict === 'review'));
  const pager = pagerFor(query, planned.length, ROWS_ON_A_PAGE);
  return { pager, merges: onPage(planned, pager), reclaimable_bytes };
}

async function previewFor(context: ToolContext, plan: Plan, query: URLSearchParams): Promise<object> {
  const verdict = await judgePlan(context, plan);
  const rowsAt = (offset: number, limit: number): ReturnType<typeof previewOf> =>
    previewOf(context, plan, verdict, { at: { source: plan.id, offset }, limit, whole: true });
  const { total_changes, irreversible, arguments: brief } = await rowsAt(0, 0);
  const pager = pagerFor(query, total_changes, ROWS_ON_A_PAGE);
  const byGroup = query.has('values') ? undefined : resolveDetailsOf(plan);
  return {
    ...outlineOf(plan),
    ...(byGroup ? mergesOf(byGroup, query) : { pager, rows: (await rowsAt(pager.first - 1, ROWS_ON_A_PAGE)).changes }),
    ...{ irreversible, brief, given: plan.arguments, data: plan.data, left_alone: plan.left_alone },
    items: plan.items.length,
    summary: summaryOf(context, plan, plan.data),
    notes: notesOf(context, plan),
    refusal: verdict.refusal ?? refusalOf(context, 'apply'),
    is_held_call: plan.held_call,
    is_approved: hasApproval(context.workspace.stateFolder, plan.id),
    change_id: hasStarted(context, plan.id) ? changeIdOf(plan.id) : undefined,
  };
}

export async function planView(session: ReviewSession, query: URLSearchParams, context: ToolContext): Promise<object> {
  const stored = idsIn(query).map((id) => loadPlan(context.workspace, id));
  const plans = await Promise.all(stored.map((plan) => previewFor(context, plan, query)));
  const ids = stored.map(({ id }) => id);
  for (const id of ids) session.previewed.add(id);
  const isOfGroups = stored.some(({ tool }) => tool === 'smart_resolve' || tool === 'dismiss_duplicates');
  session.decisions.refresh();
  return { plans, ids, withdrawn: isOfGroups ? session.decisions.entries.filter(({ notice }) => notice).length : 0 };
}
