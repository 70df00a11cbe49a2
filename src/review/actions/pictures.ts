// Actions on images and galleries. Each makes a plan, and none writes to Stash.
import { z } from 'zod';
import { AppError } from '../../common/errors.js';
import type { ToolContext } from '../../toolkit/context.js';
import { asError, type ReviewSession, requireAbility } from '../session.js';
import { type Action, type Next, task } from './action.js';
import { propose } from './planning.js';

const TYPE = z.enum(['image', 'gallery']);
const GROUP = z.object({ type: TYPE, ids: z.array(z.string()) });

async function planWith(session: ReviewSession, tool: string, args: object, context: ToolContext): Promise<Next> {
  const { signal, progress } = context;
  const { data, error } = (await context.call(tool, args, { signal, progress })).envelope;
  const id = data?.review_id ?? data?.plan_id;
  if (typeof id === 'string') return propose(session, id);
  throw error ? asError(error) : new AppError('nothing_to_purge', 'There is nothing left to do here.', 'Search again.');
}

export const PICTURES: Record<string, Action> = {
  search_pictures: task(z.object({ type: TYPE }), (session, { type }, context) => {
    requireAbility(context, 'search');
    return planWith(session, 'smart_resolve', { type }, context);
  }),
  dismiss_pictures: task(GROUP, (session, group, context) => {
    requireAbility(context, 'apply');
    return planWith(session, 'dismiss_duplicates', { ...group, dry_run: true }, context);
  }),
  free_pictures: task(z.object({ change_id: z.string() }), (session, { change_id }, context) => {
    requireAbility(context, 'purge');
    return planWith(session, 'purge_files', { change_id, dry_run: true }, context);
  }),
};
