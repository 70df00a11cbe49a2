import { stateFields } from '../../library/entities.js';
import { type EntityRecord, isBlank } from '../../library/values.js';
import { create, destroy } from '../build.js';
import { type EntityChange, filesIn, type PlannedFile, type Step } from '../plan.js';
import type { UndoContext } from './kind.js';

/** The title of a scene that came back with neither file nor title. */
export function isStandInTitle(title: unknown): boolean {
  return /^Scene \d+, without its file$/.test(String(title));
}

/** What a Scan gives a file that has no scene: nothing but the file and a generated cover. */
export function isBlankScene(scene: EntityRecord): boolean {
  return stateFields('scene').every(
    (name) => ['files', 'primary_file', 'cover'].includes(name) || isBlank(scene[name]),
  );
}

/** A Scan gives a scene a second file only if it has a byte copy. Any other is its own, and Stash would take it away. */
function sharesOnPurpose(holder: EntityRecord, { id, oshash }: PlannedFile): boolean {
  return holder.primary_file !== id && !filesIn(holder).some((each) => each.id !== id && each.oshash === oshash);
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
  const { markers: _markers, primary_file: _primary, ...values } = before ?? {};
  const oldFiles = filesIn(values);
  const files: PlannedFile[] = [];
  const blanks = new Map<string, Step>();

  for (const file of oldFiles) {
    if (undo.returning?.includes(file.id)) continue;
    const held = filesIn(absorber).find((each) => each.id === file.id);
    const row = held ?? (await undo.readFile(file.id));
    // After a backup is restored, the id may be that of another file.
    if (!row || (!held && row.path !== file.path && row.oshash !== file.oshash)) {
      undo.tell({ note: 'file_gone', scene_id: id, file_id: file.id, path: file.path });
      undo.inexact(`Scene ${id} comes back without file ${file.id}, which is gone.`);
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
      undo.inexact(`Scene ${id} comes back without file ${file.id}, which scene ${owner.id} has.`);
      continue;
    }
    // A second file can simply be taken back. A primary one must be let go first.
    for (const holder of holders.filter(({ primary_file }) => primary_file === file.id)) {
      const holdsOthers = filesIn(holder).some((each) => !oldFiles.some((old) => old.id === each.id));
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

  // Stash refuses a scene with neither file nor title, and to it spaces are no title.
  const isUntitled = files.length === 0 && String(values.title ?? '').trim() === '';
  const title = isUntitled ? `Scene ${id}, without its file` : (values.title ?? null);
  if (isUntitled && oldFiles.length === 0)
    undo.inexact(`Scene ${id} gets a title, since Stash takes none without a file or one.`);
  return [[...blanks.values()], [create('scene', id, { ...values, title, files })]];
}
