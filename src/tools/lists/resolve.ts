import { smartResolveTool } from '../analyze/smart-resolve.js';
import type { Tool } from '../tool.js';

export const resolveTools: Tool[] = [smartResolveTool];
