import { z } from 'zod';
import { ENTITY_TYPES } from '../library/entities.js';

/** A refinement, since a stated maximum costs bytes in tools/list. */
export function textUpTo(longest: number): z.ZodString {
  return z.string().refine((text) => text.length <= longest, `may have ${longest} characters`);
}

export const typeArgument = z.enum(ENTITY_TYPES);
export const fieldsArgument = z.array(textUpTo(500)).max(100);
export const checksArgument = z.array(textUpTo(100)).max(100);

/** An entity as it is shown: its id, and the fields asked for. */
export const SHOWN = z.looseObject({ id: z.string() });
