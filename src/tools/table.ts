import { compareLibrariesTool } from './analyze/compare-libraries.js';
import { diffScenesTool } from './analyze/diff-scenes.js';
import { findDuplicatesTool } from './analyze/find-duplicates.js';
import { libraryStatsTool } from './analyze/library-stats.js';
import { smartResolveTool } from './analyze/smart-resolve.js';
import { validateLibraryTool } from './analyze/validate-library.js';
import { exportDataTool } from './export/export-data.js';
import { applyPlanTool } from './modify/apply-plan.js';
import { createEntitiesTool } from './modify/create-entities.js';
import { deleteEntitiesTool } from './modify/delete-entities.js';
import { deleteSceneTool } from './modify/delete-scene.js';
import { dismissDuplicatesTool } from './modify/dismiss-duplicates.js';
import { mergeEntitiesTool } from './modify/merge-entities.js';
import { purgeFilesTool } from './modify/purge-files.js';
import { runTaskTool } from './modify/run-task.js';
import { syncLibrariesTool } from './modify/sync-libraries.js';
import { syncSceneTool } from './modify/sync-scene.js';
import { undoTool } from './modify/undo.js';
import { updateEntitiesTool } from './modify/update-entities.js';
import { getEntitiesTool } from './query/get-entities.js';
import { getStatusTool } from './query/get-status.js';
import { listChangesTool } from './query/list-changes.js';
import { searchLibraryTool } from './query/search-library.js';
import { viewScenesTool } from './query/view-scenes.js';
import type { Tool } from './tool.js';

export const TOOLS: readonly Tool[] = [
  searchLibraryTool,
  getEntitiesTool,
  viewScenesTool,
  listChangesTool,
  getStatusTool,
  findDuplicatesTool,
  smartResolveTool,
  diffScenesTool,
  libraryStatsTool,
  validateLibraryTool,
  compareLibrariesTool,
  applyPlanTool,
  undoTool,
  syncSceneTool,
  deleteSceneTool,
  purgeFilesTool,
  dismissDuplicatesTool,
  updateEntitiesTool,
  createEntitiesTool,
  deleteEntitiesTool,
  mergeEntitiesTool,
  runTaskTool,
  syncLibrariesTool,
  exportDataTool,
];
