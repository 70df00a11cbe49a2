// "Not a duplicate" and "Not the same" also become dismissals when they are applied, which takes them out of
// searches. The decision stays, so that it is not the assistant's to end.
import type { Item, Plan } from '../../changes/plan.js';
import { savePlan } from '../../changes/plan-store.js';
import { pairsApart, planDismissal } from '../../features/duplicates/index.js';
import type { ToolContext } from '../../toolkit/context.js';
import { decisionFor, type Entry } from './entry.js';
import { existingScenes } from './judging.js';

export function pairsToDismiss(entry: Entry): string[][] {
  const { choice, taken_out, notice } = entry;
  if (notice === 'changed' || notice === 'gone' || (choice !== 'dismiss' && taken_out.length === 0)) return [];
  return pairsApart(decisionFor(entry, choice)).map((pair) => pair.map(({ id }) => id));
}

/** One plan for all, so that they take one place on the undo stack. */
export async function planDismissals(context: ToolContext, entries: readonly Entry[]): Promise<Plan | undefined> {
  const wanted = entries.flatMap(pairsToDismiss);
  const existing = await existingScenes(context, wanted.flat());
  const pairs = wanted.filter((pair) => pair.every((id) => existing.has(id)));
  const items: Item[] = [];
  for (const [index, pair] of pairs.entries()) {
    context.progress(index, pairs.length, 'Reading scenes');
    items.push(...(await planDismissal(context, pair)).items);
  }
  if (items.length === 0) return undefined;
  const draft = { items, data: { restore: false, pairs: items.length } };
  return savePlan(context.workspace, { tool: 'dismiss_duplicates', arguments: {} }, draft);
}
