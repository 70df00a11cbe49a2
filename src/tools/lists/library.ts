import { libraryStatsTool } from '../analyze/library-stats.js';
import { validateLibraryTool } from '../analyze/validate-library.js';
import { exportDataTool } from '../export/export-data.js';
import { getEntitiesTool } from '../query/get-entities.js';
import { searchLibraryTool } from '../query/search-library.js';
import { viewScenesTool } from '../query/view-scenes.js';
import type { Tool } from '../tool.js';

export const libraryTools: Tool[] = [
  searchLibraryTool,
  getEntitiesTool,
  viewScenesTool,
  libraryStatsTool,
  validateLibraryTool,
  exportDataTool,
];
