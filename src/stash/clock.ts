import type { StashClient } from './client.js';
import { readBody } from './http.js';

/** HTTP dates count whole seconds. */
const ROUNDING_MS = 1000;

/** By how many milliseconds Stash's clock can be ahead of ours, going by the date on its answers. */
export function readClockLead(stash: StashClient): Promise<number> {
  return stash.media('/healthz', {}, async (response) => {
    const lead = Date.parse(response.headers.date ?? '') - Date.now();
    await readBody(response);
    return Math.max(lead || 0, 0) + ROUNDING_MS;
  });
}
