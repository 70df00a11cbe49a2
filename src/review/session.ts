import { existsSync } from 'node:fs';
import { changeFolder, changeIdOf } from '../changes/journal.js';
import { loadPlan } from '../changes/plan-store.js';
import { AppError, type ErrorReport } from '../common/errors.js';
import type { Work } from '../common/work.js';
import type { Services, ToolContext } from '../toolkit/context.js';
import type { Category } from '../toolkit/guard.js';
import { GroupDecisions } from './decisions.js';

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
  decisions: GroupDecisions;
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
  task?: { control: AbortController; ended: Promise<unknown> };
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

/** Asks nothing of Stash. With no plan, the session has no groups until its first search. */
export function openReviewSession(services: Services, planId?: string): ReviewSession {
  const plan = planId === undefined ? undefined : loadPlan(services.workspace, planId);
  const decisions = new GroupDecisions(services.workspace.stateFolder, plan);
  const session: ReviewSession = { services, decisions, previewed: new Set(), faults: new Map(), isBlurred: false };
  if (plan && !decisions.plan) return { ...session, opening: plan.id };
  requireAbility(services, 'search');
  return session;
}

/** Ends the task that is running, after its current batch. */
export async function stopTask({ task }: ReviewSession): Promise<void> {
  task?.control.abort();
  await task?.ended;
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
