import { z } from 'zod';
import { planUndo } from '../../changes/undo.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';

export const undoTool = defineModifyTool({
  name: 'undo',
  description:
    'Take back the latest change, or the one named. What somebody has edited since is left alone and reported. Re-created scenes get new ids; deleted files do not come back.',
  input: z.object({ change_id: z.string().optional() }),
  output: z.object({ undoes: z.array(z.string()).describe('The changes that it takes back') }),
  template: 'tools/undo',
  plan: ({ change_id }, { workspace }) => planUndo(workspace, change_id),
});
