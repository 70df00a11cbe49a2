import { z } from 'zod';
import { deletePlan, loadPlan } from '../changes/plan-store.js';
import { AppError, invalidArgument, reportError } from '../common/errors.js';
import type { Work } from '../common/work.js';
import { type Ask, grantApproval, spendApproval } from '../toolkit/approvals.js';
import type { ToolContext } from '../toolkit/context.js';
import { judgePlan } from '../toolkit/plans/preview.js';
import { CHOICES } from './decision-store.js';
import { digestOf, type Entry, type GroupDecisions, type Picks } from './decisions.js';
import type { View } from './html.js';
import { inList, listDigest, narrow, narrowingIn } from './narrowing.js';
import { planDecisions } from './plan-decisions.js';
import { asError, hasStarted, type ReviewSession, requireAbility, runTask } from './session.js';
import { decisionViews } from './views/groups.js';

/** What the page's script does next: go to an address, or put parts in place of those with the same ids. */
export type Next = { go?: string; parts?: View[] };

type Action = (session: ReviewSession, body: unknown, progress: Work['progress']) => Promise<Next>;

const GROUP = { group: z.string(), seen: z.string() };
const PLAN = z.object({ plan_id: z.string() });
/** The box beside the button that deletes files. */
const TICK = { ticked: z.boolean().optional() };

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

function impossible(): AppError {
  return invalidArgument('That cannot be done with this group.', 'Its card says why.');
}

/** A tab that shows an older state of the group gets the present one, and decides nothing. */
async function decide(
  session: ReviewSession,
  context: ToolContext,
  { group, seen }: { group: string; seen: string },
  change: (entry: Entry) => Entry | Promise<Entry>,
): Promise<Next> {
  const { decisions } = session;
  decisions.refresh();
  const entry = decisions.find(group);
  if (seen !== digestOf(entry.report)) return { parts: decisionViews(session, { ...entry, notice: 'changed' }) };
  await decisions.save(context, [await change(entry)]);
  return { parts: decisionViews(session, decisions.find(group)) };
}

function isPossible({ report }: Entry, choice: Entry['choice']): boolean {
  return { merge: report.acceptable, leave: true, dismiss: report.scene_ids.length > 1 }[choice];
}

/** To pick what the rules had picked is to leave it to them. */
function picksFor({ found, report, taken_out }: Entry, sceneId: string): Picks {
  if (!report.scene_ids.includes(sceneId)) throw impossible();
  const isUsual = sceneId === found.keeper_id && found.decided_by !== 'keep' && !taken_out;
  return { keep: isUsual ? undefined : sceneId, taken_out };
}

function pickFile(
  decisions: GroupDecisions,
  context: ToolContext,
  entry: Entry,
  fileId: string,
): Entry | Promise<Entry> {
  const { key, found, report } = entry;
  if (report.scene_ids.length > 1 || !report.copies.some(({ file_id }) => file_id === fileId)) throw impossible();
  if (fileId !== found.copies[0]?.file_id) return decisions.judge(context, entry, { keep_file: fileId });
  return { key, found, report: found, choice: found.in_plan ? 'merge' : 'leave' };
}

/** Takes a scene out of its group, or puts it back. Two scenes must stay. */
function picksWithout({ found, keep, taken_out = [] }: Entry, sceneId: string, isOut: boolean): Picks {
  const out = found.scene_ids.filter((id) => (id === sceneId ? isOut : taken_out.includes(id)));
  if (!found.scene_ids.includes(sceneId) || found.scene_ids.length - out.length < 2) throw impossible();
  return { keep: keep && out.includes(keep) ? undefined : keep, taken_out: out.length > 0 ? out : undefined };
}

