import type { Feature } from '../../toolkit/tool.js';
import { compareLibrariesTool } from './compare-libraries.js';
import { recordUndoneValues } from './state/undone-values.js';
import { syncLibrariesTool } from './sync-libraries.js';

export const sync: Feature = {
  name: 'sync',
  tools: [compareLibrariesTool, syncLibrariesTool],
  // It refuses nothing. But only a check runs under the lock, just before a plan's first write.
  checkPlan: (context, plan) => recordUndoneValues(context, plan).then(() => new Map()),
};
