import type { Tool } from '../tool.js';

export const libraryTools: Tool[] = [];
