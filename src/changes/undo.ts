import { AppError, invalidArgument } from '../common/errors.js';
import { unique } from '../common/lists.js';
import { relatedIds } from '../library/values.js';
import { readTrashPath } from '../stash/capabilities.js';
import { type Change, findChange, isUntouched, itemsInEffect, readHistory } from './history.js';
import { awaitsFile, awaitsUndo, type ItemState, lacksFile } from './item-history.js';
import {
  type Draft,
  filesDeletedBy,
  type Item,
  type LeftAlone,
  type Note,
  type Plan,
  type Step,
  stepsOf,
} from './plan.js';
import { loadPlan } from './plan-store.js';
import { isOutage } from './run.js';
import type { DeletedFiles } from './steps/kind.js';
import { deletedFilesOf } from './undo/deleted-files.js';
import { type ItemLoader, itemLoader, type JournalledItem, scenesHeld, scenesOf } from './undo/journalled-items.js';
import { type Ordering, orderItems } from './undo/order.js';
import { type Reversal, reverseItems } from './undo/reverse.js';
import type { Workspace } from './workspace.js';

const IDS_SHOWN = 20;

type UndoRequest = { change_id?: string; scene_ids?: string[] };

export function isUndoable(change: Change): boolean {
  if (change.direction === 'undo' || change.header.undo === 'none') return false;
  return isUntouched(change) ? change.wrote : itemsInEffect(change).length > 0;
}

export function isRedoable(change: Change): boolean {
  return change.direction === 'undo' && change.wrote && itemsInEffect(change).length > 0;
}

/** Whether `undo` comes to this change when it is given no id. It never redoes. */
function isOnStack(change: Change): boolean {
  if (!isUndoable(change)) return false;
  return (
    isUntouched(change) ||
    change.items.some((item) => (awaitsUndo(item) || awaitsFile(item)) && item.applied.journal === change.journal)
  );
}

export function nextToUndo(history: readonly Change[]): Change | undefined {
  return history.findLast(isOnStack);
}

/** What has become of each item that a change wrote, or set out to undo or redo. */
export function itemsOf(
  { stateFolder }: Workspace,
  change: Change,
): { label: string; scene_ids: string[]; state: ItemState }[] {
  return change.items
    .map(itemLoader(stateFolder))
    .map((entry) => ({ label: entry.item.label, scene_ids: scenesOf(entry), state: entry.history.state }));
}

function nothingToUndo(message: string, next: string): AppError {
  return new AppError('nothing_to_undo', message, next);
}

function pickChange(history: readonly Change[], { change_id, scene_ids }: UndoRequest, load: ItemLoader): Change {
  if (change_id !== undefined) return findChange(history, change_id);
  const holdsOne = (change: Change): boolean =>
    !scene_ids ||
    change.items.some((item) => (awaitsUndo(item) || awaitsFile(item)) && scenesHeld(load(item), scene_ids).length > 0);
  const change = history.findLast((each) => isOnStack(each) && holdsOne(each));
  if (change) return change;
  throw nothingToUndo(
    scene_ids ? 'No change that can be undone holds those scenes.' : 'There is no change to undo.',
    'Call list_changes to see what has been done.',
  );
}

function requireReversible(change: Change): void {
  if (isUndoable(change) || isRedoable(change)) return;
  if (change.header.undo === 'none')
    throw nothingToUndo('A Stash task leaves nothing to undo.', 'Name another change; list_changes has the ids.');
  throw nothingToUndo(
    change.wrote ? 'That change has been undone already.' : 'That change wrote nothing.',
    'Call list_changes to see where things stand.',
  );
}

function pickItems(
  change: Change,
  sceneIds: readonly string[] | undefined,
  load: ItemLoader,
  mayBeNone: boolean,
): JournalledItem[] {
  if (!sceneIds) return itemsInEffect(change).map(load);
  const matches = change.items
    .map(load)
    .map((entry) => ({ entry, held: scenesHeld(entry, sceneIds) }))
    .filter(({ held }) => held.length > 0);
  const found = new Set(matches.flatMap(({ held }) => held));
  const unknown = sceneIds.filter((id) => !found.has(id));
  if (unknown.length > 0)
    throw invalidArgument(
      `That change did not touch scene ${unknown.slice(0, IDS_SHOWN).join(', ')}, so nothing was undone.`,
      `Call list_changes with change_id ${change.header.change_id} for its scenes.`,
    );
  const open = new Set(itemsInEffect(change));
  const picked = matches.map(({ entry }) => entry).filter(({ history }) => open.has(history));
  if (picked.length > 0 || mayBeNone) return picked;
  throw nothingToUndo('Those scenes of that change have been undone already.', 'Call list_changes with its change_id.');
}

/** What can be had in the place of a purged file that is gone: its scene, which an earlier change merged away. */
function mergesBehind({ notes, items }: Reversal, earlier: readonly Change[], load: ItemLoader): JournalledItem[] {
  const purged = new Set(notes.filter(({ note }) => note === 'file_gone').map(({ file_id }) => file_id));
  const returning = new Set(
    stepsOf(items).flatMap((step) => (step.kind === 'restore' ? step.files.map(({ id }) => id) : [])),
  );
  const mergedOne = (step: Step): boolean => {
    const fileIds = step.kind === 'merge' ? relatedIds(step.entities[0]?.after?.files) : [];
    return fileIds.some((id) => purged.has(id)) && !fileIds.some((id) => returning.has(id));
  };
  for (const change of purged.size > 0 ? earlier.filter((each) => each.removes && isOnStack(each)).reverse() : []) {
    const applied = change.items.filter(awaitsUndo).map(load);
    const merges = applied.filter(({ item }) => stepsOf([item]).some(mergedOne));
    if (merges.length > 0) return merges;
  }
  return [];
}

