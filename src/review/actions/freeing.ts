// Choosing the files that may go. The ticks are kept here, so that they hold from page to page and the total is true.
import { z } from 'zod';
import { release } from '../../changes/declines.js';
import { loadPlan } from '../../changes/plan-store.js';
import { AppError } from '../../common/errors.js';
import { changeDecisions, withForgotten } from '../../features/duplicates/index.js';
import { type ReviewSession, requireAbility } from '../session.js';
import { freeIn, planFreeing, type Survey, surveySpares } from '../spares.js';
import { answerView, tickableIn } from '../views/deletions.js';
import { sparesTotalView } from '../views/spares.js';
import { type Action, addressOf, aside, task } from './action.js';
import { propose } from './planning.js';

/** Without `file_id`, it is for all. */
const TICK = z.object({ file_id: z.string().optional(), on: z.boolean() });

function surveyOf({ spares }: ReviewSession): Survey {
  if (spares) return spares;
  throw new AppError('not_previewed', 'The spare files have changed since they were listed.', 'Reload the page.');
}

function mark(set: Set<string>, ids: readonly string[], isIn: boolean): void {
  for (const id of ids) {
    if (isIn) set.add(id);
    else set.delete(id);
  }
}

export const FREEING: Record<string, Action> = {
  find_spares: task(z.object({}), async (session, _body, context) => {
    requireAbility(context, 'search');
    session.spares = await surveySpares(context);
    return { go: 'spares' };
  }),
  /** "All" takes in no file against which something speaks. */
  tick_spare: aside(TICK, async (session, { file_id, on }, context) => {
    requireAbility(context, 'purge');
    const survey = surveyOf(session);
    if (file_id === undefined) {
      survey.ticked = new Set(on ? freeIn(survey.spares) : []);
      return { go: 'spares' };
    }
    if (survey.spares.some(({ goes, is_possible }) => is_possible && goes.id === file_id))
      mark(survey.ticked, [file_id], on);
    return { parts: [sparesTotalView(survey)] };
  }),
  /** Takes back what the person had said against deleting this file. */
  release_spare: task(z.object({ file_id: z.string() }), async (session, { file_id }, context) => {
    requireAbility(context, 'purge');
    const { stateFolder } = context.workspace;
    const spare = surveyOf(session).spares.find(({ goes }) => goes.id === file_id);
    if (spare?.stays && spare.reasons.includes('decided')) {
      const holders = [spare.goes, spare.stays].map((file) => ({ id: spare.scene_id, files: [file] }));
      await changeDecisions(stateFolder, context, (stored) => withForgotten(stored, holders));
    }
    release(stateFolder, { fileIds: [file_id] });
    return { go: 'spares' };
  }),
  free: task(z.object({}), async (session, _body, context) => {
    requireAbility(context, 'purge');
    return propose(session, (await planFreeing(context, surveyOf(session))).id);
  }),
  tick: aside(TICK.extend({ plan_id: z.string() }), async (session, { plan_id, file_id, on }, context) => {
    requireAbility(context, 'apply');
    const plan = loadPlan(context.workspace, plan_id);
    const unticked = session.unticked.get(plan.id) ?? new Set();
    mark(
      unticked,
      tickableIn(plan).filter((id) => id === (file_id ?? id)),
      !on,
    );
    session.unticked.set(plan.id, unticked);
    if (file_id === undefined) return { go: addressOf('plan', [plan.id]) };
    return { parts: [await answerView(session, context, plan)] };
  }),
};