/** A group that the person has called no duplicate stays so, and one that has gone cannot be accepted. */
async function chooseAll(
  { decisions }: ReviewSession,
  { query, seen, choice }: { query: string; seen: string; choice: Entry['choice'] },
  context: ToolContext,
): Promise<Next> {
  requireAbility(context, choice === 'leave' ? 'apply' : choice);
  decisions.refresh();
  const given = new URLSearchParams(query);
  const narrowing = narrowingIn(given);
  const shown = inList(narrow(decisions.entries, narrowing), narrowing.show);
  if (seen !== listDigest(shown))
    throw new AppError('stale_plan', 'The list has changed since it was shown.', 'Look at it again.');
  const open = shown.filter((entry) => entry.choice !== 'dismiss' && entry.notice !== 'gone');
  await decisions.save(
    context,
    open.filter((entry) => isPossible(entry, choice)).map((entry) => ({ ...entry, choice, notice: undefined })),
  );
  return { go: `groups?${given}` };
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

async function requireTick(context: ToolContext, planId: string, ticked = false): Promise<void> {
  const { refusal, needsPerson } = await judgePlan(context, loadPlan(context.workspace, planId));
  if (refusal) throw asError(refusal);
  if (needsPerson && !ticked)
    throw invalidArgument('This plan deletes files, and its box is not ticked.', 'Tick the box, then approve.');
}

async function searchAgain(session: ReviewSession, context: ToolContext, byFrames = false): Promise<void> {
  requireAbility(context, 'search');
  await session.decisions.search(context, byFrames);
  session.searchFault = undefined;
}

async function apply(
  session: ReviewSession,
  { plan_ids, ticked }: { plan_ids: string[]; ticked?: boolean },
  context: ToolContext,
): Promise<Next> {
  requirePreviewed(session, plan_ids);
  for (const id of plan_ids) await requireTick(context, id, ticked);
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
    return decide(session, context, group, (entry) => {
      if (!isPossible(entry, choice)) throw impossible();
      return { ...entry, choice, notice: undefined };
    });
  }),
  choose_all: task(z.object({ query: z.string(), seen: z.string(), choice: z.enum(['merge', 'leave']) }), chooseAll),
  pick: task(z.object({ ...GROUP, scene_id: z.string() }), (session, { scene_id, ...group }, context) => {
    requireAbility(context, 'merge');
    return decide(session, context, group, (entry) =>
      session.decisions.judge(context, entry, picksFor(entry, scene_id)),
    );
  }),
  pick_file: task(z.object({ ...GROUP, file_id: z.string() }), (session, { file_id, ...group }, context) => {
    requireAbility(context, 'merge');
    return decide(session, context, group, (entry) => pickFile(session.decisions, context, entry, file_id));
  }),
  take_out: task(z.object({ ...GROUP, scene_id: z.string(), out: z.boolean() }), (session, body, context) => {
    requireAbility(context, 'dismiss');
    return decide(session, context, body, (entry) =>
      session.decisions.judge(context, entry, picksWithout(entry, body.scene_id, body.out)),
    );
  }),
  list_scenes: task(z.object({}), async ({ decisions }, _body, context) => {
    requireAbility(context, 'search');
    await decisions.listScenes(context);
    return { go: 'groups?show=alone' };
  }),
  search: task(z.object({ frames: z.boolean().optional() }), async (session, { frames }, context) => {
    await searchAgain(session, context, frames);
    return { go: 'groups' };
  }),
  preview: task(z.object({}), async ({ decisions }, _body, context) => {
    requireAbility(context, 'apply');
    decisions.refresh();
    const ids = (await planDecisions(context, decisions)).map(({ id }) => id);
    if (ids.length > 0) return { go: addressOf('plan', ids) };
    return { go: decisions.entries.some(({ notice }) => notice) ? 'groups?show=changed' : 'groups' };
  }),
  purge: task(z.looseObject({}), (session, args, context) => propose(session, context, 'purge_files', args)),
  undo: task(z.object({ change_id: z.string(), scene_ids: z.array(z.string()).optional() }), (session, args, context) =>
    propose(session, context, 'undo', args),
  ),
  apply: task(z.object({ plan_ids: z.array(z.string()).min(1).max(2), ...TICK }), apply),
  approve: task(PLAN.extend(TICK), async (session, { plan_id, ticked }, context) => {
    requirePreviewed(session, [plan_id]);
    await requireTick(context, plan_id, ticked);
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
