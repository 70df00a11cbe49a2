import { z } from 'zod';

/** How files are matched. Nothing here has a default in the schema, so that a user's standing values can fill in. */
export const MATCH_OPTIONS = {
  distance: z.int().min(0).max(16).optional().describe('Most phash bits that may differ (4)'),
  duration_diff: z.number().optional().describe('Most seconds that lengths may differ (1); negative: any'),
  match: z
    .array(z.enum(['phash', 'oshash', 'stash_id', 'url']))
    .min(1)
    .optional()
    .describe('Default: phash, oshash'),
};

/** The arguments of smart_resolve that the config's `resolve` may hold too. */
export const RESOLVE_OPTIONS = {
  ...MATCH_OPTIONS,
};
