import { checkSources, planSync, SYNC_OUTPUT } from '../duplicates/sync.js';
import { SYNC_INPUT } from '../duplicates/sync-arguments.js';
import { defineModifyTool } from '../planning/modify-tool.js';

export const syncSceneTool = defineModifyTool({
  name: 'sync_scene',
  description:
    'Copy metadata, markers and history from sources to a target; the scenes stay separate. Safe to repeat. Says which sources are then safe to delete.',
  input: SYNC_INPUT,
  output: SYNC_OUTPUT,
  template: 'tools/sync_scene',
  plan: planSync,
  afterwards: (args, _report, context) => checkSources(args, context),
});
