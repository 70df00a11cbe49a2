import { AppError } from '../common/errors.js';
import { unique } from '../common/lists.js';
import { relatedIds } from '../library/values.js';
import { readTrashPath } from '../stash/capabilities.js';
import { type Change, findChange, isUndone, readHistory, stateOf } from './history.js';
import { type Draft, type Note, type Plan, type Step, stepsOf } from './plan.js';
import { loadPlan } from './plan-store.js';
import { reverseItems } from './reverse.js';
import { isOutage } from './run.js';
import { blockerAmong, type Standing, standingItems } from './undo-scope.js';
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

/** A purge has no records of its own to restore. Those that go with its files were merged away by an earlier change. */
function mergesBehind(workspace: Workspace, gone: readonly Note[], earlier: readonly Change[]): Standing[] {
  const purged = new Set(gone.map(({ file_id }) => file_id));
  const mergedOne = (step: Step): boolean =>
    step.kind === 'merge' && relatedIds(step.entities[0]?.after?.files).some((id) => purged.has(id));
  for (const change of purged.size > 0 ? earlier.toReversed() : []) {
    const merges = standingItems(workspace, change).filter(({ item }) => stepsOf([item]).some(mergedOne));
    if (merges.length > 0) return merges;
  }
  return [];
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

  const live = history.filter((each) => isUndoable(each) && !isUndone(each));
  const own = standingItems(workspace, change);
  const purged = change.header.undo === 'files' ? (await reverseItems(workspace, own)).notes : [];
  const wanted = [
    ...own,
    ...mergesBehind(
      workspace,
      purged,
      live.filter(({ header }) => header.sequence < change.header.sequence),
    ),
  ];
  const changes = unique([change, ...wanted.map((each) => each.change)]);

  const later = live.filter(
    (each) => !changes.includes(each) && changes.some(({ header }) => header.sequence < each.header.sequence),
  );
  const blockerOf = blockerAmong(later.flatMap((each) => standingItems(workspace, each)));
  const judged = wanted.map((each) => ({ ...each, blocker: blockerOf(each.item) }));
  const ready = judged.filter(({ blocker }) => !blocker);
  const waiting = judged.flatMap(({ item, blocker }) =>
    blocker
      ? { item: item.label, reason: `The later ${blocker} builds on this. Undo that first, then this one again.` }
      : [],
  );
  const { items, notes, left_alone } = await reverseItems(workspace, ready);

  const isOpen = (each: Change): boolean =>
    ready.filter((entry) => entry.change === each).length <
    (each === change ? own : standingItems(workspace, each)).length;
  const undoes = changes.map(({ header }) => header.change_id);
  return {
    items,
    undoes,
    leaves_open: changes.filter(isOpen).map(({ header }) => header.change_id),
    left_alone: [...waiting, ...left_alone],
    notes: await tidied(workspace, notes),
    data: { undoes },
  };
}

/** Each note once, and files that are gone last, after where to look for them. */
async function tidied(workspace: Workspace, notes: readonly Note[]): Promise<Note[]> {
  const goneFiles = new Map(notes.filter(({ note }) => note === 'file_gone').map((note) => [note.file_id, note]));
  const others = new Map(notes.filter(({ note }) => note !== 'file_gone').map((note) => [JSON.stringify(note), note]));
  const trash = goneFiles.size > 0 ? [{ note: 'trash_place', trash: await readTrashPath(workspace.stashFor()) }] : [];
  return [...trash, ...others.values(), ...goneFiles.values()];
}
