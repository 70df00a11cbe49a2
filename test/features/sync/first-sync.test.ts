import { expect, test } from 'vitest';
import { tempFolder } from '../../support/client.js';
import { dataFolderIn, spawnServer } from '../../support/program.js';
import { type ProxyAction, startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { clientFor, curation, FRIDAY, here, MONDAY, TUESDAY, there, twoLibraries } from './support.js';

const BOTH = { remote: 'nas', direction: 'both' };
const DOWN = { status: 503, headers: { 'retry-after': '3600' } };

test.each([
  ['add up when no play is shared', [MONDAY], [FRIDAY], 80],
  ['give the longer when a play is shared', [MONDAY, TUESDAY], [MONDAY, FRIDAY], 50],
  ['give the longer when one has no play to tell by', [MONDAY], [], 50],
])('play durations %s', { tags: ['slow'] }, async (_, ours, theirs, play_duration) => {
  const { local, nas, client, sync } = await twoLibraries({
    local: [here(1, { plays: ours, played: 50 })],
    nas: [there(1, { plays: theirs, played: 30 })],
  });
  for (const directions of [['both'], ['push', 'push', 'pull']]) {
    for (const direction of directions) await sync({ direction });
    expect([await local.scene(1), await nas.scene(101)]).toMatchObject([{ play_duration }, { play_duration }]);
    expect((await sync()).plan_id).toBe(null);
    await client.apply('undo');
  }
});

/** A planned first sync. Once armed, `fault` hears of each request to either Stash, and how many writes there were. */
async function planned(direction = 'both') {
  const local = await startStash({ library: [here(1, { tags: ['Birds'], plays: [MONDAY], played: 50 })] });
  const nas = await startStash({
    library: [there(1, { markers: [['Dive', 5, null, 'Lake']], plays: [FRIDAY], played: 30 })],
  });
  let fault: ((writes: number, isWrite: boolean) => ProxyAction) | undefined;
  let writes = 0;
  const onRequest = ({ mutation }) => fault?.(mutation ? ++writes : writes, Boolean(mutation));
  const proxies = [await startProxy(local.url, { onRequest }), await startProxy(nas.url, { onRequest })];
  const home = tempFolder();
  const { client, sync } = await clientFor(proxies[0], proxies[1], { dataFolder: dataFolderIn(home) });
  const { plan_id } = (await client.call('sync_libraries', { ...BOTH, direction })).data;
  async function expectInStep() {
    const ours = await curation(local);
    expect(await curation(nas)).toEqual(ours);
    expect(await local.scene(1)).toMatchObject({
      play_duration: 80,
      play_count: 2,
      tags: [{ name: 'Birds' }],
      scene_markers: [{ title: 'Dive' }],
    });
    expect((await sync()).plan_id).toBe(null);
    await Promise.all([...proxies, local, nas].map((each) => each.stop()));
  }
  const arm = (next?: typeof fault) => {
    fault = next;
  };
  return { client, sync, plan_id, home, proxies, arm, expectInStep };
}

test.each(['both', 'push'])(
  'an outage after any write of %s, then a fresh sync, adds up once',
  { tags: ['slow'] },
  async (direction) => {
    for (let at = 1; ; at++) {
      const { client, sync, plan_id, arm, expectInStep } = await planned(direction);
      arm((writes, isWrite) => (writes < at || (writes === at && isWrite) ? undefined : DOWN));
      const { status } = await client.call('apply_plan', { plan_id });
      arm();
      await sync();
      await expectInStep();
      if (status === 'success') return expect(at).toBeGreaterThan(2);
    }
  },
);

test('a process that is killed after any write is finished by the same plan', { tags: ['slow', 'once'] }, async () => {
  for (let at = 1; ; at++) {
    const { client, plan_id, home, proxies, arm, expectInStep } = await planned();
    const settings = { remotes: { nas: { url: proxies[1].url } } };
    const server = await spawnServer(proxies[0], { home, mode: 'full_access', settings });
    arm((writes, isWrite) =>
      isWrite && writes === at ? { rewrite: async () => void (await server.kill()) } : undefined,
    );
    const survivor = await server.call('apply_plan', { plan_id }).catch(() => undefined);
    await server.kill();
    arm();
    if (!survivor) await client.ok('apply_plan', { plan_id });
    await expectInStep();
    if (survivor) return expect(at).toBeGreaterThan(3);
  }
});
