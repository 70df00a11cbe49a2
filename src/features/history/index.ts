import type { Feature } from '../../toolkit/tool.js';
import { applyPlanTool } from './apply-plan.js';
import { getStatusTool } from './get-status.js';
import { listChangesTool } from './list-changes.js';
import { undoTool } from './undo.js';

export const history: Feature = {
  name: 'history',
  tools: [applyPlanTool, undoTool, listChangesTool, getStatusTool],
};

export { followLibraryIfUp, useLastStateFolder, withLibraryState } from './state-folder/follow.js';
