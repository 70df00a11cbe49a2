import { declineOf, recordDecline, withdrawDecline } from '../../../changes/declines.js';
import { readHistory } from '../../../changes/history.js';
import { IdMap } from '../../../changes/id-map.js';
import type { JournalHeader } from '../../../changes/journal.js';
import { filesIn, type Item, type Plan, stepsOf } from '../../../changes/plan.js';
import { groupBy } from '../../../common/lists.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { type DecidedCopy, type Decision, holdersOf, withAdded } from '../copies/decisions.js';
import { changeDecisions, withPresentIds } from './decision-store.js';
import { DISMISSALS_LOGS, type StoredDismissal } from './dismissals.js';

/** The scenes that an item merged, as they were before. */
function copiesMergedBy(item: Item): DecidedCopy[] {
  const merge = stepsOf([item]).find(({ kind }) => kind === 'merge');
  const keptId = merge?.entities[0]?.after?.primary_file;
  return (merge?.entities ?? []).map(({ id: scene_id, before }): DecidedCopy => {
    const files = filesIn(before);
    const file = files.find(({ id }) => id === keptId) ?? files[0];
    if (!file) return { scene_id };
    return { scene_id, file: { id: file.id, size: file.size }, ...(file.id === keptId && { role: 'accepted_keeper' }) };
  });
}

type Reversed = { header: JournalHeader; item: Item };

/** The items that an undo takes back, or that a redo makes again, each with the header of its change. */
function itemsReversedBy(context: ToolContext, { reversals = [] }: Plan): Reversed[] {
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
      return item && isReversed ? { header: journal.header, item } : [];
    });
}

/** Pictures have no decisions, so the files that an undone merge would have freed are kept as if by a decline. */
function notePictures(
  { workspace: { stateFolder } }: ToolContext,
  reversed: readonly Reversed[],
  isRedo = false,
): void {
  for (const [{ plan_id, tool }, own] of groupBy(reversed, ({ header }) => header)) {
    const files = own
      .flatMap(({ item }) => item.losses ?? [])
      .flatMap(({ type, action, goes }) => (type !== 'scene' && action === 'merge' ? (goes.file ?? []) : []));
    if (files.length === 0) continue;
    const ids = new IdMap(stateFolder);
    const present = files.map((file) => ({ ...file, id: ids.resolve('file', file.id) }));
    const presentIds = new Set(present.map(({ id }) => id));
    const others = declineOf(stateFolder, plan_id)?.kept.filter(({ id }) => !presentIds.has(id)) ?? [];
    const kept = isRedo ? others : [...others, ...present];
    if (kept.length > 0) recordDecline(stateFolder, { plan_id, tool, given_in: 'review', kept });
    else withdrawDecline(stateFolder, plan_id);
  }
}

/** The person's "not a duplicate" becomes a dismissal when it is applied. Without that, it is a decision again. */
async function restoreDismissed(context: ToolContext, reversed: readonly Reversed[]): Promise<void> {
  const ids = new IdMap(context.workspace.stateFolder);
  const added = stepsOf(reversed.map(({ item }) => item)).flatMap((step): Decision[] => {
    if (step.kind !== 'remember' || step.book !== DISMISSALS_LOGS.scene) return [];
    // That book holds nothing else.
    const dismissal = step.after as StoredDismissal | null;
    if (!dismissal?.in_review) return [];
    return [{ copies: dismissal.sides.map(({ id }) => ({ scene_id: ids.resolve('scene', id) })), choice: 'dismiss' }];
  });
  if (added.length > 0)
    await changeDecisions(context.workspace.stateFolder, context, (decisions) => withAdded(decisions, added));
}

/** The ids of the undos that a person applies, which then run as an assistant's do. */
const personsPlans = (): Set<string> => new Set();

/** `change` is given the copies of each merge, with the keeper that the person has picked, and their last decision. */
async function noteEach(
  context: ToolContext,
  reversed: readonly Reversed[],
  change: (copies: DecidedCopy[], last: Decision | undefined) => Decision[],
): Promise<void> {
  const planned = reversed.map(({ item }) => copiesMergedBy(item)).filter((copies) => copies.length > 1);
  if (planned.length === 0) return;
  const ids = new IdMap(context.workspace.stateFolder);
  const merges = planned.map((copies) => withPresentIds(copies, ids));
  await changeDecisions(context.workspace.stateFolder, context, (decisions) => {
    const changed = merges.flatMap((merged) => {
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

/**
 * For an undo or a redo that a person is about to apply. To take a merge back is to decide against it, and to redo it
 * ends that. It is stored first, so that no crash can leave a group undone and open to the next plan.
 */
export function noteReversal(context: ToolContext, plan: Plan): Promise<void> {
  const reversed = itemsReversedBy(context, plan);
  context.use(personsPlans).add(plan.id);
  notePictures(context, reversed, plan.redo);
  return noteEach(context, reversed, (copies, last) => {
    if (plan.redo) return last?.undone ? [{ copies, choice: 'merge' }] : [];
    return last?.choice === 'dismiss' ? [] : [{ copies, choice: 'leave', undone: true }];
  });
}

/**
 * For an undo that has run. To undo a whole change is to start again, but a group that is singled out is not wanted
 * merged. Nor is one that the person had accepted, and that acceptance must not bring it back.
 */
export async function noteUndoByAssistant(context: ToolContext, plan: Plan): Promise<void> {
  if (plan.redo || context.use(personsPlans).has(plan.id)) return;
  const reversed = itemsReversedBy(context, plan);
  await restoreDismissed(context, reversed);
  await noteEach(context, reversed, (copies, last) => {
    const isUnwanted = last ? last.choice === 'merge' : plan.arguments.scene_ids !== undefined;
    return isUnwanted ? [{ copies, choice: 'leave', undone: true, is_relayed: true }] : [];
  });
}
