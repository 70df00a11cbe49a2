import type { Feature } from '../../toolkit/tool.js';
import { runTaskTool } from './run-task.js';

export const tasks: Feature = {
  name: 'tasks',
  tools: [runTaskTool],
};
