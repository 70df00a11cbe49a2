import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { spawnServer } from '../../support/program.js';
import { FIXTURE, librariesOfTheFixture } from './setup.js';

// How the fixture was made: RELEASED_PROGRAM names dist/cli.js in a build of commit 733457e.
const program = process.env.RELEASED_PROGRAM;

test.runIf(program)('the release makes its state folder (needs RELEASED_PROGRAM)', async () => {
  const writes = [];
  let onWrite = () => undefined;
  const { target, options } = await librariesOfTheFixture((side) => ({ mutation, query, variables }) => {
    if (!mutation || query.includes('querySQL')) return undefined;
    writes.push({ side, query, variables });
    return onWrite();
  });
  const server = await spawnServer(target, { ...options, program });
  const planOf = async (scene_ids) => (await server.ok('smart_resolve', { scene_ids })).plan_id;

  const sync = await server.ok('sync_libraries', { remote: 'nas', direction: 'both' });
  const edit = await server.ok('update_entities', { type: 'scene', ids: [5], set: { rating100: 20 } });
  const resolve = await server.ok('apply_plan', { plan_id: await planOf([1, 2]) });
  await server.ok('dismiss_duplicates', { scene_ids: [5, 6] });
  const waiting = await planOf([7, 8]);
  const unfinished = await planOf([3, 4]);
  // Killed once Stash has done the merge, and before the answer arrives.
  onWrite = () => ({ rewrite: async () => void (await server.kill()) });
  await expect(server.call('apply_plan', { plan_id: unfinished })).rejects.toThrow();

  rmSync(FIXTURE, { recursive: true, force: true });
  cpSync(server.dataFolder, join(FIXTURE, 'data'), { recursive: true, filter: (path) => !path.endsWith('locks') });
  const ids = { sync: sync.change_id, edit: edit.change_id, resolve: resolve.change_id, waiting, unfinished };
  writeFileSync(join(FIXTURE, 'recording.json'), `${JSON.stringify({ ids, writes }, null, 2)}\n`);
});
