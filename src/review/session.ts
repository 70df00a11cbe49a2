import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { declineOf } from '../changes/declines.js';
import { changeFolder, changeIdOf } from '../changes/journal.js';
import type { Plan } from '../changes/plan.js';
import { isPlanId, loadPlan } from '../changes/plan-store.js';
import { AppError, type ErrorReport, hasCode, reportError } from '../common/errors.js';
import type { Work } from '../common/work.js';
import { type Decision, type Decisions, DUPLICATE_TYPES, readDecisions } from '../features/duplicates/index.js';
import { namesIn } from '../storage/folder.js';
import type { Services, ToolContext } from '../toolkit/context.js';
import type { Category } from '../toolkit/guard.js';
import { GroupList, type SearchWishes } from './groups/group-list.js';
import type { Survey } from './spares.js';

type Needs = [Category, ...string[]];

/** The tools that the guard must allow for each thing that the page does. */
const NEEDS = {
  search: ['analyze', 'smart_resolve'],
  history: ['query', 'list_changes'],
  apply: ['modify', 'apply_plan'],
  merge: ['modify', 'smart_resolve', 'apply_plan'],
  dismiss: ['modify', 'dismiss_duplicates', 'apply_plan'],
  purge: ['modify', 'purge_files', 'apply_plan'],
  undo: ['modify', 'undo', 'apply_plan'],
} satisfies Record<string, Needs>;

type Ability = keyof typeof NEEDS;

/** What one run of the page, or one app in a chat, remembers. */
export interface ReviewSession {
  services: Services;
  groups: GroupList;
  /** The history as it was when the groups were listed. */
  searchedAfter: string;
  spares?: Survey;
  /** By plan, the files that the person has unticked in its preview. */
  unticked: Map<string, Set<string>>;
  /** By plan, the decisions that the page made it from. */
  drafted: Map<string, readonly Decision[]>;
  /** The plan that the link leads to, where that is not the list of groups. */
  opening?: string;
  /** The plans whose preview has been served since they last ran. No other can be applied. */
  previewed: Set<string>;
  /** The latest purge or undo that the page itself has planned. */
  proposed?: string;
  /** By plan, why its last run fell short. */
  faults: Map<string, ErrorReport>;
  /** Why the list could not be brought up to date after a change. */
  searchFault?: ErrorReport;
  isBlurred: boolean;
  task?: { control: AbortController; ended: Promise<unknown>; isLast?: true };
}

export function asError({ code, message, next }: ErrorReport): AppError {
  return new AppError(code, message, next);
}

function refusalFor({ guard }: Services, [category, ...names]: Needs): ErrorReport | undefined {
  return names.map((name) => guard.refuseTool({ name, category })).find(Boolean);
}

export function refusalOf(services: Services, ability: Ability): ErrorReport | undefined {
  return refusalFor(services, NEEDS[ability]);
}

export function requireAbility(services: Services, ability: Ability): void {
  const refusal = refusalOf(services, ability);
  if (refusal) throw asError(refusal);
}

export function abilitiesOf(services: Services): Record<string, boolean> {
  return Object.fromEntries(Object.entries(NEEDS).map(([name, needs]) => [name, !refusalFor(services, needs)]));
}

export function hasStarted({ workspace }: Services, planId: string): boolean {
  return existsSync(changeFolder(workspace.stateFolder, changeIdOf(planId)));
}

/** Old plans are dropped, and what came of them can still be shown. */
export function planIfThere({ workspace }: Services, planId: string): Plan | undefined {
  try {
    return loadPlan(workspace, planId);
  } catch (error) {
    if (hasCode(error, 'unknown_plan', 'state_damaged')) return undefined;
    throw error;
  }
}

/** Differs once anybody has made a further change through this program. */
export function historyMark({ workspace }: Services): string {
  return namesIn(join(workspace.stateFolder, 'changes')).sort().join();
}

export function hasChangedSinceSearch({ services, searchedAfter, groups: { plan } }: ReviewSession): boolean {
  return searchedAfter !== historyMark(services) || (plan !== undefined && hasStarted(services, plan.id));
}

/** Of every type. `ofScenes` stands for those on the disk. */
export function allDecisions({ workspace }: Services, ofScenes?: Decisions): Decision[] {
  return DUPLICATE_TYPES.flatMap(
    (type) => ((type === 'scene' && ofScenes) || readDecisions(workspace.stateFolder, type)).all,
  );
}

/** Whether the person has decided something since the page made this plan. */
export function isOvertaken({ services, drafted }: ReviewSession, planId: string): boolean {
  const then = drafted.get(planId);
  if (!then || hasStarted(services, planId)) return false;
  return !isDeepStrictEqual(then, allDecisions(services));
}

/** Asks nothing of Stash. With no plan, the session has no groups until its first search. */
export function openReviewSession(services: Services, given?: string): ReviewSession {
  const planId = given?.trim().toLowerCase();
  const isSettled = (id: string): boolean =>
    isPlanId(id) && (hasStarted(services, id) || declineOf(services.workspace.stateFolder, id) !== undefined);
  const plan = planId
    ? isSettled(planId)
      ? planIfThere(services, planId)
      : loadPlan(services.workspace, planId)
    : undefined;
  const session: ReviewSession = {
    services,
    groups: new GroupList(plan),
    searchedAfter: historyMark(services),
    unticked: new Map(),
    drafted: new Map(),
    previewed: new Set(),
    faults: new Map(),
    isBlurred: false,
  };
  if (planId && !session.groups.plan) return { ...session, opening: planId };
  requireAbility(services, 'search');
  return session;
}

export async function search(session: ReviewSession, context: ToolContext, wishes?: SearchWishes): Promise<void> {
  const mark = historyMark(context);
  await session.groups.search(context, wishes);
  session.searchedAfter = mark;
  session.searchFault = undefined;
}

/** Also after a change that was stopped, since that has merged some of the groups. A second Stop ends this too. */
export async function searchAfterChange(session: ReviewSession, context: ToolContext): Promise<void> {
  const { task, groups } = session;
  session.spares = undefined;
  if (!task || !groups.details || task.isLast || refusalOf(context, 'search')) return;
  task.control = new AbortController();
  await search(session, { ...context, signal: task.control.signal }, { isQuick: true }).catch((error) => {
    session.searchFault = reportError(error);
  });
}

/** Ends the task that is running, after its current batch. */
export async function stopTask({ task }: ReviewSession): Promise<void> {
  if (!task) return;
  task.isLast = true;
  task.control.abort();
  await task.ended;
}

/** One task at a time, so that no decision changes under a plan that is being made. It outlives its browser tab. */
export async function runTask<Result>(
  session: ReviewSession,
  progress: Work['progress'],
  task: (context: ToolContext) => Promise<Result>,
): Promise<Result> {
  if (session.task) throw new AppError('busy', 'Something else is still running.', 'Wait for it, then try again.');
  const control = new AbortController();
  const result = task({ ...session.services, signal: control.signal, progress });
  session.task = { control, ended: result.catch(() => undefined) };
  try {
    return await result;
  } finally {
    session.task = undefined;
  }
}
