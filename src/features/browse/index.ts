import type { Feature } from '../../toolkit/tool.js';
import { exportDataTool } from './export-data.js';
import { getEntitiesTool } from './get-entities.js';
import { libraryStatsTool } from './library-stats.js';
import { searchLibraryTool } from './search-library.js';
import { validateLibraryTool } from './validate-library.js';
import { viewScenesTool } from './view-scenes.js';

export const browse: Feature = {
  name: 'browse',
  tools: [searchLibraryTool, getEntitiesTool, viewScenesTool, libraryStatsTool, validateLibraryTool, exportDataTool],
};

export type { Check, Inspection, Problem } from './checks/check.js';
export { checksOf } from './checks/validate.js';
export { withoutKeys } from './export/export.js';
export { exportFolderOf } from './export/file.js';
export { cellDigest, type PastExport, pastExports } from './export/memory.js';
export { movieXml, NFO_FIELDS } from './export/players.js';
export { cellText } from './export/tables.js';
