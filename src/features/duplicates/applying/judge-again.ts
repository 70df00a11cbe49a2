import { IdMap } from '../../../changes/id-map.js';
import { lossWithIds } from '../../../changes/losses.js';
import type { Item, Plan } from '../../../changes/plan.js';
import type { ItemChecks } from '../../../changes/run.js';
import { conflict, type DeletionCheck } from '../../../changes/steps/kind.js';
import type { AppError } from '../../../common/errors.js';
import { groupBy } from '../../../common/lists.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { lacksHandOver } from '../memory/dismissals.js';
import type { Judge, Planned } from './judge.js';
import { pictureJudge } from './pictures.js';
import { sceneJudge } from './scenes.js';

const TOLD_APART_SINCE =
  'The person has since said that this copy is not the same as another, which a new plan passes on to the keeper.';

function checkOf(context: ToolContext, judge: Judge, planned: Planned): AppError | DeletionCheck {
  const check: DeletionCheck = async (asPrimary) => {
    const refusal = await judge.lastLook(planned, asPrimary);
    if (refusal) throw refusal;
  };
  check.objection = (): AppError | undefined =>
    judge.objection(planned) ??
    (lacksHandOver(context, planned.item, planned.losses) ? conflict(TOLD_APART_SINCE) : undefined);
  return check.objection() ?? judge.atStart(planned) ?? check;
}

/**
 * A plan's losses are judged again when it is applied, on fresh facts and today's settings, and once more just before
 * each file is deleted.
 */
export async function judgeAgain(context: ToolContext, plan: Plan): Promise<ItemChecks> {
  const checks = new Map<Item, AppError | DeletionCheck>();
  const items = plan.items.filter(({ losses }) => losses?.length);
  if (items.length === 0) return checks;
  const ids = new IdMap(context.workspace.stateFolder, undefined, plan.stashes[0]?.ids_known);
  const all = items.map((item) => ({
    item,
    losses: (item.losses ?? []).map((loss) => lossWithIds(loss, (type, id) => ids.resolve(type, id))),
  }));
  for (const [type, own] of groupBy(all, ({ losses }) => losses[0]?.type)) {
    const isPicture = type === 'image' || type === 'gallery';
    // Without a check, a step refuses to delete a file.
    if (!isPicture && type !== 'scene') continue;
    const judge = await (isPicture ? pictureJudge(context, type, own) : sceneJudge(context, plan.id, own));
    for (const planned of own) checks.set(planned.item, checkOf(context, judge, planned));
  }
  return checks;
}
