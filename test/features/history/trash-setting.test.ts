import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import type { Data } from '../../support/gql.js';
import { pairs } from '../../support/pairs.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { withVisibleDisk } from '../../support/visible-disk.js';
import { playable } from './playable.js';

const ERASE = { scene_ids: [1], delete_files: true };

/** Stash reports no trash folder while `trash.isOff`, which the mutation named by `trash.offAt` brings about. */
async function setUp() {
  const stash = await withVisibleDisk(await startStash({ library: playable(pairs(1)) }));
  const trash = { isOff: false, offAt: '' };
  const rewrite = ({ body }) => {
    for (const answer of Object.values<Data>(body.data ?? {}))
      if (answer?.general) Object.assign(answer.general, { deleteTrashPath: '' });
    return undefined;
  };
  const proxy = await startProxy(stash.url, {
    onRequest({ query }) {
      if (trash.offAt && query.includes(trash.offAt)) trash.isOff = true;
      return trash.isOff && query ? { rewrite } : undefined;
    },
  });
  const client = await connect(proxy, { mode: 'full_access', settings: stash.settings });
  return { stash, client, trash, before: stash.disk.list() };
}

test.each(['purge_files', 'delete_scene'])(
  '%s deletes nothing once the trash is switched off mid-run',
  async (tool) => {
    const { stash, client, trash, before } = await setUp();
    const args = tool === 'delete_scene' ? ERASE : { change_id: (await client.apply('smart_resolve')).change_id };
    trash.offAt = 'moveFiles';
    const { data } = await client.call(tool, args);
    expect([data.problems[0]?.code, stash.disk.list()]).toEqual(['no_trash', before]);
    Object.assign(trash, { isOff: false, offAt: '' });
    await client.ok('apply_plan', { plan_id: data.plan_id });
    expect(stash.disk.trash()).toHaveLength(1);
  },
);

test('a file comes back from a trash that was set only after the plan was made', { tags: ['slow'] }, async () => {
  const { stash, client, trash, before } = await setUp();
  trash.isOff = true;
  const { plan_id } = (await client.call('delete_scene', ERASE)).data;
  trash.isOff = false;
  await client.ok('apply_plan', { plan_id });
  expect((await client.ok('list_changes')).totals.trashed_bytes).toBeGreaterThan(0);
  await client.ok('undo');
  expect(stash.disk.list()).toEqual(before);
});

test.each(['purge_files', 'delete_scene'])(
  '%s waits for a slow copy to the trash',
  { tags: ['slow'] },
  async (tool) => {
    const stash = await startStash({ library: pairs(1) });
    const proxy = await startProxy(stash.url, {
      onRequest: async ({ query }) => void (/deleteFiles|sceneDestroy/.test(query) && (await sleep(4000))),
    });
    const client = await connect(proxy, { mode: 'full_access', settings: { stash: { timeout_seconds: 3 } } });
    const args = tool === 'delete_scene' ? ERASE : { change_id: (await client.apply('smart_resolve')).change_id };
    expect((await client.ok(tool, args)).files).toMatchObject([{ outcome: 'deleted' }]);
    expect(proxy.requests.filter(({ query }) => /deleteFiles|sceneDestroy/.test(query))).toHaveLength(1);
  },
);
