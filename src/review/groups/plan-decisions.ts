import { isDeepStrictEqual } from 'node:util';
import type { Plan } from '../../changes/plan.js';
import { savePlan } from '../../changes/plan-store.js';
import { AppError } from '../../common/errors.js';
import type { GroupReport, ResolveDraft } from '../../features/duplicates/index.js';
import type { ToolContext } from '../../toolkit/context.js';
import { planDismissals } from './dismissing.js';
import { type Entry, keeperOf, keyOf } from './entry.js';
import type { GroupList } from './group-list.js';
import { judgeGroups, type Question } from './judging.js';

/** One round finds what has changed in Stash, and the next drafts the rest. More are for a library that is being edited. */
const MOST_ROUNDS = 4;

/** A keeper is named only where the rules would choose another, so that the plan still says why it was kept. */
function questionFor({ found, report, keeper }: Entry): Question {
  const isNamed = keeper !== undefined && (keeper !== keeperOf(found) || found.decided_by === 'keep');
  return {
    scene_ids: report.scene_ids,
    keeper: isNamed ? keeper : undefined,
    is_accepted: report.verdict === 'review',
  };
}

/** Reads the groups afresh, so that a play or an edit since the search is carried along, and is no conflict. */
async function draftMerges(context: ToolContext, list: GroupList): Promise<ResolveDraft | undefined> {
  const toMerge = (): Entry[] => list.entries.filter(({ choice }) => choice === 'merge');
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const entries = toMerge();
    if (entries.length === 0) return undefined;
    const questions = entries.map(questionFor);
    const draft = await judgeGroups(context, list.options, questions);
    const fresh = new Map(draft.details.groups.map((report): [string, GroupReport] => [keyOf(report), report]));
    list.learn(entries.map((entry) => ({ entry, report: fresh.get(keyOf(entry.report)) })));
    await list.refresh(context);
    if (isDeepStrictEqual(toMerge().map(questionFor), questions)) return draft;
  }
  throw new AppError('stale_plan', 'These groups kept changing while the preview was made.', 'Try again in a moment.');
}

/** An assistant's plan that does just the same is applied as it is, so that the assistant finds it done. */
async function planMerges(context: ToolContext, list: GroupList): Promise<Plan | undefined> {
  const draft = await draftMerges(context, list);
  if (!draft) return undefined;
  if (JSON.stringify(list.plan?.items) === JSON.stringify(draft.items)) return list.plan;
  return savePlan(context.workspace, { tool: 'smart_resolve', arguments: list.arguments }, draft);
}

/** The plans for what the page shows: the merges, then the dismissals. */
export async function planDecisions(context: ToolContext, list: GroupList): Promise<Plan[]> {
  await list.refresh(context);
  const plans = [await planMerges(context, list), await planDismissals(context, list.entries)];
  return plans.filter((plan) => plan !== undefined);
}
