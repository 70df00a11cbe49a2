import { remembering } from '../../common/remembering.js';
import { lossWithIds } from '../losses.js';
import type { Loss } from '../plan.js';
import { loadPlan } from '../plan-store.js';
import type { Reader } from '../reader.js';
import type { Workspace } from '../workspace.js';
import type { JournalledItem } from './journalled-items.js';

/** Gives an item's losses under today's ids, so that its redo is judged as the item was. Each plan is read once. */
export function plannedLosses(workspace: Workspace): (entry: JournalledItem) => Loss[] | undefined {
  const lossesIn = remembering((planId: string) => loadPlan(workspace, planId).items.map((item) => item.losses));
  return ({ header, history, ids }) =>
    lossesIn(header.plan_id)[history.applied.index]?.map((loss) =>
      lossWithIds(loss, (type, id) => ids.resolve(type, id)),
    );
}

/** An undo leaves the keeper's file with the survivor if the survivor's own has been purged. The two then change roles. */
export async function withPresentKeeper(losses: Loss[] | undefined, reader: Reader): Promise<Loss[] | undefined> {
  const stays = losses?.find(({ type, action }) => type === 'scene' && action === 'merge')?.stays;
  const row = stays?.file && (await reader.readFile(stays.file.id));
  const [holder, other] = row ? await reader.holdersOf(row) : [];
  if (!stays || other || !losses?.some(({ goes }) => goes.id === holder) || holder === undefined) return losses;
  const swapped: Record<string, string> = { [holder]: stays.id, [stays.id]: holder };
  return losses.map((loss) => lossWithIds(loss, (type, id) => (type === 'scene' && swapped[id]) || id));
}
