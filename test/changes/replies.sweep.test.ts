import { describe, expect, test } from 'vitest';
import type { Plugin } from '../../src/sandbox/graphql/plugins.js';
import { pair } from '../support/pairs.js';
import type { ProxyAction, ProxyRequest } from '../support/proxy.js';
import { saveTagFilter } from '../support/saved-filters.js';
import { atEveryRequest, planOf, REVERSIBLE, SCENARIOS, type SetUp, type Trial, tally } from './scenarios.js';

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

const setTags: Plugin['run'] = (id, gql) => {
  gql('mutation($id:ID!){sceneUpdate(input:{id:$id,tag_ids:[3]}){id}}', { id: id });
};
const MERGE_TAGS = { type: 'tag', source_ids: [2], target_id: 4 };

const SET_UPS: SetUp[] = [
  {
    name: 'undo of a merge of tags that a saved filter names',
    library: pair(1),
    async prepare(client, stash) {
      await saveTagFilter(stash, ['2', '1']);
      await client.ok('merge_entities', MERGE_TAGS);
      return planOf(client, 'undo');
    },
  },
  {
    name: 'redo of a merge',
    library: pair(1),
    async prepare(client) {
      await client.apply('smart_resolve');
      return planOf(client, 'undo', { change_id: (await client.ok('undo')).change_id });
    },
  },
  {
    name: 'undo of a deletion, with a plugin that tags new scenes',
    library: pair(1),
    plugins: [{ name: 'Tagger', enabled: true, triggers: ['Scene.Create.Post'], run: setTags }],
    async prepare(client) {
      await client.ok('delete_scene', { scene_ids: [2] });
      return planOf(client, 'undo');
    },
  },
  {
    name: 'rewrite of a history that has a zone offset',
    library: [{ title: 'Fog', os: ['2020-05-05T12:00:00+02:00', '2021-01-01T00:00:00Z'] }],
    prepare: (client) =>
      planOf(client, 'update_entities', { type: 'scene', ids: [1], set: { o_history: ['2021-01-01T00:00:00Z'] } }),
  },
];

describe.each(SET_UPS.map((setUp) => [setUp.name, setUp] as const))('%s', { timeout: 600_000 }, (_, setUp) => {
  test.each(['the reply is lost after Stash has committed', 'Stash goes away'])('%s', async (fault) =>
    count(await atEveryRequest(setUp, FAULTS[fault])),
  );
});
