import { runTaskTool } from '../modify/run-task.js';
import type { Tool } from '../tool.js';

export const editTools: Tool[] = [runTaskTool];
