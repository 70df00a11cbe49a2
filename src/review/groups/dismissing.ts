// "Not a duplicate" and "Not the same" become dismissals when they are applied.
import type { Item, Plan } from '../../changes/plan.js';
import { savePlan } from '../../changes/plan-store.js';
import {
  changeDecisions,
  type Decision,
  dismissedPairs,
  holdersOf,
  planDismissal,
  readDecisions,
} from '../../features/duplicates/index.js';
import type { ToolContext } from '../../toolkit/context.js';
import type { Entry } from './entry.js';
import { existingScenes } from './judging.js';

/**
 * The pairs that are not the same. A copy that was taken out is paired with each of the rest,
 * but not with another that was taken out: those two may well be copies of each other.
 */
function pairsApart(rest: readonly string[], takenOut: readonly string[], isDismissed: boolean): string[][] {
  const within = isDismissed ? rest.flatMap((id, at) => rest.slice(at + 1).map((other) => [id, other])) : [];
  return [...within, ...takenOut.flatMap((id) => rest.map((other) => [id, other]))];
}

export function pairsToDismiss({ choice, report, taken_out, notice }: Entry): string[][] {
  return notice === 'changed' || notice === 'gone' ? [] : pairsApart(report.scene_ids, taken_out, choice === 'dismiss');
}

/** One plan for all, so that they take one place on the undo stack. */
export async function planDismissals(context: ToolContext, entries: readonly Entry[]): Promise<Plan | undefined> {
  const wanted = entries.flatMap(pairsToDismiss);
  const existing = await existingScenes(context, wanted.flat());
  const pairs = wanted.filter((pair) => pair.every((id) => existing.has(id)));
  const items: Item[] = [];
  for (const [index, pair] of pairs.entries()) {
    context.progress(index, pairs.length, 'Reading scenes');
    items.push(...(await planDismissal(context, pair, 'scene', { in_review: true })).items);
  }
  if (items.length === 0) return undefined;
  const draft = { items, data: { restore: false, pairs: items.length } };
  return savePlan(context.workspace, { tool: 'dismiss_duplicates', arguments: {} }, draft);
}

function pairsIn({ copies, choice }: Decision): string[][] {
  const idsOf = (isOut: boolean): string[] =>
    copies.filter(({ role }) => (role === 'taken_out') === isOut).map(({ scene_id }) => scene_id);
  return pairsApart(idsOf(false), idsOf(true), choice === 'dismiss');
}

/** Drops what the dismissals now hold, so that a dismissal which is taken back does not return by itself. */
export async function spendDismissed(context: ToolContext): Promise<void> {
  const { stateFolder } = context.workspace;
  const open = readDecisions(stateFolder).all.filter((decision) => pairsIn(decision).length > 0);
  const dismissed = new Set(
    dismissedPairs(context, open.flatMap(holdersOf)).flatMap(([a, b]) => [`${a},${b}`, `${b},${a}`]),
  );
  const isSpent = (decision: Decision): boolean => {
    const pairs = pairsIn(decision);
    return pairs.length > 0 && pairs.every((pair) => dismissed.has(pair.join()));
  };
  if (!open.some(isSpent)) return;
  await changeDecisions(stateFolder, context, ({ all }) =>
    all.flatMap((decision) => {
      if (!isSpent(decision)) return decision;
      const copies = decision.copies.filter(({ role }) => role !== 'taken_out');
      return decision.choice === 'dismiss' ? [] : { ...decision, copies };
    }),
  );
}
