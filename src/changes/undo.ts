import { AppError } from '../common/errors.js';
import { relatedIds } from '../library/values.js';
import { readTrashPath } from '../stash/capabilities.js';
import { type Change, findChange, isUndone, readHistory, stateOf } from './history.js';
import { mayHaveWritten } from './journal.js';
import { type Draft, filesDeletedBy, type Plan, type Step, stepsOf } from './plan.js';
import { loadPlan } from './plan-store.js';
import { reverseChange } from './reverse.js';
import { isOutage } from './run.js';
import type { Workspace } from './workspace.js';

export function isUndoable(change: Change): boolean {
  return change.wrote && !change.header.undoes && change.header.undo !== 'none' && stateOf(change) !== 'undone';
}

/** What `undo` takes back when it is given no id. */
export function nextToUndo(history: readonly Change[]): Change | undefined {
  return history.findLast((change) => isUndoable(change) && !isUndone(change));
}

function pickChange(history: readonly Change[], changeId: string | undefined): Change {
  const change = changeId === undefined ? nextToUndo(history) : findChange(history, changeId);
  const refuse = (message: string, next: string): AppError => new AppError('nothing_to_undo', message, next);
  if (!change) throw refuse('There is no change to undo.', 'Call list_changes to see what has been done.');
  if (isUndoable(change)) return change;
  if (change.header.undoes)
    throw refuse(
      'That change is itself an undo.',
      'To redo, call the original tool again: it plans from what Stash holds now.',
    );
  if (change.header.undo === 'none')
    throw refuse('A Stash task leaves nothing to undo.', 'Name another change; list_changes has the ids.');
  throw refuse(
    change.wrote ? 'That change has been undone already.' : 'That change wrote nothing.',
    'Call list_changes to see where things stand.',
  );
}

function stepsWritten({ journal }: Change): Step[] {
  return stepsOf([...journal.items.values()].filter(mayHaveWritten).flatMap(({ begun }) => begun?.() ?? []));
}

/** A purge has no records of its own to restore. Those that go with its files were merged away by an earlier change. */
function mergeBehind(purge: Change, history: readonly Change[]): Change | undefined {
  const purged = new Set(
    stepsWritten(purge)
      .flatMap(filesDeletedBy)
      .map(({ id }) => id),
  );
  const mergedOne = (step: Step): boolean =>
    step.kind === 'merge' && relatedIds(step.entities[0]?.after?.files).some((id) => purged.has(id));
  const earlier = history.filter(
    (change) => change.header.sequence < purge.header.sequence && isUndoable(change) && !isUndone(change),
  );
  return earlier.findLast((change) => stepsWritten(change).some(mergedOne));
}

/** An undo that was cut short knows which scenes it has made already, so it goes on rather than starts again. */
function interruptedUndo({ undos }: Change): Change | undefined {
  const last = undos.at(-1);
  const hitOutage = [...(last?.journal.items.values() ?? [])].some(({ ending }) => isOutage(ending?.code));
  return last && (last.remaining > 0 || hitOutage) ? last : undefined;
}

/** The draft that reverses a change, or the stored plan of an undo of it that has yet to finish. */
export async function planUndo(workspace: Workspace, changeId: string | undefined): Promise<Draft | Plan> {
  const history = readHistory(workspace);
  const change = pickChange(history, changeId);
  const interrupted = interruptedUndo(change);
  if (interrupted) return loadPlan(workspace, interrupted.header.plan_id);

  const own = await reverseChange(workspace, [change]);
  const lostFiles = change.header.undo === 'files' && own.notes.some(({ note }) => note === 'file_gone');
  const merge = lostFiles ? mergeBehind(change, history) : undefined;
  const changes = merge ? [change, merge] : [change];
  const { items, notes, left_alone } = merge ? await reverseChange(workspace, changes) : own;

  const goneFiles = new Map(notes.filter(({ note }) => note === 'file_gone').map((note) => [note.path, note]));
  const others = new Map(notes.filter(({ note }) => note !== 'file_gone').map((note) => [JSON.stringify(note), note]));
  const trash = goneFiles.size > 0 ? [{ note: 'trash_place', trash: await readTrashPath(workspace.stashFor()) }] : [];
  const undoes = changes.map(({ header }) => header.change_id);
  return { items, left_alone, undoes, data: { undoes }, notes: [...trash, ...others.values(), ...goneFiles.values()] };
}
