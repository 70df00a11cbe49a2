import { join } from 'node:path';
import { AppError } from '../common/errors.js';
import { namesIn, remove } from '../storage/folder.js';
import { awaitsUndo, type ItemHistory, itemHistories, latestEvent } from './item-history.js';
import { changeFolder, Journal, type JournalHeader, mayHaveWritten } from './journal.js';
import { deletePlan } from './plan-store.js';
import type { Workspace } from './workspace.js';

const CHANGE_ID = /^change-[0-9a-f]{12}$/;
/** Tasks, purges, dismissals and plans that were all conflicts change no record in Stash, and have a list of their own. */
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
  direction: 'do' | 'undo' | 'redo';
  /** The items that it wrote, or that it set out to undo or redo. */
  items: ItemHistory[];
  /** The later undos and redos of this change or of its items, oldest first. */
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
    direction: header.redo ? 'redo' : header.undoes ? 'undo' : 'do',
    items: [],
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
  const histories = itemHistories(changes.map(({ journal }) => journal));
  const [byId, byItem] = [new Map<string, Change>(), new Map<ItemHistory, Change[]>()];
  for (const change of changes) {
    change.items = histories.get(change.journal) ?? [];
    const named = (change.header.undoes ?? []).flatMap((id) => byId.get(id) ?? []);
    for (const earlier of new Set([...named, ...change.items.flatMap((item) => byItem.get(item) ?? [])]))
      earlier.undos.push(change);
    byId.set(change.header.change_id, change);
    for (const item of change.items) byItem.set(item, [...(byItem.get(item) ?? []), change]);
  }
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

/** The change that first applied the items which an undo or a redo is about. */
export function originOf(history: readonly Change[], change: Change): Change {
  return history.find(({ direction, undos }) => direction === 'do' && undos.includes(change)) ?? change;
}

/** The items that stand as the change left them, or that an undo has left in part. */
export function itemsInEffect({ direction, header, journal, items }: Change): ItemHistory[] {
  if (direction === 'undo') return items.filter((item) => latestEvent(item) === header);
  return items.filter(
    ({ state, applied }) => state !== 'undone' && (direction === 'do' || applied.journal === journal),
  );
}

/** Undos have done all that they can. They may have left what somebody edited since. */
export function isUndone(change: Change): boolean {
  const isOpen = change.direction === 'undo' ? Boolean : awaitsUndo;
  return change.undos.length > 0 && !itemsInEffect(change).some(isOpen);
}

export type ChangeState = 'applied' | 'unfinished' | 'undone' | 'partly_undone';

export function stateOf(change: Change): ChangeState {
  const { header, direction, unfinished, undos } = change;
  const own = change.items.filter(({ events }) => events.some((event) => event.header === header));
  const whole = itemsInEffect(change).filter(({ state }) => direction === 'undo' || state === 'applied');
  const last = undos.at(-1);
  if (own.length > 0 && itemsInEffect(change).length === 0) return 'undone';
  if (whole.length < own.length || (last?.wrote && last.unfinished)) return 'partly_undone';
  return unfinished ? 'unfinished' : 'applied';
}

/** A journal of format 1 does not mark a dismissal as such. */
function changesRecords({ wrote, header }: Change): boolean {
  return wrote && header.undo === 'records' && header.tool !== 'dismiss_duplicates';
}

/** Drops the oldest changes beyond the limit, each with its undos and redos, but never an unfinished one. */
export function trimHistory(workspace: Workspace): void {
  const lastApplied = ({ header, undos }: Change): number =>
    (undos.findLast(({ direction, wrote }) => direction === 'redo' && wrote)?.header ?? header).sequence;
  const changes = readHistory(workspace)
    .filter(({ direction }) => direction === 'do')
    .sort((a, b) => lastApplied(a) - lastApplied(b));
  const surplus = [
    ...changes.filter(changesRecords).slice(0, -workspace.maxUndoStack),
    ...changes.filter((change) => !changesRecords(change)).slice(0, -OTHER_CHANGES_KEPT),
  ];
  for (const change of surplus) {
    const lastUndo = change.undos.at(-1);
    if ((change.unfinished && !isUndone(change)) || lastUndo?.unfinished) continue;
    // The plan goes first: without its journal it would look as if it had never been applied.
    for (const { header } of [change, ...change.undos]) {
      deletePlan(workspace.stateFolder, header.plan_id);
      remove(changeFolder(workspace.stateFolder, header.change_id));
    }
  }
}
