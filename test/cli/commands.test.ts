/** @module-tag slow */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { progressBar } from '../../src/cli/terminal.js';
import { clientOn, connect, tempFolder } from '../support/client.js';
import type { Data } from '../support/gql.js';
import { initialize } from '../support/network.js';
import { dataFolderIn, runProgram, spawnProgram, stdioOf } from '../support/program.js';
import { startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';

const KEY = 'KEY-0123456789';
const sandbox = (options = {}) => startStash({ sandbox: true, ...options });
const films = (count: number) => ({
  scenes: Array.from({ length: count }, (_, index) => ({ id: index + 1, files: [{ path: `film-${index + 1}.mp4` }] })),
});

/** An MCP client and a terminal that share one home folder. */
async function sharedHome(stash: Data, options = {}) {
  const home = tempFolder();
  const client = await connect(stash, { dataFolder: dataFolderIn(home), ...options });
  return { client, home, run: (args: string[], input = '') => runProgram(args, { stash, home, input }) };
}

describe('usage', () => {
  test('help names every command and flag', async () => {
    const { code, stdout } = await runProgram(['--help']);
    expect(code).toBe(0);
    for (const word of [
      'call',
      'doctor',
      'setup',
      'approve',
      'undo',
      'history',
      '--transport',
      '--sandbox',
      'STASH_URL',
    ])
      expect(stdout).toContain(word);
    expect((await runProgram(['call', '--help'])).stdout).toContain('--args <json>');
  });

  test.each([
    [['docter'], 'did you mean doctor?'],
    [['--mod', 'read_only'], '--mode'],
    [['--mode', 'readonyl'], '--mode must be one of'],
    [['--transport', 'sse'], 'stdio, ws or http'],
    [['--transport', 'ws', '--port', 'x'], '--port'],
    [['--port', '1'], 'need --transport'],
    [['approve', 'plan-000000000000', '--yes'], "unknown option '--yes'"],
    [['call', 'get_statsu'], 'get_status'],
    [['call', 'get_status', '--args', '{limit: 5}'], 'JSON object'],
    [['setup', 'emacs'], 'claude-desktop'],
  ])('%j is refused before anything is answered', async (args, words) => {
    const result = await runProgram([...args, '--sandbox'], { input: `${JSON.stringify(initialize())}\n` });
    expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(words) });
  });
});

