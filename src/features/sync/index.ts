import type { Feature } from '../../toolkit/tool.js';
import { compareLibrariesTool } from './compare-libraries.js';
import { syncLibrariesTool } from './sync-libraries.js';

export const sync: Feature = {
  name: 'sync',
  tools: [compareLibrariesTool, syncLibrariesTool],
};
