import { stateFields } from '../../library/entities.js';
import { type EntityRecord, isBlank, type Values } from '../../library/values.js';
import { create, destroy } from '../build.js';
import type { EntityChange, PlannedFile, Step } from '../plan.js';
import type { UndoContext } from './kind.js';

/** What a Scan gives a file that has no scene: nothing but the file and a generated cover. */
function isBlankScene(scene: EntityRecord): boolean {
  return stateFields('scene').every(
    (name) => ['files', 'primary_file', 'cover'].includes(name) || isBlank(scene[name]),
  );
}

/** A Scan gives a scene a second file only if it has a byte copy. Any other is its own, and Stash would take it away. */
function sharesOnPurpose(holder: EntityRecord, { id, oshash }: PlannedFile): boolean {
  return (
    holder.primary_file !== id &&
    !(holder.files as PlannedFile[]).some((each) => each.id !== id && each.oshash === oshash)
  );
}

/**
 * The phases that make a destroyed scene again, without its markers, from the files that are still there.
 * `absorber` is the scene that a merge gave them to, as it will be by then. Null when the scene cannot come back.
 */
export async function recreateScene(
  undo: UndoContext,
  { id, before }: EntityChange,
  absorber?: EntityRecord,
): Promise<Step[][] | null> {
  const { markers: _markers, primary_file: _primary, ...values } = before as Values;
  const oldFiles = values.files as PlannedFile[];
  const files: PlannedFile[] = [];
  const blanks = new Map<string, Step>();

  for (const file of oldFiles) {
    const held = (absorber?.files as PlannedFile[] | undefined)?.find((each) => each.id === file.id);
    const row = held ?? (await undo.readFile(file.id));
    if (!row) {
      undo.tell({ note: 'file_gone', scene_id: id, file_id: file.id, path: file.path });
      continue;
    }
    const holderIds = held ? [] : await undo.holdersOf(row);
    const holders = (await Promise.all(holderIds.map((each) => undo.read('scene', each, stateFields('scene'))))).filter(
      (each) => each !== null,
    );
    const owner =
      absorber?.primary_file === file.id ? absorber : holders.find((holder) => sharesOnPurpose(holder, row));
    if (owner) {
      undo.tell({ note: 'file_stays', scene_id: id, holder_id: owner.id, path: row.path });
      continue;
    }
    // A second file can simply be taken back. A primary one must be let go first.
    for (const holder of holders.filter(({ primary_file }) => primary_file === file.id)) {
      const holdsOthers = (holder.files as PlannedFile[]).some((each) => !oldFiles.some((old) => old.id === each.id));
      if (holdsOthers || !isBlankScene(holder)) {
        undo.leave(
          `The file of scene ${id} now belongs to scene ${holder.id}, which somebody has worked on. Delete that scene to make room, then undo again.`,
        );
        return null;
      }
      blanks.set(holder.id, destroy('scene', holder));
    }
    files.push({ id: row.id, path: row.path, size: row.size, oshash: row.oshash });
  }

  // Stash refuses a scene with neither file nor title.
  const title = values.title ?? (files.length > 0 ? null : `Scene ${id}, without its file`);
  return [[...blanks.values()], [create('scene', id, { ...values, title, files })]];
}