describe('call', () => {
  test('a script plans, applies and reads the status from the exit code', async () => {
    const stash = await startStash({ library: films(2) });
    const { run } = await sharedHome(stash);
    const planned = await run(['call', 'delete_scene', '--args', '-', '--json'], '{"scene_ids": [1]}');
    const { status, data } = JSON.parse(planned.stdout);
    expect([planned.code, status]).toEqual([3, 'needs_confirmation']);
    const apply = ['call', 'apply_plan', '--args', JSON.stringify({ plan_id: data.plan_id })];
    expect((await run([...apply, '--mode', 'read-only'])).code).toBe(4);
    expect(await stash.scene(1)).not.toBeNull();
    expect(await run(apply)).toMatchObject({ code: 0, stdout: expect.stringContaining('1 applied') });
    expect(await stash.scene(1)).toBeNull();
    expect(await run(['call', 'apply_plan'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('plan_id is required'),
    });
  });

  test('with no tool it lists those that the mode allows', async () => {
    const { stdout } = await runProgram(['call', '--sandbox', '--mode', 'read_only']);
    expect(stdout).toContain('get_status (query): job_id');
    expect(stdout).not.toContain('(modify)');
  });

  test('the progress bar is drawn on a terminal only, and wiped', () => {
    const drawn = (isTTY: boolean) => {
      const writes: string[] = [];
      const bar = progressBar({ isTTY, columns: 80, write: (text: string) => writes.push(text) } as Data);
      bar.progress(1, 2, 'Reading');
      bar.clear();
      return writes;
    };
    expect(drawn(true)).toEqual([`\r\x1b[KReading ${'█'.repeat(12)}${'░'.repeat(12)} 1/2`, '\r\x1b[K']);
    expect(drawn(false)).toEqual([]);
  });
});

describe('approve', () => {
  async function waitingDeletion(count = 1) {
    const stash = await startStash({ library: films(count) });
    const shared = await sharedHome(stash);
    const scene_ids = films(count).scenes.map(({ id }) => id);
    const { plan_id } = (await shared.client.call('delete_scene', { scene_ids, delete_files: true })).data;
    return { stash, plan_id, ...shared };
  }

  test('shows the whole plan, applies nothing, and lets apply_plan through', async () => {
    const { stash, client, plan_id, run } = await waitingDeletion(80);
    const { code, stdout } = await run(['approve', plan_id], ' YES\r\n');
    expect(code).toBe(0);
    for (const name of stash.disk.list()) expect(stdout).toContain(name);
    expect(stash.disk.list()).toHaveLength(80);
    await client.ok('apply_plan', { plan_id });
    expect(stash.disk.list()).toEqual([]);
    expect(await run(['approve', plan_id], 'y')).toMatchObject({ code: 1, stderr: expect.stringContaining('already') });
  });

  test('anything but a yes is a no, the end of input too', async () => {
    const { stash, client, plan_id, run } = await waitingDeletion();
    for (const input of ['', '\ny\n', 'no\n', 'yes please\n'])
      expect((await run(['approve', plan_id], input)).code).toBe(4);
    expect((await client.call('apply_plan', { plan_id })).status).toBe('needs_confirmation');
    expect(stash.disk.list()).toHaveLength(1);
  });

  test('a terminal that is set to another Stash is told which one the plan is for', async () => {
    const { stash, plan_id, home } = await waitingDeletion();
    const { code, stderr } = await runProgram(['approve', plan_id], { stash: await sandbox(), home, input: 'y' });
    expect([code, stderr]).toEqual([1, expect.stringContaining(stash.url)]);
  });
});

describe('undo and history', () => {
  test('undo previews, asks, and only then writes', async () => {
    const stash = await startStash({ library: films(1) });
    const { client, run } = await sharedHome(stash);
    const count = async () => (await stash.gql('{findScenes{count}}')).findScenes.count;
    const { change_id } = await client.apply('delete_scene', { scene_ids: ['1'] });
    expect(await run(['undo'])).toMatchObject({ code: 4, stdout: expect.stringContaining(change_id) });
    expect(await count()).toBe(0);
    expect((await run(['undo', change_id], 'y\n')).code).toBe(0);
    expect(await count()).toBe(1);
    expect((await run(['undo'], 'y\n')).code).toBe(1);
  });

  test('history works while Stash is down', async () => {
    const proxy = await startProxy((await startStash({ library: films(1) })).url);
    const { client, run } = await sharedHome(proxy);
    const { change_id } = await client.apply('delete_scene', { scene_ids: ['1'] });
    await proxy.stop();
    for (const args of [['history'], ['history', change_id]])
      expect(await run(args)).toMatchObject({ code: 0, stdout: expect.stringContaining(change_id) });
  });
});

describe('doctor', () => {
  test('counts phashes and finds the trash folder', async () => {
    const scenes = [
      { id: 1, files: [{ path: 'a.mp4', phash: 'a5a5a5a5a5a5a5a5' }] },
      { id: 2, files: [{ path: 'b.mp4' }] },
      { id: 3, files: [] },
    ];
    const stash = await startStash({ library: { scenes } as Data, apiKey: KEY, trash: false });
    const { code, stdout } = await runProgram(['doctor'], { stash });
    expect(stdout).toMatch(/ok +address.*\nok +key.*\nok +version.*0\.30/);
    expect(stdout).toMatch(/warn +phashes +1 of 2 scenes.*\n +Remedy/);
    expect(stdout).toMatch(/warn +trash.*\n +Remedy/);
    expect(stdout).toMatch(/ok +state.*\n +They take 0 B/);
    expect(stdout).not.toContain(KEY);
    expect(code).toBe(0);
  });

  test('blames the key, the address or the state folder, with a remedy', async () => {
    const stash = await sandbox({ apiKey: KEY });
    const wrongKey = await runProgram(['doctor'], { stash: { url: stash.url, apiKey: 'wrong' } });
    expect(wrongKey).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/ok +address.*\nFAIL +key.*\n +Remedy: Set STASH_API_KEY/),
    });

    const home = tempFolder();
    mkdirSync(dirname(dataFolderIn(home)), { recursive: true });
    writeFileSync(dataFolderIn(home), 'a file where the folder should be');
    const down = await runProgram(['doctor'], {
      stash: await startProxy(stash.url, { onRequest: () => 'reset' }),
      home,
    });
    expect(down).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/FAIL +address.*\n +Remedy[\s\S]*FAIL +state.*\n +Remedy/),
    });
  });
});

describe('setup', () => {
  test.each(['claude-desktop', 'cursor', 'lm-studio', 'VS Code'])(
    'what it prints for %s starts a working server',
    async (client) => {
      const { url } = await sandbox();
      const { stdout } = await runProgram(['setup', client, '--mode', 'read-only'], { env: { STASH_URL: `${url}/` } });
      const printed = JSON.parse(stdout);
      const { command, args, env } = (printed.mcpServers ?? printed.servers).stash;
      expect([command, isAbsolute(args[0]), env.STASH_URL]).toEqual([process.execPath, true, url]);
      const server = await clientOn(stdioOf(spawnProgram(args.slice(1), { program: args[0], env })));
      expect(await server.ok('get_status')).toMatchObject({ mode: 'read_only', stash: { url } });
    },
  );

  test('the key is never printed, and a path with spaces is quoted', async () => {
    const config = join(tempFolder(), 'my settings.json');
    writeFileSync(config, '{}');
    const env = { STASH_URL: (await sandbox()).url, STASH_API_KEY: KEY };
    for (const client of ['claude-desktop', 'cursor', 'vscode', 'claude-code']) {
      const { stdout, stderr } = await runProgram(['setup', client, '--config', config], { env });
      expect(stdout).toContain('STASH_API_KEY');
      expect(stdout).toMatch(/["'][^"']*my settings\.json["']/);
      expect(stdout + stderr).not.toContain(KEY);
    }
  });
});
