import { test } from 'vitest';
import { spawnServer } from '../support/program.js';
import { atEveryRequest, SCENARIOS, type Trial, tally } from './scenarios.js';

const count = tally('kills');

/**
 * SIGKILL once Stash has answered, before the server hears of it. That also covers a kill just before the next
 * request is sent, since Stash is then in the same state; the journal's side of that is in journal.test.ts.
 */
async function kill({ target, home, plan_id, arm }: Trial) {
  const server = await spawnServer(target, { home, mode: 'full_access' });
  arm(() => ({ rewrite: async () => void (await server.kill()) }));
  await server.call('apply_plan', { plan_id }).catch(() => {});
  await server.kill();
}

test.each(Object.keys(SCENARIOS))('%s: the process is killed', { timeout: 600_000 }, async (scenario) => {
  count(await atEveryRequest(scenario, kill));
});
