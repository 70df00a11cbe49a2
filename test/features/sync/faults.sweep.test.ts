import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { tally } from '../../changes/scenarios.js';
import { picture } from '../../support/library.js';
import { type ProxyAction, startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import {
  addMarker,
  clientFor,
  edit,
  FRIDAY,
  here,
  MONDAY,
  removeMarker,
  snapshots,
  TUESDAY,
  there,
  watch,
} from './support.js';

const BOTH = { remote: 'nas', direction: 'both', conflicts: 'remote_wins' };
const SHARED = { tags: ['Birds', 'Lake'], plays: [MONDAY], played: 100, markers: [['Dive', 5, null, 'Birds']] };
/** A long Retry-After spares the test the retries. */
const DOWN = { status: 503, headers: { 'retry-after': '3600' } };
const count = tally('sync of two libraries');

type Side = 'local' | 'nas';
/** What happens to a request, given how many have passed since the chosen one. */
type Fault = (since: number) => ProxyAction;

const lostReply: Fault = (since) => (since === 0 ? 'drop' : undefined);
const serverError: Fault = (since) => (since === 0 ? { status: 500 } : undefined);
const outage: Fault = (since) => (since === 0 ? { rewrite: () => DOWN } : since > 0 ? DOWN : undefined);

/** A synced pair, edited on both sides, with the next sync applied while `fault` strikes at one request. */
async function syncUnder(side: Side, at: number, fault?: Fault) {
  const stashes = {
    local: await startStash({
      library: { scenes: [here(1, SHARED)], tags: [{ id: 7, name: 'Reeds', parents: ['Plants'], image: picture(1) }] },
    }),
    nas: await startStash({ library: { scenes: [there(1, SHARED)], performers: [{ id: 7, name: 'Ana' }] } }),
  };
  const { local, nas } = stashes;
  let [isArmed, requests] = [false, 0];
  const proxy = await startProxy(stashes[side].url, {
    onRequest: () => (isArmed ? fault?.(requests++ - at) : undefined),
  });
  const targets = { ...stashes, [side]: proxy };
  const { client, sync } = await clientFor(targets.local, targets.nas);
  await sync();

  const birds = (await local.scene(1)).tags.find(({ name }) => name === 'Birds');
  await edit(local, 1, { title: 'Herons', tag_ids: [birds.id, 7] });
  await edit(nas, 101, { rating100: 80, performer_ids: [7] });
  await watch(local, 1, TUESDAY, 50);
  await watch(nas, 101, FRIDAY, 30);
  await addMarker(local, 1, 'Landing', 60, 'Reeds');
  await removeMarker(nas, '1');
  const before = await snapshots(local, nas);
  const { plan_id } = (await client.call('sync_libraries', BOTH)).data;
  isArmed = true;
  const first = await client.call('apply_plan', { plan_id });
  isArmed = false;
  await client.close();
  return {
    ...(await clientFor(targets.local, targets.nas, { dataFolder: client.dataFolder })),
    plan_id,
    first,
    before,
    requests,
    state: () => snapshots(local, nas),
    stop: () => Promise.all([proxy.stop(), local.stop(), nas.stop()]),
  };
}

type Run = Awaited<ReturnType<typeof syncUnder>>;

const resume = ({ client, plan_id }: Run) => client.ok('apply_plan', { plan_id });

async function undoThenSync({ client, sync, state, before }: Run) {
  const { data, error } = await client.call('undo');
  if (error?.code !== 'nothing_to_undo' && !data.change_id) await client.ok('apply_plan', { plan_id: data.plan_id });
  expect(await state()).toEqual(before);
  await sync(BOTH);
}

const CASES: [string, Fault, (run: Run) => Promise<unknown>][] = [
  ['a lost reply', lostReply, async ({ first }) => expect(first.status).toBe('success')],
  ['an HTTP 500', serverError, async ({ first }) => expect(first.status).toBe('success')],
  ['an outage, then the same plan in a new server', outage, resume],
  ['an outage, then a fresh sync', outage, ({ sync }) => sync(BOTH)],
  ['an outage, then an undo and a sync', outage, undoThenSync],
];

describe.each(['local', 'nas'] as const)('a fault of %s ends as a clean run does', (side) => {
  test.each(CASES)(
    '%s',
    async (_, fault, recover) => {
      const clean = await syncUnder(side, 0, () => undefined);
      const expected = await clean.state();
      await clean.stop();
      expect(Object.values(expected[0].scenes)).toMatchObject([{ play_duration: 180, play_count: 3, rating100: 80 }]);
      expect(clean.requests).toBeGreaterThan(5);

      count(clean.requests);
      for (let at = 0; at < clean.requests; at++) {
        const run = await syncUnder(side, at, fault);
        await recover(run);
        expect(await run.state(), `request ${at}`).toEqual(expected);
        expect((await run.sync()).plan_id, `request ${at}`).toBe(null);
        await run.stop();
      }
    },
    600_000,
  );
});

test('an edit between plan and apply stops one side, and the next sync loses nothing', async () => {
  for (const edited of ['local', 'nas'] as const) {
    const local = await startStash({ library: [here(1, SHARED)] });
    const nas = await startStash({ library: [there(1, SHARED)] });
    const { client, sync } = await clientFor(local, nas);
    await sync();
    await edit(local, 1, { urls: ['https://a.example/'] });
    await edit(nas, 101, { urls: ['https://b.example/'] });
    await watch(local, 1, TUESDAY, 50);
    await watch(nas, 101, FRIDAY, 30);
    const { plan_id } = (await client.call('sync_libraries', BOTH)).data;
    await (edited === 'local'
      ? watch(local, 1, FRIDAY.replace('05', '06'), 5)
      : watch(nas, 101, FRIDAY.replace('05', '06'), 5));
    expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ applied: 1, conflicts: 1 });
    await sync();
    const merged = { play_duration: 185, play_count: 4, urls: ['https://a.example/', 'https://b.example/'] };
    expect([await local.scene(1), await nas.scene(101)]).toMatchObject([merged, merged]);
  }
});

