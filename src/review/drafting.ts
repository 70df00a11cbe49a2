import type { Item, Plan } from '../changes/plan.js';
import { savePlan } from '../changes/plan-store.js';
import type { JsonObject } from '../common/json.js';
import type { ToolContext } from '../tools/context.js';
import { planDismissal } from '../tools/duplicates/dismissals-plan.js';
import { planResolve } from '../tools/duplicates/resolve.js';
import { type Board, digestOf, type Entry, existingScenes, keyOf } from './board.js';

function chosen({ entries }: Board, choice: Entry['choice']): Entry[] {
  return entries.filter((entry) => entry.choice === choice);
}

async function withdrawGone(context: ToolContext, entries: readonly Entry[]): Promise<void> {
  const existing = await existingScenes(
    context,
    entries.flatMap(({ found }) => found.scene_ids),
  );
  for (const entry of entries) {
    if (!entry.found.scene_ids.every((id) => existing.has(id)))
      Object.assign(entry, { choice: 'leave', notice: 'gone' });
  }
}

/** Judges the chosen groups afresh. One that no longer looks as it did on the page is left out, and marked. */
async function planMerges(context: ToolContext, board: Board): Promise<Plan | undefined> {
  const entries = chosen(board, 'merge');
  if (entries.length === 0) return undefined;
  const decisions = {
    keep: entries.flatMap(({ keep }) => keep ?? []),
    accept: entries.flatMap(({ report }) => (report.verdict === 'review' ? report.keeper_id : [])),
  };
  const groups = entries.map(({ found }) => found.scene_ids);
  const draft = await planResolve(context, { ...board.options, ...decisions, groups });
  const fresh = new Map(draft.details.groups.map((report) => [keyOf(report), report]));
  for (const entry of entries) {
    const report = fresh.get(entry.key);
    if (!report) Object.assign(entry, { choice: 'leave', notice: 'gone' });
    else if (digestOf(report) !== digestOf(entry.report))
      Object.assign(entry, { report, choice: 'leave', notice: 'changed' });
  }
  if (entries.some(({ choice }) => choice !== 'merge')) return planMerges(context, board);
  const origin = { tool: 'smart_resolve', arguments: { ...board.arguments, ...decisions } as JsonObject };
  return savePlan(context.workspace, origin, draft);
}

/** One plan for all, so that they take one place on the undo stack. */
async function planDismissals(context: ToolContext, entries: readonly Entry[]): Promise<Plan | undefined> {
  const items: Item[] = [];
  for (const [index, { found }] of entries.entries()) {
    context.progress(index, entries.length, 'Reading scenes');
    items.push(...(await planDismissal(context, found.scene_ids)).items);
  }
  if (items.length === 0) return undefined;
  const draft = { items, data: { restore: false, pairs: items.length } };
  return savePlan(context.workspace, { tool: 'dismiss_duplicates', arguments: {} }, draft);
}

/** The plans for what the person has decided. A stored plan that they agree with in full is applied as it is. */
export async function planDecisions(context: ToolContext, board: Board): Promise<Plan[]> {
  const isAsPlanned = ({ found, report, choice }: Entry): boolean =>
    report === found && (choice === 'merge') === found.in_plan;
  const stored = board.plan?.items.length && board.entries.every(isAsPlanned) ? board.plan : undefined;
  await withdrawGone(context, [...(stored ? [] : chosen(board, 'merge')), ...chosen(board, 'dismiss')]);
  const plans = [stored ?? (await planMerges(context, board)), await planDismissals(context, chosen(board, 'dismiss'))];
  return plans.filter((plan) => plan !== undefined);
}
