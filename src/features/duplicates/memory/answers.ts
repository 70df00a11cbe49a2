// What a person's answer to a plan says about its copies: a no, an undo or a redo. Each is stored as decisions.
import { recordDecline, release, withdrawDecline } from '../../../changes/declines.js';
import { readHistory } from '../../../changes/history.js';
import { readIdMap } from '../../../changes/id-map.js';
import { changeIdOf } from '../../../changes/journal.js';
import { filesIn, type Item, type JudgedCopy, type Plan, stepsOf } from '../../../changes/plan.js';
import { groupBy } from '../../../common/lists.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { type DecidedCopy, type Decision, type Decisions, type Holder, holdersOf } from '../copies/decisions.js';
import { DUPLICATE_TYPES, type DuplicateType } from '../copies/picture-sets.js';
import { withAdded, withBatch, withoutBatch, withRejoined } from '../copies/revising.js';
import { changeDecisions, readDecisions, withPresentIds } from './decision-store.js';
import { DISMISSALS_LOGS, type StoredDismissal, sidesAsHolders } from './dismissals.js';

function copyOf({ id, file }: JudgedCopy, isKept: boolean): DecidedCopy {
  return { id, ...(file && { file: { id: file.id, size: file.size } }), ...(isKept && { role: 'accepted_keeper' }) };
}

/** The groups that an item merges, as they are before. A release's journals have a merge's step, but no losses. */
function groupsMergedBy(item: Item, type: DuplicateType): DecidedCopy[][] {
  const merge = stepsOf([item]).find(({ kind, entities }) => kind === 'merge' && entities[0]?.type === type);
  if (merge) {
    const keptId = merge.entities[0]?.after?.primary_file;
    const copies = merge.entities.map(({ id, before }) => {
      const kept = filesIn(before).find((file) => file.id === keptId);
      return copyOf({ id, file: kept ?? filesIn(before)[0] }, kept !== undefined);
    });
    return [copies];
  }
  const losses = item.losses?.filter((loss) => loss.type === type && loss.action === 'merge') ?? [];
  return [...groupBy(losses, ({ stays }) => stays?.file?.id).values()].map((own) => [
    ...(own[0]?.stays ? [copyOf(own[0].stays, true)] : []),
    ...own.map(({ goes }) => copyOf(goes, false)),
  ]);
}

/** `change` is given the groups that the items merge, under today's ids, for each type that has any. */
async function decideOn(
  context: ToolContext,
  items: readonly Item[],
  change: (groups: DecidedCopy[][], decisions: Decisions) => Decision[],
): Promise<void> {
  const { stateFolder } = context.workspace;
  for (const type of DUPLICATE_TYPES) {
    const planned = items.flatMap((item) => groupsMergedBy(item, type)).filter((copies) => copies.length > 1);
    if (planned.length === 0) continue;
    const ids = readIdMap(stateFolder);
    const groups = planned.map((copies) => withPresentIds(copies, ids, type));
    await changeDecisions(stateFolder, context, (decisions) => change(groups, decisions), type);
  }
}

/** Where the person has said no to a plan, or to these items of it. */
export async function notePersonsNo(context: ToolContext, plan: Plan, items: readonly Item[]): Promise<void> {
  recordDecline(context.workspace.stateFolder, { plan_id: plan.id, tool: plan.tool, given_in: 'review' }, items);
  const declining = (merged: DecidedCopy[], decisions: Decisions): Decision[] => {
    const last = decisions.on(holdersOf({ copies: merged }));
    const choice = last?.decision.is_relayed ? undefined : last?.decision.choice;
    const roles = merged.map((_, at) => last?.copies[at]?.role);
    // A no to another merge than the one that they have accepted says nothing against that one.
    const isAnother = roles.some((role, at) => role && (role === 'taken_out' || !merged[at]?.role));
    if (choice && (choice !== 'merge' || isAnother)) return [];
    const copies = merged.map(({ id, file }, at) => ({ id, file, role: roles[at] }));
    return [{ copies, choice: 'leave', because: 'declined' }];
  };
  await decideOn(context, items, (groups, decisions) =>
    withBatch(
      decisions,
      plan.id,
      groups.flatMap((merged) => declining(merged, decisions)),
    ),
  );
}

export async function takeBackNo(context: ToolContext, planId: string): Promise<void> {
  const { stateFolder } = context.workspace;
  for (const type of DUPLICATE_TYPES) {
    if (readDecisions(stateFolder, type).all.some(({ batch }) => batch))
      await changeDecisions(stateFolder, context, ({ all }) => withoutBatch(all, planId), type);
  }
  withdrawDecline(stateFolder, planId);
}

