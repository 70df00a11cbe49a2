import type { Tool } from '../tool.js';

export const resolveTools: Tool[] = [];
