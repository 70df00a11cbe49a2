import type { Tool } from '../tool.js';

export const matchTools: Tool[] = [];
