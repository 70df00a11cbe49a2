import { createEntitiesTool } from '../modify/create-entities.js';
import { deleteEntitiesTool } from '../modify/delete-entities.js';
import { mergeEntitiesTool } from '../modify/merge-entities.js';
import { runTaskTool } from '../modify/run-task.js';
import { updateEntitiesTool } from '../modify/update-entities.js';
import type { Tool } from '../tool.js';

export const editTools: Tool[] = [
  updateEntitiesTool,
  createEntitiesTool,
  deleteEntitiesTool,
  mergeEntitiesTool,
  runTaskTool,
];
