import { z } from 'zod';
import type { ToolContext } from '../../toolkit/context.js';
import { SIDES } from './sides.js';
import type { Remote } from './survey.js';

export const remoteArgument = z.string().describe("A name from the config's remotes");

/** A name in another case will do. An unknown one is refused with the known ones. */
export function remoteNamed({ settings, workspace }: ToolContext, given: string): Remote {
  const alike = Object.keys(settings.remotes).filter((name) => name.toLowerCase() === given.trim().toLowerCase());
  const name = alike.length === 1 ? String(alike[0]) : given;
  workspace.stashFor(name);
  return { name, mappings: settings.remotes[name]?.mappings };
}

export const SIDE = z.enum(SIDES);

export const PAIR = { local_id: z.string(), remote_id: z.string(), title: z.string().nullable() };

export const VALUES = { field: z.string(), local: z.unknown(), remote: z.unknown() };

/** What both tools return. */
export const SHARED = {
  remote: z.string(),
  ambiguous: z
    .array(
      z.looseObject({
        type: z.string(),
        matched_by: z.string(),
        local_ids: z.array(z.string()),
        remote_ids: z.array(z.string()),
      }),
    )
    .describe('Matches with more than one candidate, which a sync skips'),
  unsupported: z
    .array(z.object({ type: z.string(), field: z.string(), missing_on: SIDE, records: z.int().nullable() }))
    .describe('Fields that one version of Stash lacks, and how many records have a value there'),
  next_cursor: z.string().nullable(),
};
