import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, test, vi } from 'vitest';
import { withLock } from '../../src/storage/lock.js';
import { tempFolder } from '../support/client.js';
import { stopWithTest } from '../support/stash.js';

/** As in a container: the program is process 1 and sees no other. The host name stays, as with host networking. */
const UNSHARE = ['--user', '--map-root-user', '--pid', '--fork', '--kill-child', '--mount-proc'];
const hasNamespaces = spawnSync('unshare', [...UNSHARE, 'true']).status === 0;

const HOLDER = `
  import { withLock } from './src/storage/lock.js';
  const work = { signal: new AbortController().signal, progress: () => console.log('waiting') };
  withLock(process.argv[2], work, async () => {
    console.log('holding as', process.pid);
    await new Promise((resolve) => process.stdin.on('end', resolve).resume());
  });`;

async function containersOn(stateFolder: string) {
  const outfile = join(tempFolder(), 'holder.cjs');
  await build({ stdin: { contents: HOLDER, resolveDir: process.cwd() }, bundle: true, platform: 'node', outfile });
  return () => {
    const child = spawn('unshare', [...UNSHARE, process.execPath, outfile, stateFolder]);
    const lines: string[] = [];
    child.stdout.setEncoding('utf8').on('data', (text) => lines.push(...text.trim().split('\n')));
    const closed = once(child, 'close');
    const kill = async () => {
      child.kill('SIGKILL');
      await closed;
    };
    stopWithTest(kill);
    const said = (count: number) => vi.waitUntil(() => lines.length >= count && lines, 60_000);
    const holds = () => vi.waitUntil(() => lines.includes('holding as 1'), 60_000);
    return { said, holds, kill, lines, finish: () => child.stdin.end() };
  };
}

/** How often it had to wait for the lock. It gives up after three times. */
async function waitsFor(stateFolder: string) {
  const control = new AbortController();
  let waits = 0;
  const progress = () => void (++waits === 3 && control.abort());
  await withLock(stateFolder, { signal: control.signal, progress }, async () => {}).catch(() => {});
  return waits;
}

describe.skipIf(!hasNamespaces)('containers that share a state folder', () => {
  // Longer than a socket's address may be.
  const longFolder = () => join(tempFolder(), 'state'.repeat(30));

  test('one writes at a time', async () => {
    const folder = longFolder();
    const start = await containersOn(folder);
    const first = start();
    await first.holds();
    const second = start();
    expect(new Set(await second.said(5))).toEqual(new Set(['waiting']));
    expect(await waitsFor(folder)).toBe(3);
    first.finish();
    await second.holds();
  });

  test('one that is restarted after a kill does not wait, and neither does the host', async () => {
    const folder = longFolder();
    const start = await containersOn(folder);
    for (let run = 0; run < 2; run++) {
      const container = start();
      expect(await container.said(1)).toEqual(['holding as 1']);
      await container.kill();
    }
    expect(await waitsFor(folder)).toBe(0);
    expect(readdirSync(join(folder, 'locks'))).toEqual([]);
  });

  test('a container waits for a holder on the host, whose process it cannot see', async () => {
    const folder = longFolder();
    const start = await containersOn(folder);
    const work = { signal: new AbortController().signal, progress: () => {} };
    const container = await withLock(folder, work, async () => {
      const started = start();
      expect(new Set(await started.said(5))).toEqual(new Set(['waiting']));
      return started;
    });
    await container.holds();
  });
});

test("a container's lock from another kernel counts, unless it is older than this machine's start", async () => {
  const folder = tempFolder();
  const path = join(folder, 'locks', 'socket_00000000-1-abcdef');
  mkdirSync(join(folder, 'locks'));
  writeFileSync(path, '');
  expect(await waitsFor(folder)).toBe(3);
  utimesSync(path, new Date(0), new Date(0));
  expect(await waitsFor(folder)).toBe(0);
});
