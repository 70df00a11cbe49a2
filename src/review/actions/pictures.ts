// Actions on images and galleries. Each stores a decision or makes a plan, and none writes to Stash.

import { z } from 'zod';
import { loadPlan } from '../../changes/plan-store.js';
import { AppError } from '../../common/errors.js';
import { objectsIn, textsIn } from '../../common/json.js';
import {
  CHOICES,
  changeDecisions,
  holdersOf,
  pictureDetailsOf,
  planPurge,
  withAdded,
  withForgotten,
} from '../../features/duplicates/index.js';
import type { ToolContext } from '../../toolkit/context.js';
import { lastingArguments } from '../groups/judging.js';
import { copiesIn, decisionAfter, decisionOn, pictureKeyOf } from '../groups/pictures.js';
import { allDecisions, type ReviewSession, requireAbility } from '../session.js';
import { pictureGroupOf } from '../views/pictures.js';
import { type Action, type Next, task } from './action.js';
import { planWith } from './planning.js';

const SEARCH = z.object({ type: z.enum(['image', 'gallery']), plan_id: z.string().optional() });
/** With none of the last three, it clears the decision. */
const ACT = z.object({
  plan_id: z.string(),
  group: z.string(),
  choice: z.enum(CHOICES).optional(),
  keeper: z.string().optional(),
  out: z.string().optional(),
});

/** The plan on show was made without this decision, so the person is offered another. */
async function decide(
  session: ReviewSession,
  { plan_id, group, ...act }: z.output<typeof ACT>,
  context: ToolContext,
): Promise<Next> {
  requireAbility(context, act.choice === 'dismiss' ? 'dismiss' : 'apply');
  const details = pictureDetailsOf(loadPlan(context.workspace, plan_id));
  const report = details?.pictures.find((each) => pictureKeyOf(each) === group);
  if (!details || !report)
    throw new AppError('unknown_group', 'That group is no longer in the list.', 'Reload the page.');
  const { type } = details;
  if (!session.drafted.has(plan_id)) session.drafted.set(plan_id, allDecisions(context));
  await changeDecisions(
    context.workspace.stateFolder,
    context,
    (stored) =>
      (act.choice ?? act.keeper ?? act.out)
        ? withAdded(stored, [decisionAfter(report, decisionOn(report, stored), act)])
        : withForgotten(stored, holdersOf({ copies: copiesIn(report) })),
    type,
  );
  const variables = { plan_id, kind: type, group: pictureGroupOf(context, type, report) };
  return { parts: ['parts/picture-group', 'parts/pictures-again'].map((template) => ({ template, variables })) };
}

/** A spare against which a doubt speaks is in the plan too, unticked, since the person may have accepted its merge. */
async function free(session: ReviewSession, { change_id }: { change_id: string }, context: ToolContext): Promise<Next> {
  requireAbility(context, 'purge');
  const { data } = await planPurge({ change_id }, context);
  const listed = objectsIn(data?.skipped).map(({ file_id }) => file_id);
  const accept_files = textsIn(data?.acceptable).filter((id) => listed.includes(id));
  const next = await planWith(session, 'purge_files', { change_id, accept_files, dry_run: true }, context);
  if (session.proposed && accept_files.length > 0) session.unticked.set(session.proposed, new Set(accept_files));
  return next;
}

export const PICTURES: Record<string, Action> = {
  /** With `plan_id`, it repeats the search of that plan. */
  search_pictures: task(SEARCH, (session, { type, plan_id }, context) => {
    requireAbility(context, 'search');
    const lasting = lastingArguments(plan_id ? loadPlan(context.workspace, plan_id) : undefined);
    return planWith(session, 'smart_resolve', { ...lasting, type }, context);
  }),
  decide_pictures: task(ACT, decide),
  dismiss_pictures: task(SEARCH.extend({ ids: z.array(z.string()) }), (session, { type, ids }, context) => {
    requireAbility(context, 'dismiss');
    return planWith(session, 'dismiss_duplicates', { type, ids, dry_run: true }, context);
  }),
  free_pictures: task(z.object({ change_id: z.string() }), free),
};
