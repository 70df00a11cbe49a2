import { finishedReport } from '../../changes/apply.js';
import { declineOf } from '../../changes/declines.js';
import { changeIdOf } from '../../changes/journal.js';
import type { Plan } from '../../changes/plan.js';
import { isPlanId, loadPlan } from '../../changes/plan-store.js';
import { readSummary } from '../../changes/summaries.js';
import { invalidArgument } from '../../common/errors.js';
import { objectsIn } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import { pictureDetailsOf, type ResolveDetails } from '../../features/duplicates/index.js';
import { hasApproval } from '../../toolkit/approvals.js';
import type { ToolContext } from '../../toolkit/context.js';
import { deletesFiles } from '../../toolkit/guard.js';
import { judgePlan, previewOf, renderNotes, summaryOf } from '../../toolkit/plans/preview.js';
import { resolveDetailsOf } from '../groups/group-list.js';
import { hasStarted, isOvertaken, planIfThere, type ReviewSession, refusalOf } from '../session.js';
import { errorForPerson } from '../words.js';
import { answerFor, type Deletion, itemsLeftOut, readDeletions, tickableIn } from './deletions.js';
import { onPage, pagerFor } from './pager.js';
import { pictureGroupsOf } from './pictures.js';
import { readSubjects } from './subjects.js';
import { sectionsOf } from './values.js';

const ROWS_ON_A_PAGE = 100;

/** The merges of a plan, and the dismissals beside them, are the most that one page shows. */
export function idsIn(query: URLSearchParams): string[] {
  const ids = unique(query.getAll('id').map((id) => id.replace(/^change-/, 'plan-')));
  if ((ids.length === 1 || ids.length === 2) && ids.every(isPlanId)) return ids;
  throw invalidArgument('That address names no plan, or too many.', 'Follow one of the links above.');
}

/** The page has a link for the spare files, where this note names a tool. */
export function notesOf(context: ToolContext, plan: Plan | undefined): string[] {
  return renderNotes(
    context,
    plan?.notes?.filter(({ note }) => note !== 'spares_stay' && note !== 'pictures_stay'),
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

async function deletionsOf(
  session: ReviewSession,
  context: ToolContext,
  plan: Plan,
  all: readonly Deletion[],
  query: URLSearchParams,
): Promise<object> {
  const pager = pagerFor(query, all.length, ROWS_ON_A_PAGE);
  const shown = onPage(all, pager);
  const subjectOf = await readSubjects(
    context,
    shown.map(({ item }) => item),
  );
  const leftOut = new Set(itemsLeftOut(session, plan));
  const accepted = new Map(objectsIn(plan.data?.accepted).map((spare) => [spare.file_id, spare]));
  return {
    pager,
    has_ticks: tickableIn(plan).length > 1 || session.unticked.has(plan.id),
    deletions: shown.map(({ item, ...deletion }) => ({
      ...deletion,
      subject: subjectOf(item),
      is_ticked: deletion.state === 'going' && !leftOut.has(item),
      reasons: accepted.get(deletion.goes.id)?.reasons ?? [],
      explanation: plan.data?.type && accepted.get(deletion.goes.id)?.explanation,
    })),
  };
}

/** What has become of a plan. It needs no plan file. */
function fateOf(context: ToolContext, id: string): object {
  const decline = declineOf(context.workspace.stateFolder, id);
  const change_id = hasStarted(context, id) ? changeIdOf(id) : undefined;
  if (decline?.given_in !== 'review') return { id, change_id };
  const declined = {
    at: decline.declined_at,
    kept: decline.kept.length,
    deleted: readSummary(context.workspace, changeIdOf(id))?.deleted.files ?? 0,
  };
  return { id, change_id, tool: decline.tool, declined };
}

async function previewFor(
  session: ReviewSession,
  context: ToolContext,
  plan: Plan,
  query: URLSearchParams,
): Promise<object> {
  const verdict = await judgePlan(context, plan);
  const rowsAt = (offset: number, limit: number): ReturnType<typeof previewOf> =>
    previewOf(context, plan, verdict, { at: { source: plan.id, offset }, limit, whole: true });
  const { total_changes, arguments: brief } = await rowsAt(0, 0);
  const deletions = await readDeletions(context, plan.items);
  // The bar says what the deletion comes to, and follows the ticks.
  const irreversible = renderNotes(
    context,
    plan.irreversible.filter(({ note }) => note !== 'files_deleted'),
  );
  const bodyOf = async (): Promise<object> => {
    const merges = resolveDetailsOf(plan);
    const pictures = pictureDetailsOf(plan);
    if (pictures && !query.has('values')) return pictureGroupsOf(context, pictures, query);
    if (merges && !query.has('values')) return mergesOf(merges, query);
    if (deletesFiles(plan) && !query.has('values')) return deletionsOf(session, context, plan, deletions, query);
    const pager = pagerFor(query, total_changes, ROWS_ON_A_PAGE);
    return {
      pager,
      sections: await sectionsOf(context, plan, (await rowsAt(pager.first - 1, ROWS_ON_A_PAGE)).changes),
    };
  };
  const refusal = verdict.refusal ?? refusalOf(context, 'apply');
  const byLabel = new Map(plan.items.map((item) => [item.label, item]));
  const subjectOf = await readSubjects(
    context,
    (plan.left_alone ?? []).flatMap(({ item }) => byLabel.get(item) ?? []),
  );
  return {
    ...(await bodyOf()),
    ...fateOf(context, plan.id),
    ...{ irreversible, brief, tool: plan.redo ? 'redo' : plan.tool, created_at: plan.created_at },
    left_alone: plan.left_alone?.map((entry) => {
      const item = byLabel.get(entry.item);
      return { ...entry, subject: item && subjectOf(item) };
    }),
    items: plan.items.length,
    staying: plan.data?.type ? 0 : plan.data?.skipped_count,
    // An undo's summary is its ids, and the list of deletions says all that a purge's would.
    summary: plan.undoes || tickableIn(plan).length > 0 ? '' : summaryOf(context, plan, plan.data),
    notes: notesOf(context, plan),
    refusal: refusal && errorForPerson(context, refusal),
    answer: deletions.length > 0 ? answerFor(session, plan, deletions) : undefined,
    is_own: plan.id === session.proposed || session.drafted.has(plan.id),
    is_finished: finishedReport(context.workspace, plan) !== undefined,
    is_held_call: plan.held_call,
    is_approved: hasApproval(context.workspace.stateFolder, plan.id),
  };
}

export async function planView(session: ReviewSession, query: URLSearchParams, context: ToolContext): Promise<object> {
  const ids = idsIn(query);
  const plans = ids.map(async (id) => {
    const hasFate = hasStarted(context, id) || declineOf(context.workspace.stateFolder, id);
    const plan = hasFate ? planIfThere(context, id) : loadPlan(context.workspace, id);
    if (!plan) return { ...fateOf(context, id), is_dropped: true };
    const preview = await previewFor(session, context, plan, query);
    session.previewed.add(id);
    return preview;
  });
  const isOfGroups = ids.some((id) => session.drafted.has(id));
  return {
    ids,
    plans: await Promise.all(plans),
    is_overtaken: ids.some((id) => isOvertaken(session, id)),
    withdrawn: isOfGroups ? session.groups.entries.filter(({ notice }) => notice).length : 0,
  };
}
