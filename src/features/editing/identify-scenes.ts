import { z } from 'zod';
import { readOption } from '../../library/input.js';
import { createMissingArgument, filterArgument, idList, MOST_IDS, textUpTo } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { IDENTIFIED_FIELDS, planIdentify } from './identifying/plan-identify.js';
import { findSource } from './identifying/sources.js';
import { readSelected } from './selection.js';
import { SKIPPED } from './skipped.js';

export const identifyScenesTool = defineModifyTool({
  name: 'identify_scenes',
  description:
    'Fill in scenes from a stash-box or scraper set up in Stash (source: its name or id; omit to list them). Sends their fingerprints or titles to that outside service, even in a dry run. Fills blanks and adds to lists, cover and stash id too; only overwrite replaces. fields limits which. Doubtful matches are listed, not applied. Undoable.',
  example: { filter: { date__null: true }, source: 'Film box' },
  input: z.object({
    scene_ids: idList().optional().describe('The scenes, in place of filter'),
    filter: filterArgument.optional(),
    source: textUpTo(500).optional().describe('The name or id of a stash-box or scraper'),
    fields: z.array(z.string()).min(1).optional().describe('Fill only these fields'),
    overwrite: z.boolean().optional().describe('Replace values that are there'),
    create_missing: createMissingArgument,
  }),
  output: SKIPPED.extend({
    source_name: z.string(),
    asked: z.int(),
    matched: z.int().describe('Scenes with one sure match'),
    unchanged: z.int().describe('Those that the match adds nothing to'),
    unknown_names: z
      .array(z.object({ field: z.string(), value: z.string().optional() }))
      .describe(
        'Studios, performers, tags and groups that were left out, since Stash has none or several of that name',
      ),
    total_unknown_names: z.int(),
  }),
  template: 'tools/identify_scenes',
  openWorld: true,
  async plan({ scene_ids, filter, source: named, fields: given = [], overwrite = false, create_missing }, context) {
    const wanted = given.map((name) => readOption('field to identify', name, IDENTIFIED_FIELDS));
    const fields = IDENTIFIED_FIELDS.filter((name) => wanted.length === 0 || wanted.includes(name));
    const source = await findSource(context.stash, named, context.signal);
    const scenes = await readSelected(
      context,
      'scene',
      { ids: scene_ids, filter },
      [...IDENTIFIED_FIELDS, 'files'],
      MOST_IDS,
    );
    return planIdentify(context, { source, scenes, fields, overwrite, createMissing: create_missing === true });
  },
});
