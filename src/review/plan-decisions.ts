import type { Item, Plan } from '../changes/plan.js';
import { savePlan } from '../changes/plan-store.js';
import { sum } from '../common/lists.js';
import { planDismissal, planResolve, type ResolveDetails, type ResolveDraft } from '../features/duplicates/index.js';
import type { ToolContext } from '../toolkit/context.js';
import { digestOf, type Entry, existingScenes, type GroupDecisions, keyOf, mergesIn, withdrawn } from './decisions.js';

function toMerge({ entries }: GroupDecisions): Entry[] {
  return entries.filter(({ choice }) => choice === 'merge');
}

/** Withdraws the entries that have lost a scene, and gives the rest. */
async function withoutGone(context: ToolContext, decisions: GroupDecisions, entries: Entry[]): Promise<Entry[]> {
  const existing = await existingScenes(
    context,
    entries.flatMap(({ found }) => found.scene_ids),
  );
  const isWhole = ({ found }: Entry): boolean => found.scene_ids.every((id) => existing.has(id));
  await decisions.save(
    context,
    entries.filter((entry) => !isWhole(entry)).map((entry) => withdrawn(entry, 'gone')),
  );
  return entries.filter(isWhole);
}

function argumentsFor(entries: readonly Entry[]): { keep: string[]; accept: string[] } {
  return {
    keep: entries.flatMap(({ keep }) => keep ?? []),
    accept: entries.flatMap(({ report }) => (report.verdict === 'review' ? report.keeper_id : [])),
  };
}

/** Judges these groups again. One that no longer looks as it did on the page is withdrawn, and marked. */
async function draftAgain(context: ToolContext, decisions: GroupDecisions, wanted: Entry[]): Promise<ResolveDraft> {
  const entries = await withoutGone(context, decisions, wanted);
  const draft = await planResolve(context, {
    ...decisions.options,
    ...argumentsFor(entries),
    keep_files: entries.flatMap(({ keep_file }) => keep_file ?? []),
    groups: entries.map(({ report }) => report.scene_ids),
  });
  const fresh = new Map(draft.details.groups.map((report) => [keyOf(report), report]));
  const lapsed = entries.flatMap((entry) => {
    const report = fresh.get(keyOf(entry.report));
    if (!report) return withdrawn(entry, 'gone');
    return digestOf(report) === digestOf(entry.report) ? [] : withdrawn({ ...entry, report }, 'changed');
  });
  await decisions.save(context, lapsed);
  return draft;
}

/** Each merge is the one that its card describes. What the search has drafted is not read again until it is applied. */
async function planMerges(context: ToolContext, decisions: GroupDecisions): Promise<Plan | undefined> {
  const isDrafted = ({ report }: Entry): boolean => decisions.merges.has(digestOf(report));
  const wanted = new Set(toMerge(decisions).map(({ report }) => digestOf(report)));
  const draft = await draftAgain(
    context,
    decisions,
    toMerge(decisions).filter((entry) => !isDrafted(entry)),
  );
  const merges = new Map([...decisions.merges, ...mergesIn(draft)]);
  // What another page has accepted meanwhile has no merge here.
  const entries = toMerge(decisions).filter(({ report }) => wanted.has(digestOf(report)));
  if (entries.length === 0) return undefined;

  const groups = entries.map(({ report }) => ({ ...report, in_plan: true }));
  const bytes = sum(groups.map(({ reclaimable_bytes }) => reclaimable_bytes));
  const counts = { safe: 0, sync: 0, review: 0 };
  for (const { verdict } of groups) counts[verdict]++;
  const origin = { tool: 'smart_resolve', arguments: { ...decisions.arguments, ...argumentsFor(entries) } };
  const details: ResolveDetails = draft.details;
  return savePlan(context.workspace, origin, {
    items: groups.flatMap((report) => merges.get(digestOf(report)) ?? []),
    notes: draft.notes?.map((note) => (note.note === 'spares_stay' ? { ...note, bytes } : note)),
    details: { ...details, groups, counts, reclaimable_bytes: bytes },
  });
}

/**
 * The sets of scenes in which no two are the same. A copy that was taken out is paired with each of the rest,
 * but not with another that was taken out: those two may well be copies of each other.
 */
function notTheSame({ choice, report, taken_out = [], notice }: Entry): string[][] {
  const pairs = notice ? [] : taken_out.flatMap((id) => report.scene_ids.map((other) => [id, other]));
  return choice === 'dismiss' ? [report.scene_ids, ...pairs] : pairs;
}

/** One plan for all, so that they take one place on the undo stack. */
async function planDismissals(context: ToolContext, decisions: GroupDecisions): Promise<Plan | undefined> {
  const wanted = decisions.entries.filter((entry) => notTheSame(entry).length > 0);
  const sets = (await withoutGone(context, decisions, wanted)).flatMap(notTheSame);
  const items: Item[] = [];
  for (const [index, sceneIds] of sets.entries()) {
    context.progress(index, sets.length, 'Reading scenes');
    items.push(...(await planDismissal(context, sceneIds)).items);
  }
  if (items.length === 0) return undefined;
  const draft = { items, data: { restore: false, pairs: items.length } };
  return savePlan(context.workspace, { tool: 'dismiss_duplicates', arguments: {} }, draft);
}

/** Whether the person wants just those merges that the stored plan on show would make. */
export function agreesWithPlan({ entries }: GroupDecisions): boolean {
  return entries.every(({ found, report, choice }) =>
    choice === 'merge' ? found.in_plan && digestOf(report) === digestOf(found) : !found.in_plan,
  );
}

/** The plans for what the person has decided. A stored plan that they agree with in full is applied as it is. */
export async function planDecisions(context: ToolContext, decisions: GroupDecisions): Promise<Plan[]> {
  const stored = decisions.plan?.items.length && agreesWithPlan(decisions) ? decisions.plan : undefined;
  const plans = [stored ?? (await planMerges(context, decisions)), await planDismissals(context, decisions)];
  return plans.filter((plan) => plan !== undefined);
}
