// The person's answers to a preview. Only `apply` writes to Stash, and only through apply_plan.
import { z } from 'zod';
import { declineOf, release } from '../../changes/declines.js';
import { changeIdOf, Journal } from '../../changes/journal.js';
import type { Item, Plan } from '../../changes/plan.js';
import { deletePlan, isPlanId, loadPlan, savePlan } from '../../changes/plan-store.js';
import { reportOn } from '../../changes/report.js';
import { AppError, invalidArgument } from '../../common/errors.js';
import { notePersonsNo, notePersonsYes, takeBackNo } from '../../features/duplicates/index.js';
import { withLock } from '../../storage/lock.js';
import { type Ask, grantApproval, spendApproval } from '../../toolkit/approvals.js';
import type { ToolContext } from '../../toolkit/context.js';
import { judgePlan } from '../../toolkit/plans/preview.js';
import { asError, hasStarted, isOvertaken, type ReviewSession, requireAbility, searchAfterChange } from '../session.js';
import { itemsLeftOut, narrowedTo, ticksDigest } from '../views/deletions.js';
import { type Action, addressOf, aside, type Next, task } from './action.js';

const PLAN_ID = z.string().refine(isPlanId);
const PLAN = z.object({ plan_id: PLAN_ID });
/** Files that an undo has brought back are kept under the id of its change. */
const DECLINED = z.object({ plan_id: z.string().refine((id) => isPlanId(id.replace(/^change-/, 'plan-'))) });
/** The box beside the button that deletes files. */
const TICK = { ticked: z.boolean().optional() };
const APPLY = z.object({ plan_ids: z.array(PLAN_ID).min(1).max(2), seen: z.string().optional(), ...TICK });

function requirePreviewed({ services, previewed }: ReviewSession, planIds: readonly string[]): void {
  requireAbility(services, 'apply');
  if (!planIds.every((id) => previewed.has(id)))
    throw new AppError('not_previewed', 'Only a plan whose preview is on the page can be applied.', 'Reload the page.');
}

async function requireTick(context: ToolContext, plan: Plan, ticked = false): Promise<void> {
  if (declineOf(context.workspace.stateFolder, plan.id)?.given_in === 'review')
    throw new AppError('declined', 'You have declined this plan.', 'You can take that back under Waiting.');
  const { refusal, needsPerson } = await judgePlan(context, plan);
  if (refusal) throw asError(refusal);
  if (needsPerson && !ticked)
    throw invalidArgument('This plan deletes files, and its box is not ticked.', 'Tick the box, then approve.');
}

async function decline(context: ToolContext, plan: Plan, items: readonly Item[]): Promise<void> {
  await notePersonsNo(context, plan, items);
  spendApproval(context.workspace.stateFolder, plan.id);
}

/** A plan for the ticked files alone. To leave a file of an assistant's plan unticked is to decline its deletion. */
async function tickedPartOf(session: ReviewSession, context: ToolContext, plan: Plan, seen?: string): Promise<Plan> {
  const leftOut = itemsLeftOut(session, plan);
  if ((seen ?? ticksDigest([])) !== ticksDigest(leftOut))
    throw new AppError('not_previewed', 'The ticks have been changed in another tab.', 'Reload the page.');
  if (leftOut.length === 0) return plan;
  const isLeftOut = new Set(leftOut);
  const items = plan.items.filter((item) => !isLeftOut.has(item));
  if (items.length === 0) throw invalidArgument('No file is ticked.', 'Tick those that may go.');
  if (plan.id === session.proposed && !hasStarted(context, plan.id)) deletePlan(context.workspace.stateFolder, plan.id);
  else await decline(context, plan, leftOut);
  return savePlan(context.workspace, { tool: plan.tool, arguments: plan.arguments }, narrowedTo(plan, items));
}

async function run(session: ReviewSession, context: ToolContext, plan: Plan): Promise<void> {
  const { signal, progress } = context;
  const ask: Ask = async ({ subject }) => (subject === plan.id ? 'accept' : 'no_answer');
  await notePersonsYes(context, plan);
  const { error } = (await context.call('apply_plan', { plan_id: plan.id }, { signal, progress, ask })).envelope;
  if (hasStarted(context, plan.id)) session.previewed.delete(plan.id);
  if (error) session.faults.set(plan.id, error);
  else session.faults.delete(plan.id);
}

async function apply(session: ReviewSession, body: z.output<typeof APPLY>, context: ToolContext): Promise<Next> {
  requirePreviewed(session, body.plan_ids);
  if (body.plan_ids.some((id) => isOvertaken(session, id))) return { go: addressOf('plan', body.plan_ids) };
  const plans: Plan[] = [];
  for (const id of body.plan_ids) {
    const plan = loadPlan(context.workspace, id);
    // A held call is the assistant's to run: here its answer would be lost.
    if (plan.held_call) throw invalidArgument('That plan changes nothing.', 'Approve it, and let the assistant go on.');
    await requireTick(context, plan, body.ticked);
    plans.push(await tickedPartOf(session, context, plan, body.seen));
  }
  // The dismissals come second in a preview. They take no time and run first, so that Stop never leaves them out.
  for (const plan of plans.toReversed()) await run(session, context, plan);

  const ids = plans.map(({ id }) => id);
  const fault = session.faults.get(ids[0] ?? '');
  if (fault && !ids.some((id) => hasStarted(context, id))) throw asError(fault);
  await searchAfterChange(session, context);
  return { go: addressOf('change', ids) };
}

/** A run that is under way reads the decline before each deletion. Once it has ended, its journal says what went. */
async function declinePlan(
  session: ReviewSession,
  { plan_id }: z.output<typeof PLAN>,
  context: ToolContext,
): Promise<Next> {
  requireAbility(context, 'apply');
  const { stateFolder } = context.workspace;
  const plan = loadPlan(context.workspace, plan_id);
  await decline(context, plan, plan.items);
  if (hasStarted(context, plan_id)) {
    const journal = await withLock(stateFolder, context, async () => Journal.open(stateFolder, changeIdOf(plan_id)));
    const gone = journal ? reportOn(plan, journal).files.filter(({ outcome }) => outcome === 'deleted') : [];
    release(stateFolder, { fileIds: gone.map(({ file_id }) => file_id) });
  }
  session.previewed.delete(plan_id);
  return { go: addressOf('plan', [plan_id]) };
}

export const APPLYING: Record<string, Action> = {
  apply: task(APPLY, apply),
  approve: task(PLAN.extend(TICK), async (session, { plan_id, ticked }, context) => {
    requirePreviewed(session, [plan_id]);
    await requireTick(context, loadPlan(context.workspace, plan_id), ticked);
    await takeBackNo(context, plan_id);
    grantApproval(context.workspace.stateFolder, plan_id);
    return { go: addressOf('plan', [plan_id]) };
  }),
  decline: aside(PLAN, declinePlan),
  take_back_decline: task(DECLINED, async (_session, { plan_id }, context) => {
    requireAbility(context, 'apply');
    await takeBackNo(context, plan_id);
    return { go: 'waiting' };
  }),
};
