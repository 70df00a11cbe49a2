import { stateFields } from './entities.js';
import type { RecordOf } from './record-types.js';

type SceneField = ReturnType<typeof stateFields<'scene'>>[number] | 'created_at' | 'interactive' | 'captions';

/** Stash tells `interactive` and `captions` of the primary file only. */
export function sceneFields(): SceneField[] {
  return [...stateFields('scene'), 'created_at', 'interactive', 'captions'];
}

/** `custom_fields` is absent before Stash 0.31. */
export type Scene = RecordOf<'scene', SceneField>;
