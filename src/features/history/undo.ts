import { z } from 'zod';
import { findChange, originOf, readHistory } from '../../changes/history.js';
import { loadPlan } from '../../changes/plan-store.js';
import { planUndo } from '../../changes/undo.js';
import { inOneTurn } from '../../storage/lock.js';
import { idList } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { Reply } from '../../toolkit/reply.js';
import type { Tool } from '../../toolkit/tool.js';
import { noteUndoByAssistant } from '../duplicates/index.js';

const planner = defineModifyTool({
  name: 'undo',
  description:
    "Take back the latest change, or the one named; with scene_ids, only those scenes' groups. An undo's change_id redoes it. What somebody has edited since is left alone and reported. Re-created scenes get new ids. Undoing a deletion brings its files back from Stash's trash, and leaves the merge.",
  example: { change_id: 'CHANGE_ID', scene_ids: ['1'] },
  input: z.object({
    change_id: z.string().optional().describe('The latest change unless given'),
    scene_ids: idList().optional().describe('Only the groups or items that hold these, by old or new id'),
  }),
  output: z.object({
    undoes: z.array(z.string()).describe('The changes that it takes back'),
    redo: z.boolean().optional(),
  }),
  template: 'tools/undo',
  async afterwards(_request, { plan_id, applied }, context) {
    if (applied > 0) await noteUndoByAssistant(context, loadPlan(context.workspace, plan_id));
    return {};
  },
  async plan(request, { workspace, guard }) {
    const draft = await planUndo(workspace, request);
    if (!draft.redo) return draft;
    // A redo must be no way round a tool that the owner has blocked since.
    const history = readHistory(workspace);
    const { tool } = originOf(history, findChange(history, request.change_id ?? '')).header;
    const refusal = guard.refuseTool({ name: tool, category: 'modify' });
    return refusal ? new Reply({ status: 'denied', error: refusal }) : draft;
  },
});

/** It chooses its change under the lock, so that two undos never choose the same one, nor one that is under way. */
export const undoTool: Tool = {
  ...planner,
  run: (args, context) => inOneTurn(context.workspace.stateFolder, context, (turn) => planner.run(args, turn)),
};
