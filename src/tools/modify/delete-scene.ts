import { DELETE_INPUT, DELETE_OUTPUT, planDeletion } from '../duplicates/deletion.js';
import { defineModifyTool } from '../planning/modify-tool.js';

export const deleteSceneTool = defineModifyTool({
  name: 'delete_scene',
  description:
    'Delete scenes with their metadata. Undoable, unless delete_files, which removes their files from the disk. For duplicates prefer smart_resolve, which loses nothing.',
  input: DELETE_INPUT,
  output: DELETE_OUTPUT,
  template: 'tools/delete_scene',
  plan: planDeletion,
});
