import type { Feature } from '../../toolkit/tool.js';
import { createEntitiesTool } from './create-entities.js';
import { deleteEntitiesTool } from './delete-entities.js';
import { identifyScenesTool } from './identify-scenes.js';
import { importDataTool } from './import-data.js';
import { mergeEntitiesTool } from './merge-entities.js';
import { moveFilesTool } from './move-files.js';
import { updateEntitiesTool } from './update-entities.js';

export const editing: Feature = {
  name: 'editing',
  tools: [
    updateEntitiesTool,
    createEntitiesTool,
    deleteEntitiesTool,
    mergeEntitiesTool,
    moveFilesTool,
    importDataTool,
    identifyScenesTool,
  ],
};

export { type DraftOptions, EditSet } from './edits/edit-set.js';
