import { declineOf, listDeclines } from '../../changes/declines.js';
import type { Item, Plan } from '../../changes/plan.js';
import { listPlanIds, loadPlan } from '../../changes/plan-store.js';
import { AppError } from '../../common/errors.js';
import { unique } from '../../common/lists.js';
import type { Services, ToolContext } from '../../toolkit/context.js';
import { deletesFiles } from '../../toolkit/guard.js';
import { hasStarted, historyMark, planIfThere, type ReviewSession } from '../session.js';
import { amountOf, type Deletion, readDeletions } from './deletions.js';
import { readSubjects } from './subjects.js';

export const SUBJECTS_IN_A_ROW = 3;

type DeletingPlan = Pick<Plan, 'id' | 'tool' | 'created_at' | 'items'>;

/** A plan never changes, and may be megabytes long, so each is read once. */
function deletingPlans({ workspace }: Services): (id: string) => DeletingPlan | undefined {
  const known = new Map<string, DeletingPlan | undefined>();
  return (id) => {
    try {
      if (known.has(id)) return known.get(id);
      const { tool, created_at, items } = loadPlan(workspace, id);
      known.set(id, deletesFiles({ items }) ? { id, tool, created_at, items } : undefined);
    } catch (error) {
      // It has been dropped meanwhile, or is damaged. Either way nobody can apply it.
      if (!(error instanceof AppError)) throw error;
    }
    return known.get(id);
  };
}

const lastCount = (): { mark?: string; count: number } => ({ count: 0 });

/** The plans that would delete files and have been neither run nor declined here, newest first. */
function openPlans(context: ToolContext): DeletingPlan[] {
  const { stateFolder } = context.workspace;
  return listPlanIds(stateFolder)
    .filter((id) => !hasStarted(context, id) && declineOf(stateFolder, id)?.given_in !== 'review')
    .flatMap((id) => context.use(deletingPlans)(id) ?? []);
}

function markOf(context: ToolContext, plans: readonly DeletingPlan[]): string {
  const declined = listDeclines(context.workspace.stateFolder).map(({ kept }) => kept.length);
  return [historyMark(context), ...plans.map(({ id }) => id), ...declined].join();
}

/** Those of the open plans that still have a file to delete. */
async function readWaiting(context: ToolContext): Promise<{ plan: DeletingPlan; going: Deletion[] }[]> {
  const plans = openPlans(context);
  const going = (
    await readDeletions(
      context,
      plans.flatMap(({ items }) => items),
    )
  ).filter(({ state }) => state === 'going');
  const waiting = plans
    .map((plan) => {
      const own = new Set(plan.items);
      return { plan, going: going.filter(({ item }) => own.has(item)) };
    })
    .filter((each) => each.going.length > 0);
  Object.assign(context.use(lastCount), { mark: markOf(context, plans), count: waiting.length });
  return waiting;
}

/** For the top of every page. Stash is asked only when a plan has come, gone or run. */
export async function countWaiting(context: ToolContext): Promise<number> {
  const plans = openPlans(context);
  if (plans.length === 0) return 0;
  const { mark, count } = context.use(lastCount);
  return mark === markOf(context, plans) ? count : (await readWaiting(context)).length;
}

export async function waitingView(
  _session: ReviewSession,
  _query: URLSearchParams,
  context: ToolContext,
): Promise<object> {
  const waiting = (await readWaiting(context)).map(({ plan, going }) => ({
    plan,
    going,
    items: unique(going.map(({ item }) => item)),
  }));
  const declined = listDeclines(context.workspace.stateFolder)
    .filter(({ given_in }) => given_in !== 'question')
    .map((decline) => ({
      decline,
      items: planIfThere(context, decline.plan_id.replace(/^change-/, 'plan-'))?.items ?? [],
    }))
    .filter(
      ({ decline: { kept, items: digests, given_in }, items }) =>
        kept.length + digests.length > 0 || (given_in === 'review' && items.length > 0 && !deletesFiles({ items })),
    );
  const first = ({ items }: { items: Item[] }): Item[] => items.slice(0, SUBJECTS_IN_A_ROW);
  const subjectOf = await readSubjects(context, [...waiting, ...declined].flatMap(first));
  return {
    plans: waiting.map(({ plan: { id, tool, created_at }, going, items }) => ({
      ...{ id, tool, created_at, ...amountOf(going.map(({ goes }) => goes)) },
      subjects: first({ items }).map(subjectOf),
      total: items.length,
    })),
    declined: declined.map(({ decline: { plan_id, tool, declined_at, given_in, kept }, items }) => {
      const isWhole = items.length > 0 && (kept.length === 0 || kept.length >= items.length);
      const subjects = isWhole
        ? first({ items }).map(subjectOf)
        : kept.slice(0, SUBJECTS_IN_A_ROW).map(({ path }) => ({ kind: 'scene', path }));
      return {
        id: plan_id,
        tool,
        declined_at,
        is_undo: given_in === 'undo',
        ...amountOf(kept),
        subjects,
        total: isWhole ? items.length : kept.length,
      };
    }),
  };
}
