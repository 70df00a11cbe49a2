import { stateFields } from './entities.js';
import type { RecordOf } from './record-types.js';

/** Stash tells `interactive` and `captions` of the primary file only. */
export const SCENE_FIELDS = [...stateFields('scene'), 'created_at', 'interactive', 'captions'] as const;

/** `custom_fields` is absent before Stash 0.31. */
export type Scene = RecordOf<'scene', (typeof SCENE_FIELDS)[number]>;
