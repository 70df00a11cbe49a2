import type { Feature, Tool } from '../toolkit/tool.js';
import { browse } from './browse/index.js';
import { duplicates } from './duplicates/index.js';
import { editing } from './editing/index.js';
import { history } from './history/index.js';
import { sync } from './sync/index.js';
import { tasks } from './tasks/index.js';

export const FEATURES: readonly Feature[] = [browse, duplicates, history, editing, tasks, sync];

export const TOOLS: readonly Tool[] = FEATURES.flatMap(({ tools }) => tools);