/** A synced pair that has been watched on both sides since. In `cutShort`, nas goes down after its next write. */
async function watchedOnBothSides() {
  const local = await startStash({ library: [here(1, SHARED)] });
  const nas = await startStash({ library: [there(1, SHARED)] });
  let health: 'up' | 'armed' | 'down' = 'up';
  const proxy = await startProxy(nas.url, {
    onRequest({ mutation }) {
      if (health === 'down') return DOWN;
      if (health === 'armed' && mutation) health = 'down';
      return undefined;
    },
  });
  const { client, sync } = await clientFor(local, proxy, { mode: 'full_access' });
  await sync();
  await watch(local, 1, TUESDAY, 50);
  await watch(nas, 101, FRIDAY, 30);
  async function cutShort(name: string, args = {}) {
    health = 'armed';
    expect((await client.call(name, args)).status).toBe('error');
    health = 'up';
  }
  const played = async () => [(await local.scene(1)).play_duration, (await nas.scene(101)).play_duration];
  return { client, sync, cutShort, played };
}

test('a play duration that was written but never confirmed is not added again', async () => {
  const { sync, cutShort, played } = await watchedOnBothSides();
  await cutShort('sync_libraries', { ...BOTH, direction: 'push' });
  expect(await played()).toEqual([150, 180]);
  await sync();
  expect(await played()).toEqual([180, 180]);
});

test('an undo that is cut short goes on, and leaves the base as it was before the sync', async () => {
  const { client, sync, cutShort, played } = await watchedOnBothSides();
  await sync();
  await cutShort('undo');
  await client.apply('undo');
  expect(await played()).toEqual([150, 130]);
  await sync();
  expect(await played()).toEqual([180, 180]);
});

test('a cancelled sync stops reading and remembers nothing', async () => {
  const local = await startStash({ library: [here(1)] });
  const nas = await startStash({ library: [there(1)] });
  const cancel = new AbortController();
  const proxy = await startProxy(nas.url, {
    onRequest({ query }) {
      if (!query.includes('fingerprints')) return undefined;
      cancel.abort();
      return 'hang';
    },
  });
  const { client } = await clientFor(local, proxy);
  await expect(
    client.mcp.callTool({ name: 'sync_libraries', arguments: BOTH }, { signal: cancel.signal }),
  ).rejects.toThrow();
  await client.services.jobs.idle();
  expect(proxy.requests.at(-1)?.query).toContain('fingerprints');
  expect(readdirSync(client.dataFolder)).toEqual([]);
});
