import { z } from 'zod';
import { type Action, aside } from './action.js';
import { APPLYING } from './applying.js';
import { DECIDING } from './deciding.js';
import { FREEING } from './freeing.js';
import { PICTURES } from './pictures.js';
import { PLANNING } from './planning.js';

/** Everything that a POST can do, by its path. */
export const ACTIONS: Record<string, Action> = {
  ...DECIDING,
  ...PLANNING,
  ...FREEING,
  ...PICTURES,
  ...APPLYING,
  blur: aside(z.object({ on: z.boolean() }), async (session, { on }) => {
    session.isBlurred = on;
    return {};
  }),
  stop: aside(z.object({}), async ({ task }) => {
    task?.control.abort();
    return {};
  }),
};