function wasCutShort({ remaining, journal }: Change): boolean {
  return remaining > 0 || [...journal.items.values()].some(({ ending }) => isOutage(ending?.code));
}

/** An undo that was cut short knows which scenes it has made already, so it goes on rather than starts again. */
function interruptedPlan(workspace: Workspace, change: Change, { scene_ids }: UndoRequest): Plan | undefined {
  const isRedo = change.direction === 'undo';
  const last = change.undos.at(-1) ?? change;
  const isReversal = last !== change && (last.direction === 'redo') === isRedo;
  if (!wasCutShort(last) || !(isReversal || last.direction === 'undo')) return undefined;
  const plan = loadPlan(workspace, last.header.plan_id);
  if (isReversal && (!scene_ids || String(scene_ids) === String(plan.arguments.scene_ids))) return plan;
  throw new AppError(
    'not_undoable',
    `The undo ${last.header.change_id} was cut short, and must be finished first.`,
    `Call apply_plan with plan_id ${plan.id}, then undo again.`,
  );
}

function waitingReason({ entry, obstacle }: Ordering['waiting'][number]): LeftAlone {
  const waits_for = obstacle.header.change_id;
  const scenes = scenesOf(obstacle.entry);
  const [scene] = [...scenesOf(entry).filter((id) => scenes.includes(id)), ...scenes];
  const part = scene && obstacle.header.item_count > 1 ? `, or just its part with scene_ids ["${scene}"]` : '';
  return {
    item: entry.item.label,
    reason: `It waits for ${waits_for}, which changed the same things later (${obstacle.entry.item.label}). Undo that first${part}, then this one again.`,
    waits_for,
  };
}

/** The items of a deletion that were undone without a file which can be had now. */
async function itemsWithFoundFiles(
  workspace: Workspace,
  change: Change,
  { scene_ids }: UndoRequest,
  deleted: DeletedFiles,
  load: ItemLoader,
): Promise<JournalledItem[]> {
  if (change.direction !== 'do' || isUntouched(change)) return [];
  const lacking = change.items
    .filter(lacksFile)
    .map(load)
    .filter((entry) => stepsOf([entry.item]).some((step) => filesDeletedBy(step).length > 0))
    .filter((entry) => !scene_ids || scenesHeld(entry, scene_ids).length > 0);
  const { items, reversals } = await reverseItems(workspace, [lacking], deleted);
  const restores = (item?: Item): boolean => stepsOf(item ? [item] : []).some(({ kind }) => kind === 'restore');
  const keys = new Set(reversals.filter(({ item = -1 }) => restores(items[item])).map(({ key }) => key));
  return lacking.filter(({ history }) => keys.has(history.key));
}

/** The draft that reverses a change, or the stored plan of an undo of it that has yet to finish. */
export async function planUndo(workspace: Workspace, request: UndoRequest): Promise<Draft | Plan> {
  const history = readHistory(workspace);
  const load = itemLoader(workspace.stateFolder);
  const change = pickChange(history, request, load);
  const interrupted = interruptedPlan(workspace, change, request);
  if (interrupted) return interrupted;
  const deleted = await deletedFilesOf(workspace, change, history, load);
  const found = await itemsWithFoundFiles(workspace, change, request, deleted, load);
  if (found.length === 0) requireReversible(change);

  const isRedo = change.direction === 'undo';
  const own = [...found, ...pickItems(change, request.scene_ids, load, found.length > 0)];
  const earlier = history.slice(0, history.indexOf(change));
  const merges =
    change.header.undo === 'files' ? mergesBehind(await reverseItems(workspace, [own], deleted), earlier, load) : [];
  const since = [...own, ...merges].reduce((least, { header }) => Math.min(least, header.sequence), Infinity);
  const all = history
    .filter(({ direction, family }) => direction === 'do' && family.some(({ header }) => header.sequence >= since))
    .flatMap(({ items }) => items);
  const { stages, waiting } = orderItems([...own, ...merges], all, load, isRedo);
  const { items, reversals, notes, left_alone } = await reverseItems(workspace, stages, deleted, isRedo);
  const undoes = unique([change.header.change_id, ...merges.map(({ header }) => header.change_id)]);
  return {
    items,
    undoes,
    reversals,
    ...(isRedo && { redo: true }),
    left_alone: [...waiting.map(waitingReason), ...left_alone],
    notes: await tidied(
      workspace,
      notes.map((note) => (note.note === 'trash_unseen' ? { ...note, change_id: change.header.change_id } : note)),
    ),
    data: { undoes, ...(isRedo && { redo: true }) },
  };
}

/** Each note once, and files that are gone last, after where to look for them. */
async function tidied(workspace: Workspace, notes: readonly Note[]): Promise<Note[]> {
  const goneFiles = new Map(notes.filter(({ note }) => note === 'file_gone').map((note) => [note.file_id, note]));
  const others = new Map(notes.filter(({ note }) => note !== 'file_gone').map((note) => [JSON.stringify(note), note]));
  const trash = goneFiles.size > 0 ? [{ note: 'trash_place', trash: await readTrashPath(workspace.stashFor()) }] : [];
  return [...trash, ...others.values(), ...goneFiles.values()];
}
