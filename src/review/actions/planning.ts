// Actions that search or make a plan. None writes to Stash.
import { z } from 'zod';
import { deletePlan } from '../../changes/plan-store.js';
import { AppError } from '../../common/errors.js';
import type { ToolContext } from '../../toolkit/context.js';
import { planDecisions } from '../groups/plan-decisions.js';
import { allDecisions, asError, hasStarted, type ReviewSession, requireAbility, search } from '../session.js';
import { type Action, addressOf, type Next, task } from './action.js';
import { QUERY } from './deciding.js';

/** Leads to the preview of a plan that the page has made. The one before was not taken up, and would stay waiting. */
export function propose(session: ReviewSession, planId: string): Next {
  const { proposed, services } = session;
  if (proposed && proposed !== planId && !hasStarted(services, proposed))
    deletePlan(services.workspace.stateFolder, proposed);
  session.proposed = planId;
  return { go: addressOf('plan', [planId]) };
}

/** Leads to the preview of the plan that a tool makes. */
export async function planWith(
  session: ReviewSession,
  tool: string,
  args: object,
  context: ToolContext,
): Promise<Next> {
  const { signal, progress } = context;
  const { data, error } = (await context.call(tool, args, { signal, progress })).envelope;
  const id = data?.review_id ?? data?.plan_id;
  if (typeof id === 'string') return propose(session, id);
  throw error ? asError(error) : new AppError('nothing_to_purge', 'There is nothing left to do here.', 'Search again.');
}

export const PLANNING: Record<string, Action> = {
  search: task(QUERY.extend({ frames: z.boolean().optional() }), async (session, { frames, query }, context) => {
    requireAbility(context, 'search');
    await search(session, context, { frames });
    return { go: `groups?${new URLSearchParams(query)}` };
  }),
  list_scenes: task(z.object({}), async ({ groups }, _body, context) => {
    requireAbility(context, 'search');
    await groups.listScenes(context);
    return { go: 'groups?show=alone' };
  }),
  preview: task(z.object({}), async ({ groups, drafted }, _body, context) => {
    requireAbility(context, 'apply');
    const ids = (await planDecisions(context, groups)).map(({ id }) => id);
    for (const id of ids) drafted.set(id, allDecisions(context, groups.decisions));
    if (ids.length > 0) return { go: addressOf('plan', ids) };
    return { go: groups.entries.some(({ notice }) => notice) ? 'groups?show=changed' : 'groups' };
  }),
  undo: task(z.object({ change_id: z.string(), scene_ids: z.array(z.string()).optional() }), (session, args, context) =>
    planWith(session, 'undo', { ...args, dry_run: true }, context),
  ),
};
