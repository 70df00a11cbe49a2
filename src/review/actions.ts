import { z } from 'zod';
import { deletePlan, loadPlan } from '../changes/plan-store.js';
import { AppError, invalidArgument, reportError } from '../common/errors.js';
import type { Work } from '../common/work.js';
import { type Ask, grantApproval, spendApproval } from '../safety/approvals.js';
import { callByName } from '../server/named-call.js';
import type { ToolContext } from '../tools/context.js';
import { judgePlan } from '../tools/planning/preview.js';
import { CHOICES, digestOf, type Entry } from './board.js';
import { asError, type Desk, hasStarted, requireAbility, runTask } from './desk.js';
import { planDecisions } from './drafting.js';
import type { View } from './html.js';
import { decisionViews } from './views/groups.js';

/** What the page's script does next: go to an address, or put parts in place of those with the same ids. */
export type Next = { go?: string; parts?: View[] };

type Action = (desk: Desk, body: unknown, progress: Work['progress']) => Promise<Next>;

const GROUP = { group: z.string(), seen: z.string() };
const PLAN = z.object({ plan_id: z.string() });

function parsed<Shape extends z.ZodType>(shape: Shape, body: unknown): z.output<Shape> {
  const { data, success } = shape.safeParse(body);
  if (success) return data;
  throw invalidArgument('That is not a request that this page makes.', 'Reload the page.');
}

function task<Shape extends z.ZodType>(
  shape: Shape,
  run: (desk: Desk, body: z.output<Shape>, context: ToolContext) => Promise<Next>,
): Action {
  return (desk, body, progress) => runTask(desk, progress, async (context) => run(desk, parsed(shape, body), context));
}

function addressOf(page: 'plan' | 'change', ids: readonly string[]): string {
  return `${page}?${ids.map((id) => `id=${id}`).join('&')}`;
}

/** A tab that shows an older state of the group gets the present one, and decides nothing. */
async function decide(
  desk: Desk,
  { group, seen }: { group: string; seen: string },
  change: (entry: Entry) => Promise<void>,
): Promise<Next> {
  const entry = desk.board.find(group);
  if (seen === digestOf(entry.report)) await change(entry);
  else entry.notice = 'changed';
  return { parts: decisionViews(desk, entry) };
}

/** Has a tool make its plan, and leads to the preview. */
async function propose(desk: Desk, context: ToolContext, tool: string, args: object): Promise<Next> {
  const { signal, progress } = context;
  const { data, error } = (await callByName(context, tool, { ...args, dry_run: true }, { signal, progress })).envelope;
  if (typeof data?.plan_id === 'string') {
    // The one before was not taken up, and would stay in the list of waiting plans.
    if (desk.proposed && !hasStarted(context, desk.proposed)) deletePlan(context.workspace.stateFolder, desk.proposed);
    desk.proposed = data.plan_id;
    return { go: addressOf('plan', [data.plan_id]) };
  }
  if (error) throw asError(error);
  return { parts: [{ template: 'parts/nothing', variables: { data, given: args } }] };
}

function requirePreviewed({ services, previewed }: Desk, planIds: readonly string[]): void {
  requireAbility(services, 'apply');
  if (!planIds.every((id) => previewed.has(id)))
    throw new AppError('not_previewed', 'Only a plan whose preview is on the page can be applied.', 'Reload the page.');
}

async function searchAgain(desk: Desk, context: ToolContext): Promise<void> {
  requireAbility(context, 'search');
  await desk.board.search(context);
  desk.searchFault = undefined;
}

async function apply(desk: Desk, { plan_ids }: { plan_ids: string[] }, context: ToolContext): Promise<Next> {
  requirePreviewed(desk, plan_ids);
  const { signal, progress } = context;
  const ran: string[] = [];
  for (const plan_id of plan_ids) {
    // A held call is the agent's to run: here its answer would be lost.
    if (loadPlan(context.workspace, plan_id).held_call)
      throw invalidArgument('That plan changes nothing.', 'Approve it, and let the agent go on.');
    const ask: Ask = async ({ subject }) => (subject === plan_id ? 'accept' : 'no_answer');
    const { error } = (await callByName(context, 'apply_plan', { plan_id }, { signal, progress, ask })).envelope;
    const isStarted = hasStarted(context, plan_id);
    if (error && !isStarted && ran.length === 0) throw asError(error);
    desk.previewed.delete(plan_id);
    if (isStarted) ran.push(plan_id);
    if (error) {
      desk.faults.set(ran.at(-1) ?? plan_id, error);
      break;
    }
    desk.faults.delete(plan_id);
  }
  if (desk.board.details) {
    await searchAgain(desk, context).catch((error) => {
      desk.searchFault = reportError(error);
    });
  }
  return { go: addressOf('change', ran) };
}

/** Everything that a POST can do, by its path. Only `apply` writes to Stash, and only through apply_plan. */
export const ACTIONS: Record<string, Action> = {
  choose: task(z.object({ ...GROUP, choice: z.enum(CHOICES) }), (desk, { choice, ...group }, context) => {
    requireAbility(context, choice === 'leave' ? 'apply' : choice);
    return decide(desk, group, async (entry) => {
      const { acceptable, scene_ids } = entry.report;
      if ((choice === 'merge' && !acceptable) || (choice === 'dismiss' && scene_ids.length < 2))
        throw invalidArgument('That cannot be done with this group.', 'Its card says why.');
      Object.assign(entry, { choice, notice: undefined });
    });
  }),
  pick: task(z.object({ ...GROUP, scene_id: z.string() }), (desk, { scene_id, ...group }, context) => {
    requireAbility(context, 'merge');
    return decide(desk, group, (entry) => desk.board.pick(context, entry, scene_id));
  }),
  search: task(z.object({}), async (desk, _body, context) => {
    await searchAgain(desk, context);
    return { go: 'groups' };
  }),
  preview: task(z.object({}), async ({ board }, _body, context) => {
    requireAbility(context, 'apply');
    const ids = (await planDecisions(context, board)).map(({ id }) => id);
    if (ids.length > 0) return { go: addressOf('plan', ids) };
    return { go: board.entries.some(({ notice }) => notice) ? 'groups?show=changed' : 'groups' };
  }),
  purge: task(z.looseObject({}), (desk, args, context) => propose(desk, context, 'purge_files', args)),
  undo: task(z.object({ change_id: z.string() }), (desk, args, context) => propose(desk, context, 'undo', args)),
  apply: task(z.object({ plan_ids: z.array(z.string()).min(1).max(2) }), apply),
  approve: task(PLAN, async (desk, { plan_id }, context) => {
    requirePreviewed(desk, [plan_id]);
    const { refusal } = await judgePlan(context, loadPlan(context.workspace, plan_id));
    if (refusal) throw asError(refusal);
    grantApproval(context.workspace.stateFolder, plan_id);
    return { go: addressOf('plan', [plan_id]) };
  }),
  decline: task(PLAN, async (desk, { plan_id }, context) => {
    requirePreviewed(desk, [plan_id]);
    if (hasStarted(context, plan_id)) throw invalidArgument('That plan has run already.', 'See the history.');
    deletePlan(context.workspace.stateFolder, plan_id);
    spendApproval(context.workspace.stateFolder, plan_id);
    if (desk.opening === plan_id) desk.opening = undefined;
    return { go: 'waiting' };
  }),
  async blur(desk, body): Promise<Next> {
    desk.isBlurred = parsed(z.object({ on: z.boolean() }), body).on;
    return {};
  },
  async stop({ task: running }): Promise<Next> {
    running?.control.abort();
    return {};
  },
};