/** The items that an undo takes back, or that a redo makes again. */
function itemsReversedBy(context: ToolContext, { reversals = [] }: Plan): Item[] {
  const keys = new Set(reversals.map(({ key }) => key));
  const written = new Set(reversals.flatMap(({ key, item }) => (item === undefined ? [] : key)));
  if (keys.size === 0) return [];
  const changeIds = new Set([...keys].map((key) => key.split(':')[0]));
  return readHistory(context.workspace)
    .filter(({ direction, header }) => direction === 'do' && changeIds.has(header.change_id))
    .flatMap(({ items }) => items)
    .filter(({ key }) => keys.has(key))
    .flatMap(({ key, applied: { journal, index } }) => {
      const item = journal.progress(index).begun?.();
      // A merge of pictures that had no values to copy is reversed without a write.
      const isReversed = written.has(key) || item?.losses?.some(({ type }) => type !== 'scene');
      return item && isReversed ? item : [];
    });
}

/** `change` is given the copies of each merge, with the keeper that the person has picked, and their last decision. */
function noteMergesReversed(
  context: ToolContext,
  plan: Plan,
  change: (copies: DecidedCopy[], last: Decision | undefined) => Decision[],
): Promise<void> {
  return decideOn(context, itemsReversedBy(context, plan), (groups, decisions) => {
    const changed = groups.flatMap((merged) => {
      const match = decisions.on(holdersOf({ copies: merged }));
      const copies = merged.map(
        (copy, at): DecidedCopy =>
          copy.role && match?.copies[at]?.role === 'keeper' ? { ...copy, role: 'keeper' } : copy,
      );
      return change(copies, match?.decision);
    });
    return withAdded(decisions, changed);
  });
}

/** "Not a duplicate" outlasts its dismissal, unless the person ends that one themselves. */
async function noteDismissalsEnded(context: ToolContext, { items }: Plan): Promise<void> {
  const { stateFolder } = context.workspace;
  for (const type of DUPLICATE_TYPES) {
    const pairs = stepsOf(items).flatMap((step): Holder[][] => {
      if (step.kind !== 'remember' || step.book !== DISMISSALS_LOGS[type] || step.after || !step.before) return [];
      // That book holds nothing else.
      const { sides } = step.before as StoredDismissal;
      const ids = readIdMap(stateFolder);
      return [sidesAsHolders(sides.map((side) => ({ ...side, id: ids.resolve(type, side.id) })))];
    });
    if (pairs.length > 0) await changeDecisions(stateFolder, context, (stored) => withRejoined(stored, pairs), type);
  }
}

/** The ids of the plans that a person applies, which then run as an assistant's do. */
const personsPlans = (): Set<string> => new Set();

/**
 * For a plan that a person is about to apply. To take a merge or a deletion back is to decide against it, and to redo a
 * merge ends that. It is stored first, so that no crash can leave a group undone and open to the next plan.
 */
export async function notePersonsYes(context: ToolContext, plan: Plan): Promise<void> {
  const { stateFolder } = context.workspace;
  context.use(personsPlans).add(plan.id);
  release(stateFolder, { items: plan.items });
  const files = stepsOf(plan.items).flatMap((step) => (step.kind === 'restore' ? step.files : []));
  if (files.length > 0)
    recordDecline(stateFolder, { plan_id: changeIdOf(plan.id), tool: plan.tool, given_in: 'undo' }, [], files);
  await noteDismissalsEnded(context, plan);
  await noteMergesReversed(context, plan, (copies, last) => {
    if (plan.redo) return last?.because ? [{ copies, choice: 'merge' }] : [];
    return last?.choice === 'dismiss' ? [] : [{ copies, choice: 'leave', because: 'undone' }];
  });
}

/**
 * For an undo that has run. To undo a whole change is to start again, but a group that is singled out is not wanted
 * merged. Nor is one that the person had accepted, and that acceptance must not bring it back.
 */
export async function noteUndoByAssistant(context: ToolContext, plan: Plan): Promise<void> {
  if (plan.redo || context.use(personsPlans).has(plan.id)) return;
  await noteMergesReversed(context, plan, (copies, last) => {
    const isUnwanted = last ? last.choice === 'merge' : plan.arguments.scene_ids !== undefined;
    return isUnwanted ? [{ copies, choice: 'leave', because: 'undone', is_relayed: true }] : [];
  });
}
