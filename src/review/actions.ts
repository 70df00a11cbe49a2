import { z } from 'zod';
import { deletePlan, loadPlan } from '../changes/plan-store.js';
import { AppError, invalidArgument, reportError } from '../common/errors.js';
import type { Work } from '../common/work.js';
import { type Ask, grantApproval, spendApproval } from '../toolkit/approvals.js';
import type { ToolContext } from '../toolkit/context.js';
import { judgePlan } from '../toolkit/plans/preview.js';
import { CHOICES, digestOf, type Entry } from './decisions.js';
import type { View } from './html.js';
import { planDecisions } from './plan-decisions.js';
import { asError, hasStarted, type ReviewSession, requireAbility, runTask } from './session.js';
import { decisionViews } from './views/groups.js';

/** What the page's script does next: go to an address, or put parts in place of those with the same ids. */
export type Next = { go?: string; parts?: View[] };

type Action = (session: ReviewSession, body: unknown, progress: Work['progress']) => Promise<Next>;

const GROUP = { group: z.string(), seen: z.string() };
const PLAN = z.object({ plan_id: z.string() });

function parsed<Shape extends z.ZodType>(shape: Shape, body: unknown): z.output<Shape> {
  const { data, success } = shape.safeParse(body);
  if (success) return data;
  throw invalidArgument('That is not a request that this page makes.', 'Reload the page.');
}

function task<Shape extends z.ZodType>(
  shape: Shape,
  run: (session: ReviewSession, body: z.output<Shape>, context: ToolContext) => Promise<Next>,
): Action {
  return (session, body, progress) =>
    runTask(session, progress, async (context) => run(session, parsed(shape, body), context));
}

function addressOf(page: 'plan' | 'change', ids: readonly string[]): string {
  return `${page}?${ids.map((id) => `id=${id}`).join('&')}`;
}

/** A tab that shows an older state of the group gets the present one, and decides nothing. */
async function decide(
  session: ReviewSession,
  { group, seen }: { group: string; seen: string },
  change: (entry: Entry) => Promise<void>,
): Promise<Next> {
  const entry = session.decisions.find(group);
  if (seen === digestOf(entry.report)) await change(entry);
  else entry.notice = 'changed';
  return { parts: decisionViews(session, entry) };
}

/** Has a tool make its plan, and leads to the preview. */
async function propose(session: ReviewSession, context: ToolContext, tool: string, args: object): Promise<Next> {
  const { signal, progress } = context;
  const { data, error } = (await context.call(tool, { ...args, dry_run: true }, { signal, progress })).envelope;
  if (typeof data?.plan_id === 'string') {
    // The one before was not taken up, and would stay in the list of waiting plans.
    if (session.proposed && !hasStarted(context, session.proposed))
      deletePlan(context.workspace.stateFolder, session.proposed);
    session.proposed = data.plan_id;
    return { go: addressOf('plan', [data.plan_id]) };
  }
  if (error) throw asError(error);
  return { parts: [{ template: 'parts/nothing', variables: { data, given: args } }] };
}

function requirePreviewed({ services, previewed }: ReviewSession, planIds: readonly string[]): void {
  requireAbility(services, 'apply');
  if (!planIds.every((id) => previewed.has(id)))
    throw new AppError('not_previewed', 'Only a plan whose preview is on the page can be applied.', 'Reload the page.');
}

async function searchAgain(session: ReviewSession, context: ToolContext): Promise<void> {
  requireAbility(context, 'search');
  await session.decisions.search(context);
  session.searchFault = undefined;
}

async function apply(
  session: ReviewSession,
  { plan_ids }: { plan_ids: string[] },
  context: ToolContext,
): Promise<Next> {
  requirePreviewed(session, plan_ids);
  const { signal, progress } = context;
  const ran: string[] = [];
  for (const plan_id of plan_ids) {
    // A held call is the agent's to run: here its answer would be lost.
    if (loadPlan(context.workspace, plan_id).held_call)
      throw invalidArgument('That plan changes nothing.', 'Approve it, and let the agent go on.');
    const ask: Ask = async ({ subject }) => (subject === plan_id ? 'accept' : 'no_answer');
    const { error } = (await context.call('apply_plan', { plan_id }, { signal, progress, ask })).envelope;
    const isStarted = hasStarted(context, plan_id);
    if (error && !isStarted && ran.length === 0) throw asError(error);
    session.previewed.delete(plan_id);
    if (isStarted) ran.push(plan_id);
    if (error) {
      session.faults.set(ran.at(-1) ?? plan_id, error);
      break;
    }
    session.faults.delete(plan_id);
  }
  if (session.decisions.details) {
    await searchAgain(session, context).catch((error) => {
      session.searchFault = reportError(error);
    });
  }
  return { go: addressOf('change', ran) };
}

/** Everything that a POST can do, by its path. Only `apply` writes to Stash, and only through apply_plan. */
export const ACTIONS: Record<string, Action> = {
  choose: task(z.object({ ...GROUP, choice: z.enum(CHOICES) }), (session, { choice, ...group }, context) => {
    requireAbility(context, choice === 'leave' ? 'apply' : choice);
    return decide(session, group, async (entry) => {
      const { acceptable, scene_ids } = entry.report;
      if ((choice === 'merge' && !acceptable) || (choice === 'dismiss' && scene_ids.length < 2))
        throw invalidArgument('That cannot be done with this group.', 'Its card says why.');
      Object.assign(entry, { choice, notice: undefined });
    });
  }),
  pick: task(z.object({ ...GROUP, scene_id: z.string() }), (session, { scene_id, ...group }, context) => {
    requireAbility(context, 'merge');
    return decide(session, group, (entry) => session.decisions.pick(context, entry, scene_id));
  }),
  search: task(z.object({}), async (session, _body, context) => {
    await searchAgain(session, context);
    return { go: 'groups' };
  }),
  preview: task(z.object({}), async ({ decisions }, _body, context) => {
    requireAbility(context, 'apply');
    const ids = (await planDecisions(context, decisions)).map(({ id }) => id);
    if (ids.length > 0) return { go: addressOf('plan', ids) };
    return { go: decisions.entries.some(({ notice }) => notice) ? 'groups?show=changed' : 'groups' };
  }),
  purge: task(z.looseObject({}), (session, args, context) => propose(session, context, 'purge_files', args)),
  undo: task(z.object({ change_id: z.string() }), (session, args, context) => propose(session, context, 'undo', args)),
  apply: task(z.object({ plan_ids: z.array(z.string()).min(1).max(2) }), apply),
  approve: task(PLAN, async (session, { plan_id }, context) => {
    requirePreviewed(session, [plan_id]);
    const { refusal } = await judgePlan(context, loadPlan(context.workspace, plan_id));
    if (refusal) throw asError(refusal);
    grantApproval(context.workspace.stateFolder, plan_id);
    return { go: addressOf('plan', [plan_id]) };
  }),
  decline: task(PLAN, async (session, { plan_id }, context) => {
    requirePreviewed(session, [plan_id]);
    if (hasStarted(context, plan_id)) throw invalidArgument('That plan has run already.', 'See the history.');
    deletePlan(context.workspace.stateFolder, plan_id);
    spendApproval(context.workspace.stateFolder, plan_id);
    if (session.opening === plan_id) session.opening = undefined;
    return { go: 'waiting' };
  }),
  async blur(session, body): Promise<Next> {
    session.isBlurred = parsed(z.object({ on: z.boolean() }), body).on;
    return {};
  },
  async stop({ task: running }): Promise<Next> {
    running?.control.abort();
    return {};
  },
};
