import { chunks } from '../../../common/lists.js';
import { type Library, onSide } from '../reading/libraries.js';
import { EDITED_FIELDS, editsOf, readScenes } from '../reading/scenes.js';

const SCENES_AT_ONCE = 250;

/** A scene whose `updated_at` has not got past what a sync saw. With `was`, it stands still though that sync edited it. */
export interface UnadvancedScene {
  id: string;
  was?: string;
}

/** Whether a library is older than it was at a sync, as after a backup is restored. It is held only against itself. */
export async function wasRestored(
  { stash, remote }: Library,
  unadvanced: readonly UnadvancedScene[],
  signal: AbortSignal,
): Promise<boolean> {
  if (unadvanced.some(({ was }) => was === undefined)) return true;
  // `updated_at` counts whole seconds, so it can stand still through an edit. Then the edit is there to be seen.
  for (const batch of chunks(unadvanced, SCENES_AT_ONCE)) {
    const ids = batch.map(({ id }) => id);
    const scenes = await onSide(remote, readScenes(stash, ids, EDITED_FIELDS, signal));
    if (scenes.some((scene, index) => scene && editsOf(scene) === batch[index]?.was)) return true;
  }
  return false;
}
