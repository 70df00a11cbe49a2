import type { Tool } from '../tool.js';

export const editTools: Tool[] = [];
