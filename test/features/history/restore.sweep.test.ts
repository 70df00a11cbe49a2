import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { connect, tempFolder } from '../../support/client.js';
import { pairs } from '../../support/pairs.js';
import { dataFolderIn, spawnServer } from '../../support/program.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { withVisibleDisk } from '../../support/visible-disk.js';
import { playable, withPlainFiles } from './playable.js';

const STRIDE = Number(process.env.FAULT_STRIDE ?? 1);
const PRELOAD = pathToFileURL(`${import.meta.dirname}/disk-faults.mjs`);

/** Deletes a scene with its file, has `disturb` undo that in another process, and then undoes it undisturbed. */
async function finishesAfter(faults: object, killAtWrite?: number) {
  const stash = await withVisibleDisk(await startStash({ library: playable(pairs(1).slice(0, 1)) }));
  const state = async () => [withPlainFiles(await stash.snapshot()), stash.disk.list(), stash.disk.trash()];
  const [before, home] = [await state(), tempFolder()];
  const options = { mode: 'full_access', settings: stash.settings } as const;
  const client = await connect(stash, { ...options, dataFolder: dataFolderIn(home) });
  await client.ok('delete_scene', { scene_ids: [1], delete_files: true });

  let writes = 0;
  const proxy = await startProxy(stash.url, {
    onRequest: ({ mutation }) =>
      mutation && writes++ === killAtWrite ? { rewrite: () => server.kill().then(() => undefined) } : undefined,
  });
  const env = { NODE_OPTIONS: `--import=${PRELOAD}`, DISK_FAULTS: JSON.stringify(faults) };
  const server = await spawnServer(proxy, { ...options, home, env });
  const first = await server.call('undo').catch(() => undefined);
  const between = [stash.disk.list(), stash.disk.trash()];
  await server.kill();
  if (first?.data.problems.length !== 0) expect((await client.ok('undo')).problems).toEqual([]);
  expect(await state(), JSON.stringify([faults, killAtWrite])).toEqual(before);
  await stash.stop();
  return { first, between };
}

test.each([false, true])(
  'a kill at any moment of moving the file back loses nothing (other disk: %s)',
  async (otherDisk) => {
    let killAt = 0;
    while (!(await finishesAfter({ otherDisk, killAt })).first) killAt++;
    expect(killAt).toBeGreaterThanOrEqual(otherDisk ? 8 : 4);
  },
  900_000,
);

test('a kill after any write to Stash loses and doubles nothing', async () => {
  let write = 0;
  while (!(await finishesAfter({}, write)).first) write += STRIDE;
  expect(write).toBeGreaterThan(5);
}, 900_000);

test('on a full disk the file stays in the trash, and no stub is left', async () => {
  const { first, between } = await finishesAfter({ otherDisk: true, full: true });
  expect([first?.text, between]).toEqual([expect.stringContaining('the disk is full'), [[], ['harbour 1.mp4']]]);
});
