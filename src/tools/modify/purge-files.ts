import { PURGE_INPUT, PURGE_OUTPUT, planPurge } from '../duplicates/purge.js';
import { defineModifyTool } from '../planning/modify-tool.js';

export const purgeFilesTool = defineModifyTool({
  name: 'purge_files',
  description:
    "Free disk space: delete the second files that are copies of their scene's primary file, which is first proved to be there. Cannot be undone.",
  input: PURGE_INPUT,
  output: PURGE_OUTPUT,
  template: 'tools/purge_files',
  plan: planPurge,
});
