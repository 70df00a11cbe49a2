import type { Item, Plan } from '../changes/plan.js';
import { savePlan } from '../changes/plan-store.js';
import type { JsonObject } from '../common/json.js';
import { sum } from '../common/lists.js';
import { planDismissal, planResolve, type ResolveDetails, type ResolveDraft } from '../features/duplicates/index.js';
import type { ToolContext } from '../toolkit/context.js';
import { digestOf, type Entry, existingScenes, type GroupDecisions, keyOf, mergesIn, withdraw } from './decisions.js';

function chosen({ entries }: GroupDecisions, choice: Entry['choice']): Entry[] {
  return entries.filter((entry) => entry.choice === choice);
}

async function withoutGone(context: ToolContext, entries: readonly Entry[]): Promise<Entry[]> {
  const existing = await existingScenes(
    context,
    entries.flatMap(({ found }) => found.scene_ids),
  );
  const isWhole = ({ found }: Entry): boolean => found.scene_ids.every((id) => existing.has(id));
  for (const entry of entries) if (!isWhole(entry)) withdraw(entry, 'gone');
  return entries.filter(isWhole);
}

function decisionsIn(entries: readonly Entry[]): { keep: string[]; accept: string[] } {
  return {
    keep: entries.flatMap(({ keep }) => keep ?? []),
    accept: entries.flatMap(({ report }) => (report.verdict === 'review' ? report.keeper_id : [])),
  };
}

/** Judges these groups afresh. One that no longer looks as it did on the page is withdrawn, and marked. */
async function draftAfresh(
  context: ToolContext,
  decisions: GroupDecisions,
  wanted: readonly Entry[],
): Promise<ResolveDraft> {
  const entries = await withoutGone(context, wanted);
  const groups = entries.map(({ found }) => found.scene_ids);
  const draft = await planResolve(context, { ...decisions.options, ...decisionsIn(entries), groups });
  const fresh = new Map(draft.details.groups.map((report) => [keyOf(report), report]));
  for (const entry of entries) {
    const report = fresh.get(entry.key);
    if (!report) withdraw(entry, 'gone');
    else if (digestOf(report) !== digestOf(entry.report)) withdraw(Object.assign(entry, { report }), 'changed');
  }
  return draft;
}

/** Each merge is the one that its card describes. What the search has drafted is not read again until it is applied. */
async function planMerges(context: ToolContext, decisions: GroupDecisions): Promise<Plan | undefined> {
  const undrafted = chosen(decisions, 'merge').filter(({ report }) => !decisions.merges.has(digestOf(report)));
  const draft = await draftAfresh(context, decisions, undrafted);
  const merges = new Map([...decisions.merges, ...mergesIn(draft)]);
  const entries = chosen(decisions, 'merge');
  if (entries.length === 0) return undefined;

  const groups = entries.map(({ report }) => ({ ...report, in_plan: true }));
  const bytes = sum(groups.map(({ reclaimable_bytes }) => reclaimable_bytes));
  const counts = { safe: 0, sync: 0, review: 0 };
  for (const { verdict } of groups) counts[verdict]++;
  const origin = {
    tool: 'smart_resolve',
    arguments: { ...decisions.arguments, ...decisionsIn(entries) } as JsonObject,
  };
  return savePlan(context.workspace, origin, {
    items: groups.flatMap((report) => merges.get(digestOf(report)) ?? []),
    notes: draft.notes?.map((note) => (note.note === 'spares_stay' ? { ...note, bytes } : note)),
    details: { ...(draft.details as ResolveDetails), groups, counts, reclaimable_bytes: bytes },
  });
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
export async function planDecisions(context: ToolContext, decisions: GroupDecisions): Promise<Plan[]> {
  const isAsPlanned = ({ found, report, choice }: Entry): boolean =>
    report === found && (choice === 'merge') === found.in_plan;
  const stored = decisions.plan?.items.length && decisions.entries.every(isAsPlanned) ? decisions.plan : undefined;
  const dismissed = await withoutGone(context, chosen(decisions, 'dismiss'));
  const plans = [stored ?? (await planMerges(context, decisions)), await planDismissals(context, dismissed)];
  return plans.filter((plan) => plan !== undefined);
}
