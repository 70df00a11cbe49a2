import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { AppError } from '../common/errors.js';
import { namesIn } from '../storage/folder.js';
import { changeFolder, Journal, type JournalHeader, mayHaveWritten } from './journal.js';
import { deletePlan } from './plan-store.js';
import type { Workspace } from './workspace.js';

const CHANGE_ID = /^change-[0-9a-f]{12}$/;
/** Tasks, purges and plans that were all conflicts have nothing to undo, and take no place on the stack. */
const OTHER_CHANGES_KEPT = 200;

export interface Counts {
  applied: number;
  conflicts: number;
  failed: number;
  /** Not tried yet, or cut short. */
  remaining: number;
}

export interface Change extends Counts {
  header: JournalHeader;
  journal: Journal;
  wrote: boolean;
  /** Work is left, or Stash may hold half of an item. */
  unfinished: boolean;
  /** The undos of this change, oldest first. */
  undos: Change[];
}

export function describeChange(journal: Journal): Change {
  const { header } = journal;
  const progress = [...journal.items.values()];
  const endings = progress.flatMap(({ ending }) => ending ?? []);
  const count = (outcome: string): number => endings.filter((ending) => ending.outcome === outcome).length;
  const remaining = header.item_count - endings.length;
  return {
    header,
    journal,
    applied: count('applied'),
    conflicts: count('conflict'),
    failed: count('failed'),
    remaining,
    wrote: progress.some(mayHaveWritten),
    unfinished: remaining > 0 || endings.some(({ outcome, wrote }) => outcome === 'failed' && wrote),
    undos: [],
  };
}

/** Oldest first. */
export function readHistory({ stateFolder }: Workspace): Change[] {
  const changes = namesIn(join(stateFolder, 'changes'))
    .filter((name) => CHANGE_ID.test(name))
    .flatMap((name) => Journal.open(stateFolder, name) ?? [])
    .map(describeChange)
    .sort((a, b) => a.header.sequence - b.header.sequence);
  for (const change of changes)
    change.undos = changes.filter(({ header }) => header.undoes?.includes(change.header.change_id));
  return changes;
}

/** A plan's id stands for its change too, since people and models mix the two up. */
export function findChange(history: readonly Change[], given: string): Change {
  const id = given.trim().toLowerCase();
  const change = history.find(({ header }) => header.change_id === id || header.plan_id === id);
  if (change) return change;
  throw new AppError(
    'unknown_change',
    'There is no change with that id.',
    'Call list_changes for the ids. Changes older than safety.max_undo_stack are dropped.',
  );
}

/** An undo has done all that it set out to do. It may have left what somebody edited since. */
export function isUndone({ header, undos }: Change): boolean {
  return undos.some(
    (undo) => undo.applied === undo.header.item_count && !undo.header.leaves_open?.includes(header.change_id),
  );
}

export type ChangeState = 'applied' | 'unfinished' | 'undone' | 'partly_undone';

export function stateOf(change: Change): ChangeState {
  const lastUndo = change.undos.at(-1);
  if (
    lastUndo &&
    isUndone(change) &&
    !lastUndo.header.left_alone?.length &&
    lastUndo.applied === lastUndo.header.item_count
  )
    return 'undone';
  if (isUndone(change) || change.undos.some(({ wrote }) => wrote)) return 'partly_undone';
  return change.unfinished ? 'unfinished' : 'applied';
}

/** Drops the oldest changes beyond the limit, each with its undos, but never an unfinished one. */
export function trimHistory(workspace: Workspace): void {
  const changes = readHistory(workspace).filter(({ header }) => !header.undoes);
  const onStack = (change: Change): boolean => change.wrote && change.header.undo === 'records';
  const surplus = [
    ...changes.filter(onStack).slice(0, -workspace.maxUndoStack),
    ...changes.filter((change) => !onStack(change)).slice(0, -OTHER_CHANGES_KEPT),
  ];
  for (const change of surplus) {
    const lastUndo = change.undos.at(-1);
    if ((change.unfinished && !isUndone(change)) || lastUndo?.unfinished) continue;
    // The plan goes first: without its journal it would look as if it had never been applied.
    for (const { header } of [change, ...change.undos]) {
      deletePlan(workspace.stateFolder, header.plan_id);
      rmSync(changeFolder(workspace.stateFolder, header.change_id), { recursive: true, force: true });
    }
  }
}
