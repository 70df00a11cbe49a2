import { sidecar } from '../model/disk.js';
import type { EntityKind } from '../model/entities.js';
import { filesOf, one, type Row, related, through } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { deleteFromDisk, destroyFile } from './files.js';

/** Removes a row with what hangs on it. `flags` may hold `delete_file` and, from 0.31, `destroy_file_entry`. */
export function destroy(state: State, row: Row, flags: Input = {}): void {
  BEFORE_DESTROY[row.kind as EntityKind]?.(state, row, flags);
  state.db.remove(row);
}

const BEFORE_DESTROY: Partial<Record<EntityKind, (state: State, row: Row, flags: Input) => void>> = {
  tag: (_, tag) => {
    if (one(tag, 'primary_markers')) throw new Error('cannot delete tag used as a primary tag in scene markers');
  },
  scene: (state, scene, flags) => {
    for (const marker of related(scene, 'scene_markers')) state.db.remove(marker);
    for (const file of destroyOwnFiles(state, scene, 'scenes', flags)) {
      if (flags.delete_file) deleteFromDisk(state, sidecar(String(file.path), '.funscript'));
    }
  },
  image: (state, image, flags) => destroyOwnFiles(state, image, 'images', flags),
  gallery: (state, gallery, flags) => {
    for (const chapter of related(gallery, 'chapters')) state.db.remove(chapter);
    // The images of a zip go with their gallery even when no file is to be deleted.
    for (const zip of related(gallery, 'files')) {
      for (const image of through([zip], 'contents', 'images')) {
        if (related(image, 'files').length === 1) state.db.remove(image);
        else takeOff(state, image, (file) => one(file, 'zip_file') === zip);
      }
    }
    destroyOwnFiles(state, gallery, 'galleries', flags);
    const folder = one(gallery, 'folder');
    if (!folder || !flags.delete_file) return;
    for (const image of through([folder], 'files', 'images')) {
      if (related(image, 'files').length > 1) {
        for (const file of takeOff(state, image, (each) => one(each, 'parent_folder') === folder))
          destroyFile(state, file, true);
      } else if (related(image, 'galleries').length <= 1) destroy(state, image, flags);
    }
  },
};

/** Takes some files off an image, and gives them. If the primary one is among them, another takes its place. */
function takeOff({ db }: State, image: Row, goes: (file: Row) => boolean): Row[] {
  const files = related(image, 'files').filter(goes);
  for (const file of files) db.unlink(image, 'files', file);
  const [first] = filesOf(image);
  if (first) db.link(image, 'files', first, true);
  return files;
}

/** A file stays if another owner also has it, or if it is inside a zip. */
function destroyOwnFiles(state: State, owner: Row, owners: string, flags: Input): Row[] {
  if (!flags.delete_file && !flags.destroy_file_entry) return [];
  const files = related(owner, 'files').filter((file) => related(file, owners).length === 1 && !one(file, 'zip_file'));
  for (const file of files) destroyFile(state, file, Boolean(flags.delete_file));
  return files;
}
