import { describe, expect, test } from 'vitest';
import type { ProxyAction, ProxyRequest } from '../support/proxy.js';
import { atEveryRequest, REVERSIBLE, SCENARIOS, type Trial, tally } from './scenarios.js';

const count = tally('bad replies and cancellations');

function locked({ query }: ProxyRequest): ProxyAction {
  const errors = [...query.matchAll(/\b(op\d+):/g)].map(([, alias]) => ({
    message: 'database is locked',
    path: [alias],
  }));
  return query ? { body: { errors, data: null } } : { status: 500 };
}

/** One bad reply is overcome within the same call. */
const once =
  (fault: (request: ProxyRequest) => ProxyAction) =>
  async ({ client, plan_id, arm }: Trial) => {
    arm(fault);
    expect((await client.ok('apply_plan', { plan_id })).failed).toBe(0);
  };

/** Stash commits this request and then stays away, for longer than any retry would wait. */
async function outage({ client, plan_id, arm }: Trial) {
  const down = { status: 503, headers: { 'retry-after': '3600' } };
  let isDown = false;
  arm(() => {
    const action = isDown ? down : { rewrite: () => down };
    isDown = true;
    return action;
  }, true);
  await client.call('apply_plan', { plan_id });
}

async function cancel({ client, plan_id, arm, stash }: Trial) {
  const control = new AbortController();
  arm(() => void control.abort());
  await client.mcp.callTool({ name: 'apply_plan', arguments: { plan_id } }, { signal: control.signal }).catch(() => {});
  await client.services.jobs.idle();
  expect(stash.disk.list().join()).not.toContain('.spare-');
}

const FAULTS = {
  'the reply is lost after Stash has committed': once(() => 'drop'),
  'Stash answers 500': once(() => ({ status: 500 })),
  'the database is locked': once(locked),
  'Stash goes away': outage,
  'the call is cancelled': cancel,
};

describe.each(Object.keys(SCENARIOS))('%s', { timeout: 600_000 }, (scenario) => {
  test.each(Object.entries(FAULTS))('%s', async (_, disturb) => count(await atEveryRequest(scenario, disturb)));
});

test.each(REVERSIBLE)('a %s that stopped half-way can be undone instead', { timeout: 600_000 }, async (scenario) => {
  count(await atEveryRequest(scenario, outage, 'undo'));
});
