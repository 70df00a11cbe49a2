import { join } from 'node:path';
import { AppError } from '../common/errors.js';
import { groupBy } from '../common/lists.js';
import { remembering } from '../common/remembering.js';
import { namesIn, remove } from '../storage/folder.js';
import { damaged } from '../storage/stored.js';
import { awaitsUndo, type ItemHistory, itemHistories, latestEvent } from './item-history.js';
import { changeFolder, Journal, journalPath } from './journal.js';
import { deletePlan } from './plan-store.js';
import { deleteSummary, readSummary, type Summary } from './summaries.js';
import type { Workspace } from './workspace.js';

const CHANGE_ID = /^change-[0-9a-f]{12}$/;
/** Of the changes that alter no record in Stash: purges, and apart from those, tasks, dismissals and conflicts. */
const OTHER_CHANGES_KEPT = 200;

/** What only the journals tell. */
interface Detail {
  journal: Journal;
  /** The items that it wrote, or that it set out to undo or redo. */
  items: ItemHistory[];
  /** The later undos and redos of this change or of its items, oldest first. */
  undos: Change[];
}

/** Asking for a part of its `Detail` reads the journals of its family. */
export interface Change extends Summary, Readonly<Detail> {
  direction: 'do' | 'undo' | 'redo';
  /** Itself, and all that undos and redos connect it with, oldest first. */
  family: Change[];
}

function readDetails(stateFolder: string, family: readonly Change[]): Map<Change, Detail> {
  const opened = family.map((change) => {
    const journal = Journal.open(stateFolder, change.header.change_id);
    if (!journal) throw damaged(journalPath(stateFolder, change.header.change_id));
    return { change, journal };
  });
  const histories = itemHistories(opened.map(({ journal }) => journal));
  const details = new Map<Change, Detail>();
  const byItem = new Map<ItemHistory, Change[]>();
  for (const { change, journal } of opened) {
    const items = histories.get(journal) ?? [];
    const named = family.filter(({ header }) => change.header.undoes?.includes(header.change_id));
    for (const earlier of new Set([...named, ...items.flatMap((item) => byItem.get(item) ?? [])]))
      details.get(earlier)?.undos.push(change);
    details.set(change, { journal, items, undos: [] });
    for (const item of items) byItem.set(item, [...(byItem.get(item) ?? []), change]);
  }
  return details;
}

/** Oldest first. It reads no journal until one is asked for, so its cost does not grow with their size. */
export function readHistory(workspace: Workspace): Change[] {
  const { stateFolder } = workspace;
  const detailsOf = remembering((family: Change[]) => readDetails(stateFolder, family));
  const detailOf = (change: Change): Detail => {
    const detail = detailsOf(change.family).get(change);
    if (!detail) throw new TypeError('A change is not in its own family');
    return detail;
  };
  const summaries = namesIn(join(stateFolder, 'changes'))
    .filter((name) => CHANGE_ID.test(name))
    .flatMap((name) => readSummary(workspace, name) ?? [])
    .sort((a, b) => a.header.sequence - b.header.sequence);
  const byId = new Map<string, Change>();
  for (const summary of summaries) {
    const { change_id, redo, undoes } = summary.header;
    const change: Change = {
      ...summary,
      direction: redo ? 'redo' : undoes ? 'undo' : 'do',
      family: [],
      get journal(): Journal {
        return detailOf(change).journal;
      },
      get items(): ItemHistory[] {
        return detailOf(change).items;
      },
      get undos(): Change[] {
        return change.family.at(-1) === change ? [] : detailOf(change).undos;
      },
    };
    const family = [...new Set((undoes ?? []).flatMap((id) => byId.get(id)?.family ?? [])), change];
    family.sort((a, b) => a.header.sequence - b.header.sequence);
    for (const member of family) member.family = family;
    byId.set(change_id, change);
  }
  return [...byId.values()];
}

/** No undo has been tried on it, so its summary tells all about its state. */
export function isUntouched({ direction, family }: Change): boolean {
  return direction === 'do' && family.length === 1;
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
  const isOrigin = (each: Change): boolean =>
    each.family === change.family && each.direction === 'do' && each.undos.includes(change);
  return history.find(isOrigin) ?? change;
}

/** The items that stand as the change left them, or that an undo has left in part. */
export function itemsInEffect({ direction, journal, items }: Change): ItemHistory[] {
  if (direction === 'undo') return items.filter((item) => latestEvent(item) === journal.header);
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
  if (isUntouched(change)) return change.unfinished ? 'unfinished' : 'applied';
  const { journal, direction, unfinished, undos } = change;
  const own = change.items.filter(({ events }) => events.some((event) => event.header === journal.header));
  const whole = itemsInEffect(change).filter(({ state }) => direction === 'undo' || state === 'applied');
  const last = undos.at(-1);
  if (own.length > 0 && itemsInEffect(change).length === 0) return 'undone';
  if (whole.length < own.length || (last?.wrote && last.unfinished)) return 'partly_undone';
  return unfinished ? 'unfinished' : 'applied';
}

/** Each kind is counted by itself, so that many small changes never push out one that would be missed more. */
function kindToCount(change: Change): 'removal' | 'edit' | 'purge' | 'other' {
  if (change.wrote && change.header.undo === 'records') return change.removes ? 'removal' : 'edit';
  return change.deleted.files > 0 ? 'purge' : 'other';
}

/** Drops the oldest changes beyond the limit, each with its undos and redos, but never an unfinished one. */
export function trimHistory(workspace: Workspace): void {
  const { stateFolder, maxUndoStack } = workspace;
  const lastApplied = ({ header, family }: Change): number =>
    (family.findLast(({ direction, wrote }) => direction === 'redo' && wrote)?.header ?? header).sequence;
  const changes = readHistory(workspace)
    .filter(({ direction }) => direction === 'do')
    .sort((a, b) => lastApplied(a) - lastApplied(b));
  const others = Math.max(OTHER_CHANGES_KEPT, maxUndoStack);
  const kept = { removal: maxUndoStack, edit: maxUndoStack, purge: others, other: others };
  const surplus = [...groupBy(changes, kindToCount)]
    .flatMap(([kind, own]) => own.slice(0, -kept[kind]))
    .filter((change) => !((change.unfinished && !isUndone(change)) || change.undos.at(-1)?.unfinished));
  // The plan goes first: without its journal it would look as if it had never been applied.
  for (const { header } of surplus.flatMap((change) => [change, ...change.undos])) {
    deletePlan(stateFolder, header.plan_id);
    remove(changeFolder(stateFolder, header.change_id));
    deleteSummary(stateFolder, header.change_id);
  }
}
