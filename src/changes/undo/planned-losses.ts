import { lossWithIds } from '../losses.js';
import type { Item, Loss } from '../plan.js';
import { loadPlan } from '../plan-store.js';
import type { Workspace } from '../workspace.js';
import type { JournalledItem } from './journalled-items.js';

/** Gives an item's losses under today's ids, so that its redo is judged as the item was. Each plan is read once. */
export function plannedLosses(workspace: Workspace): (entry: JournalledItem) => Loss[] | undefined {
  const plans = new Map<string, Item['losses'][]>();
  return ({ header: { plan_id }, history, ids }) => {
    const losses = plans.get(plan_id) ?? loadPlan(workspace, plan_id).items.map((item) => item.losses);
    plans.set(plan_id, losses);
    return losses[history.applied.index]?.map((loss) => lossWithIds(loss, (type, id) => ids.resolve(type, id)));
  };
}
