import type { JsonObject } from '../../common/json.js';
import { checkSources, planSync, SYNC_INPUT, SYNC_OUTPUT } from '../duplicates/sync.js';
import { defineModifyTool } from '../planning/modify-tool.js';

export const syncSceneTool = defineModifyTool({
  name: 'sync_scene',
  description:
    'Copy metadata, markers and history from sources to a target; the scenes stay separate. Safe to repeat. Says which sources are then safe to delete.',
  input: SYNC_INPUT,
  output: SYNC_OUTPUT,
  template: 'tools/sync_scene',
  plan: planSync,
  afterwards: async (args, _report, context) => (await checkSources(args, context)) as JsonObject,
});
