import type { Tool } from '../tool.js';

export const remoteTools: Tool[] = [];
