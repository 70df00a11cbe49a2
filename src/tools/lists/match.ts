import { findDuplicatesTool } from '../analyze/find-duplicates.js';
import { dismissDuplicatesTool } from '../modify/dismiss-duplicates.js';
import type { Tool } from '../tool.js';

export const matchTools: Tool[] = [findDuplicatesTool, dismissDuplicatesTool];
