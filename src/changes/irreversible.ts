import { subtract, sum, unique } from '../common/lists.js';
import { isBlank, relatedIds } from '../library/values.js';
import { capabilitiesOf, readTrashPath } from '../stash/capabilities.js';
import { type EntityChange, filesDeletedBy, type Item, type Note, stepsOf } from './plan.js';
import type { Workspace } from './workspace.js';
import { canRemoveCover } from './writes.js';

function movesSubGroup({ type, before, after }: EntityChange): boolean {
  return type === 'group' && !isBlank(before?.containing_groups) && (after === null || 'containing_groups' in after);
}

function leavesGallery({ type, before, after }: EntityChange): boolean {
  const left = subtract(relatedIds(before?.galleries), relatedIds(after?.galleries));
  return type === 'image' && after?.galleries !== undefined && left.length > 0;
}

/** What an undo of these items could not restore. It follows from the steps, so no tool can forget to say it. */
export async function irreversibleNotes(workspace: Workspace, items: readonly Item[]): Promise<Note[]> {
  const notes: Note[] = [];
  const steps = stepsOf(items);
  const files = steps.flatMap(filesDeletedBy);
  if (files.length > 0) {
    const trash = await readTrashPath(workspace.stashFor());
    notes.push({ note: 'files_deleted', count: files.length, bytes: sum(files.map(({ size }) => size)), trash });
  }
  if (steps.some((step) => step.entities.some(({ after }) => after === null))) notes.push({ note: 'new_ids' });
  const givesFirstCover = (item: Item): boolean =>
    stepsOf([item]).some((step) => step.entities.some(({ before, after }) => before?.cover === false && after?.cover));
  const covered = unique(items.filter(givesFirstCover).map(({ remote }) => workspace.stashFor(remote)));
  if (!(await Promise.all(covered.map(capabilitiesOf))).every(canRemoveCover)) notes.push({ note: 'cover_stays' });
  const changes = steps.flatMap(({ entities }) => entities);
  if (changes.some(movesSubGroup)) notes.push({ note: 'sub_group_order' });
  if (changes.some(leavesGallery)) notes.push({ note: 'gallery_cover' });
  if (steps.some((step) => step.kind === 'move')) notes.push({ note: 'folders_stay' });
  if (steps.some((step) => step.kind === 'task')) notes.push({ note: 'task_has_no_undo' });
  return notes;
}
