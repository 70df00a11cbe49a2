import { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import { requireRecords } from '../../library/records.js';
import { findIds } from '../../library/search.js';
import { cursorArgument, filterArgument, idList } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { Reply } from '../../toolkit/reply.js';
import { planSync, type Sync } from './planning/plan-sync.js';
import { firstPage, laterPage } from './reports/report.js';
import { PAIR, remoteArgument, remoteNamed, SHARED, SIDE, VALUES } from './schemas.js';

const TEMPLATE = 'tools/sync_libraries';
/** The first page shares its result with the preview, and is repeated in the summary. */
const FIRST_PAGE = { limit: 25, bytes: 3500 };
const LATER_PAGE = { limit: 100 };

const INPUT = z.object({
  remote: remoteArgument,
  direction: z.enum(['push', 'pull', 'both']).describe('push writes to the remote, pull writes here'),
  scope: z.enum(['full', 'incremental', 'selected']).optional().describe('Default full; selected takes ids or filter'),
  ids: idList().optional().describe('Local scenes'),
  filter: filterArgument.optional(),
  conflicts: z
    .enum(['local_wins', 'remote_wins', 'manual'])
    .default('manual')
    .describe('Who wins where both changed; manual lists them'),
  choices: z.record(z.string(), SIDE).optional().describe('Key from open_conflicts: winner'),
  cursor: cursorArgument,
});

const PER_SIDE = z.object({ local: z.int(), remote: z.int() });

const OUTPUT = z.object({
  ...SHARED,
  direction: z.string(),
  scope: z.string(),
  counts: z.object({
    matched: z.int(),
    examined: z.int().describe('Pairs of scenes that were read in full'),
    unsteady: z.int().describe('Pairs that were skipped because they changed while they were read'),
    only_here: z.int(),
    only_there: z.int().nullable(),
    updates: PER_SIDE.describe('Scenes that the plan changes'),
    creations: PER_SIDE.describe('Tags, performers, studios and groups that it creates'),
    removals: PER_SIDE.describe('Values, links, plays and markers that it takes off scenes'),
    pending: z.int().describe('Changes that wait for a sync in the other direction'),
    open_conflicts: z.int(),
    ambiguous: z.int(),
    left_out: z.int(),
  }),
  open_conflicts: z.array(z.object({ key: z.string(), ...PAIR, ...VALUES })),
  left_out: z
    .array(z.object({ field: z.string(), value: z.unknown(), missing_on: SIDE, reason: z.string(), uses: z.int() }))
    .describe('What one library lacks and cannot be given'),
  unused_choices: z.array(z.string()).describe('Keys in choices that name no open conflict'),
});

async function scopeOf({ scope, ids, filter }: z.output<typeof INPUT>, context: ToolContext): Promise<Sync['scope']> {
  const { stash, signal } = context;
  if (!ids && !filter) {
    if (scope !== 'selected') return scope ?? 'full';
    throw invalidArgument('scope is selected, but no scenes are named.', 'Give ids or a filter.');
  }
  if (scope && scope !== 'selected')
    throw invalidArgument(
      `scope ${scope} takes neither ids nor a filter.`,
      'Set scope to selected, or leave them out.',
    );
  if (ids) await requireRecords(stash, 'scene', ids, [], signal);
  return findIds(stash, 'scene', filter, { ...context, among: ids });
}

export const syncLibrariesTool = defineModifyTool({
  name: 'sync_libraries',
  description:
    'Sync scene metadata, markers and history with another Stash, creating missing tags, performers, studios and groups. Carries removals since the last sync too. Never moves files or deletes scenes.',
  example: { remote: 'nas', direction: 'both' },
  input: INPUT,
  output: OUTPUT,
  template: TEMPLATE,
  async plan(args, context, isDryRun) {
    const { workspace } = context;
    const { direction, conflicts, choices, cursor } = args;
    const remote = remoteNamed(context, args.remote);
    if (cursor)
      return new Reply({ data: laterPage(workspace.stateFolder, 'sync', cursor, LATER_PAGE), template: TEMPLATE });
    const sync = { remote, direction, scope: await scopeOf(args, context), conflicts, choices, isDryRun };
    const { items, report, notes } = await planSync(workspace, sync, context);
    return { items, notes, data: firstPage(workspace.stateFolder, 'sync', report, FIRST_PAGE) };
  },
});
