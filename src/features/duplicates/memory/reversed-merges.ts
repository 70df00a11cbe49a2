import { readHistory } from '../../../changes/history.js';
import { filesIn, type Item, type Plan, stepsOf } from '../../../changes/plan.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { changeDecisions } from './decision-store.js';
import { type DecidedCopy, type Decision, holdersOf, withAdded } from './decisions.js';

/** The scenes that an item merged, as they were before. */
function copiesMergedBy(item: Item | undefined): DecidedCopy[] {
  const merge = stepsOf(item ? [item] : []).find(({ kind }) => kind === 'merge');
  const keptId = merge?.entities[0]?.after?.primary_file;
  return (merge?.entities ?? []).map(({ id: scene_id, before }): DecidedCopy => {
    const files = filesIn(before);
    const file = files.find(({ id }) => id === keptId) ?? files[0];
    if (!file) return { scene_id };
    return { scene_id, file: { id: file.id, size: file.size }, ...(file.id === keptId && { role: 'keeper' }) };
  });
}

/**
 * For an undo or a redo that a person is about to apply. To take a merge back is to decide against it, and to redo it
 * ends that. It is stored first, so that no crash can leave a group undone and open to the next plan.
 */
export async function noteReversal(context: ToolContext, { reversals, redo }: Plan): Promise<void> {
  if (!reversals) return;
  const keys = new Set(reversals.flatMap(({ key, item }) => (item === undefined ? [] : key)));
  const changeIds = new Set([...keys].map((key) => key.split(':')[0]));
  const merges = readHistory(context.workspace)
    .filter(({ direction, header }) => direction === 'do' && changeIds.has(header.change_id))
    .flatMap(({ items }) => items)
    .filter(({ key }) => keys.has(key))
    .map(({ applied: { journal, index } }) => ({ copies: copiesMergedBy(journal.progress(index).begun?.()) }))
    .filter(({ copies }) => copies.length > 1);
  if (merges.length === 0) return;
  await changeDecisions(context.workspace.stateFolder, context, (decisions) => {
    const changed = merges.flatMap(({ copies }): Decision[] => {
      const last = decisions.on(holdersOf({ copies }))?.decision;
      if (redo) return last?.undone ? [{ copies, choice: 'merge' }] : [];
      return last?.choice === 'dismiss' ? [] : [{ copies, choice: 'leave', undone: true }];
    });
    return withAdded(decisions, changed);
  });
}
