import { compareLibrariesTool } from '../analyze/compare-libraries.js';
import { syncLibrariesTool } from '../modify/sync-libraries.js';
import type { Tool } from '../tool.js';

export const remoteTools: Tool[] = [compareLibrariesTool, syncLibrariesTool];
