import { z } from 'zod';
import { ENTITY_TYPES } from '../library/entities.js';

export const MOST_IDS = 1000;
const LARGEST_ID = 2 ** 31 - 1;

/** A refinement, not a pattern, since every pattern costs bytes in tools/list. */
export const id = z
  .string()
  .overwrite((text) => text.trim().replace(/^#?0*(?=\d)/, ''))
  .refine(
    (text) => /^[1-9]\d*$/.test(text) && Number(text) <= LARGEST_ID,
    'must be an id, such as "12"; search_library finds it by name',
  );

/** Repeats count once. */
export function idList(least = 1, most: number = MOST_IDS): z.ZodArray<typeof id> {
  return z
    .array(id)
    .max(most)
    .overwrite((ids) => [...new Set(ids)])
    .min(least);
}

export const cursorArgument = z.string().optional().describe("The last page's next_cursor");

export function paging(
  usual: number,
  most: number,
): { limit: z.ZodDefault<z.ZodInt>; cursor: z.ZodOptional<z.ZodString> } {
  return { limit: z.int().min(1).max(most).default(usual).describe('Most entries on a page'), cursor: cursorArgument };
}

/** Its keys and values are checked when it is used, against the type that it filters. */
export const filterArgument = z.looseObject({}).describe('As in search_library');

/** A refinement, since a stated maximum costs bytes in tools/list. */
export function textUpTo(longest: number): z.ZodString {
  return z.string().refine((text) => text.length <= longest, `may have ${longest} characters`);
}

export const typeArgument = z.enum(ENTITY_TYPES).describe('The kind of entity');
export const typeOrSavedFilter = z.enum([...ENTITY_TYPES, 'saved_filter']).describe('The kind of entity');
export const fieldsArgument = z.array(textUpTo(500)).max(100);
export const atomicArgument = z.boolean().optional().describe('All or nothing');
export const createMissingArgument = z.boolean().optional().describe('Create related entities that Stash lacks');
export const checksArgument = z.array(textUpTo(100)).max(100);

/** An entity as it is shown: its id, and the fields asked for. */
export const SHOWN = z.looseObject({ id: z.string() });
