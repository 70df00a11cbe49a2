import { z } from 'zod';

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

export function paging(
  usual: number,
  most: number,
): { limit: z.ZodDefault<z.ZodInt>; cursor: z.ZodOptional<z.ZodString> } {
  return { limit: z.int().min(1).max(most).default(usual), cursor: z.string().optional() };
}
