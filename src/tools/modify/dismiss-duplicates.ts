import { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import { idList } from '../arguments.js';
import { listDismissals } from '../duplicates/dismissals.js';
import { planDismissal, planRestoration } from '../duplicates/dismissals-plan.js';
import { defineModifyTool } from '../planning/modify-tool.js';

/** That makes 1,225 pairs. */
const MOST_SCENES = 50;
const LISTED = 200;

export const dismissDuplicatesTool = defineModifyTool({
  name: 'dismiss_duplicates',
  description:
    'Remember that no two of these scenes are the same, so that no search or plan joins them. restore takes that back (one id: all its pairs). Without scene_ids: list dismissals.',
  input: z.object({ scene_ids: idList(1, MOST_SCENES).optional(), restore: z.boolean().optional() }),
  output: z.object({ restore: z.boolean(), pairs: z.int() }),
  template: 'tools/dismiss_duplicates',
  async plan({ scene_ids, restore }, context) {
    if (scene_ids) return (restore ? planRestoration : planDismissal)(context, scene_ids);
    if (restore) throw invalidArgument('restore needs scene_ids.', 'Call with no arguments to list the dismissals.');
    return listDismissals(context, { limit: LISTED });
  },
});
