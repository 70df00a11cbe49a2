import { readHistory } from '../../../changes/history.js';
import { IdMap } from '../../../changes/id-map.js';
import { filesIn, type Item, type Plan, stepsOf } from '../../../changes/plan.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { type DecidedCopy, type Decision, holdersOf, withAdded } from '../copies/decisions.js';
import { changeDecisions, withPresentIds } from './decision-store.js';

/** The scenes that an item merged, as they were before. */
function copiesMergedBy(item: Item | undefined): DecidedCopy[] {
  const merge = stepsOf(item ? [item] : []).find(({ kind }) => kind === 'merge');
  const keptId = merge?.entities[0]?.after?.primary_file;
  return (merge?.entities ?? []).map(({ id: scene_id, before }): DecidedCopy => {
    const files = filesIn(before);
    const file = files.find(({ id }) => id === keptId) ?? files[0];
    if (!file) return { scene_id };
    return { scene_id, file: { id: file.id, size: file.size }, ...(file.id === keptId && { role: 'accepted_keeper' }) };
  });
}

/** The merges that an undo takes back, or that a redo makes again. */
function mergesReversedBy(context: ToolContext, { reversals = [] }: Plan): DecidedCopy[][] {
  const keys = new Set(reversals.flatMap(({ key, item }) => (item === undefined ? [] : key)));
  const changeIds = new Set([...keys].map((key) => key.split(':')[0]));
  const ids = new IdMap(context.workspace.stateFolder);
  return readHistory(context.workspace)
    .filter(({ direction, header }) => direction === 'do' && changeIds.has(header.change_id))
    .flatMap(({ items }) => items)
    .filter(({ key }) => keys.has(key))
    .map(({ applied: { journal, index } }) => withPresentIds(copiesMergedBy(journal.progress(index).begun?.()), ids))
    .filter((copies) => copies.length > 1);
}

/** `change` is given the copies of each merge, with the keeper that the person has picked, and their last decision. */
async function noteEach(
  context: ToolContext,
  plan: Plan,
  change: (copies: DecidedCopy[], last: Decision | undefined) => Decision[],
): Promise<void> {
  const merges = plan.reversals ? mergesReversedBy(context, plan) : [];
  if (merges.length === 0) return;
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
  return noteEach(context, plan, (copies, last) => {
    if (plan.redo) return last?.undone ? [{ copies, choice: 'merge' }] : [];
    return last?.choice === 'dismiss' ? [] : [{ copies, choice: 'leave', undone: true }];
  });
}

/**
 * For an undo that has run. To undo a whole change is to start again, but a group that is singled out is not wanted
 * merged. Nor is one that the person had accepted, and that acceptance must not bring it back.
 */
export function noteUndoByAssistant(context: ToolContext, plan: Plan): Promise<void> {
  return noteEach(context, plan, (copies, last) => {
    const isUnwanted = last ? last.choice === 'merge' : plan.arguments.scene_ids !== undefined;
    return isUnwanted && !plan.redo ? [{ copies, choice: 'leave', undone: true, is_relayed: true }] : [];
  });
}
