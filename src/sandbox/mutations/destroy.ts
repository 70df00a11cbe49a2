import { sidecar } from '../model/disk.js';
import type { EntityKind } from '../model/entities.js';
import { one, type Row, related, through } from '../model/row.js';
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
    for (const image of through([gallery], 'files', 'contents', 'images')) {
      if (related(image, 'files').length === 1) state.db.remove(image);
    }
    destroyOwnFiles(state, gallery, 'galleries', flags);
    if (!one(gallery, 'folder') || !flags.delete_file) return;
    for (const image of related(gallery, 'images')) {
      if (related(image, 'galleries').length === 1) destroy(state, image, flags);
    }
  },
};

/** A file stays if another owner also has it, or if it is inside a zip. */
function destroyOwnFiles(state: State, owner: Row, owners: string, flags: Input): Row[] {
  if (!flags.delete_file && !flags.destroy_file_entry) return [];
  const files = related(owner, 'files').filter((file) => related(file, owners).length === 1 && !one(file, 'zip_file'));
  for (const file of files) destroyFile(state, file, Boolean(flags.delete_file));
  return files;
}
