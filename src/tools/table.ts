import { editTools } from './lists/edit.js';
import { libraryTools } from './lists/library.js';
import { matchTools } from './lists/match.js';
import { remoteTools } from './lists/remote.js';
import { resolveTools } from './lists/resolve.js';
import { applyPlanTool } from './modify/apply-plan.js';
import { undoTool } from './modify/undo.js';
import { getStatusTool } from './query/get-status.js';
import { listChangesTool } from './query/list-changes.js';
import type { Tool } from './tool.js';

export const TOOLS: readonly Tool[] = [
  ...libraryTools,
  listChangesTool,
  getStatusTool,
  ...matchTools,
  ...resolveTools,
  applyPlanTool,
  undoTool,
  ...editTools,
  ...remoteTools,
];
