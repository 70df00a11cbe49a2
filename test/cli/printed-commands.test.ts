/** @module-tag slow */
import { exec } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, win32 } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLIENT_CONFIGS } from '../../src/cli/client-configs.js';
import { shellWord, terminalCommand } from '../../src/server/terminal-command.js';
import { clientOn, tempFolder } from '../support/client.js';
import { runProgram, spawnProgram, spawnServer, stdioOf } from '../support/program.js';
import { startStash } from '../support/stash.js';

const KEY = 'KEY-0123456789';
const library = { scenes: [{ id: 1, files: [{ path: 'heron.mp4' }] }] };

/** A terminal that knows nothing of the server: another home folder, no key, and none of our commands. */
function typeIn(command: string, answer: string) {
  const home = tempFolder();
  const env = { HOME: home, USERPROFILE: home, PATH: process.platform === 'win32' ? process.env.PATH : '' };
  return new Promise<{ code: number; stdout: string }>((resolve) => {
    exec(command, { env, cwd: home }, (error, stdout) => resolve({ code: error?.code ?? 0, stdout })).stdin?.end(
      answer,
    );
  });
}

async function waitingDeletion(args: string[], env = {}) {
  const client = await clientOn(stdioOf(spawnProgram(args, { env })));
  const { plan_id } = (await client.call('delete_scene', { scene_ids: ['1'], delete_files: true })).data;
  const { approve_with } = (await client.call('apply_plan', { plan_id })).data;
  return { client, plan_id, command: approve_with };
}

describe('the command for approving', () => {
  test('works as printed, though the address, key and folder are known to the client alone', async () => {
    const stash = await startStash({ library, apiKey: KEY });
    const folder = join(tempFolder(), "Ann's $HOME; été");
    const { client, plan_id, command } = await waitingDeletion(['--data-dir', folder], {
      STASH_URL: stash.url,
      STASH_API_KEY: KEY,
    });
    expect(command).not.toContain(KEY);
    expect((await typeIn(command, 'no\n')).code).toBe(4);
    expect(await typeIn(command, 'yes\n')).toMatchObject({ code: 0, stdout: expect.stringContaining('heron.mp4') });
    expect(stash.disk.list()).toEqual(['heron.mp4']);
    await client.ok('apply_plan', { plan_id });
    expect(stash.disk.list()).toEqual([]);
  });

  test.each([
    ['declines', () => ({ action: 'decline' })],
    ['accepts with nothing filled in', () => ({ action: 'accept', content: {} })],
    ['fails', () => Promise.reject(new Error('No dialogs here'))],
  ])('gets past a client that offers to ask and then %s by itself', async (_what, answer) => {
    const stash = await startStash({ library });
    const client = await spawnServer(stash, { elicit: 'cancel' });
    client.mcp.setRequestHandler('elicitation/create', answer);
    const { plan_id } = (await client.call('delete_scene', { scene_ids: ['1'], delete_files: true })).data;
    const { data, error } = await client.call('apply_plan', { plan_id });
    expect(stash.disk.list()).toEqual(['heron.mp4']);
    await typeIn(data?.approve_with ?? error.next.split('in a terminal: ')[1], 'yes\n');
    await client.ok('apply_plan', { plan_id });
    expect(stash.disk.list()).toEqual([]);
  });

  test('names the config file, and leads into a container', async () => {
    const stash = await startStash({ library });
    const config = join(tempFolder(), 'settings.json');
    writeFileSync(config, JSON.stringify({ stash: { url: stash.url } }));
    const env = { STASHAPP_MCP_COMMAND_PREFIX: 'docker exec -it stashapp-mcp' };
    const { command } = await waitingDeletion(['--config', config], env);
    expect(command).toMatch(/^docker exec -it stashapp-mcp \S*node.* approve plan-/);
    expect(command).toContain(`--config ${shellWord(config)}`);
  });

  test('does not send the key of one Stash to another', async () => {
    const stash = await startStash({ sandbox: true, apiKey: KEY });
    const other = await startStash({ sandbox: true });
    const status = (env: object) =>
      runProgram(['call', 'get_status', '--stash-url', stash.url], { env: { STASH_API_KEY: KEY, ...env } });
    expect((await status({})).code).toBe(0);
    expect((await status({ STASH_URL: other.url })).stderr).toContain('stash_unauthorized');
  });
});

describe('on other systems', () => {
  const dataFolder = win32.join('C:\\Users\\Ann Lee', 'AppData', 'Local', 'stashapp-mcp', 'Data');
  const server = { stashUrl: 'http://nas:9999', dataFolder, mode: 'cautious' };

  test('Windows gets a command that PowerShell and cmd both take', () => {
    const system = { platform: 'win32', execPath: 'C:\\Program Files\\nodejs\\node.exe', versions: {} } as const;
    const command = terminalCommand(server, ['approve', 'plan-1'], system);
    expect(command).toMatch(/^node /);
    expect(command).toContain(`approve plan-1 --stash-url http://nas:9999 --data-dir "${dataFolder}"`);
  });

  test.each([
    ['D:\\', '"D:\\\\"'],
    ['\\\\nas\\state$\\mcp', '"\\\\nas\\state$\\mcp"'],
    ['duplicates,history', '"duplicates,history"'],
    ["C:\\Ann's $mcp", "'C:\\Ann''s $mcp'"],
  ])('%s is quoted for Windows as %s', (word, quoted) => {
    expect(shellWord(word, 'win32')).toBe(quoted);
  });

  test("a desktop client's own program is not offered as Node", () => {
    const system = {
      platform: 'darwin',
      execPath: '/Applications/Claude Helper',
      versions: { electron: '39' },
    } as const;
    expect(terminalCommand(server, ['approve'], system)).toMatch(/^node /);
  });

  test('setup writes Windows paths as each client reads them', () => {
    const command = 'C:\\Program Files\\nodejs\\node.exe';
    const launch = { command, args: [], env: {}, secrets: [{ name: 'STASH_API_KEY', isSet: true }] };
    expect(CLIENT_CONFIGS.codex(launch, 'win32')).toContain('command = "C:\\\\Program Files\\\\nodejs\\\\node.exe"');
    expect(CLIENT_CONFIGS['claude-code'](launch, 'win32')).toContain(`=$env:STASH_API_KEY" '--' "${command}"`);
  });
});

describe('setup', () => {
  test.each(['claude-desktop', 'claude-code', 'Codex CLI', 'cursor', 'gemini', 'LM Studio', 'vscode'])(
    'for %s carries what the server needs, and no key',
    async (client) => {
      const home = tempFolder();
      const config = join(home, 'settings.json');
      writeFileSync(config, JSON.stringify({ remotes: { nas: { url: 'nas:9999', api_key_env: 'NAS_KEY' } } }));
      writeFileSync(join(home, 'ffmpeg'), '');
      const env = { XDG_DATA_HOME: join(home, 'elsewhere'), NODE_EXTRA_CA_CERTS: 'stash.crt', PATH: home };
      const { stdout, stderr } = await runProgram(['setup', client, '--config', config, '--toolsets', 'duplicates'], {
        home,
        env: { ...env, STASH_API_KEY: KEY, NAS_KEY: KEY },
      });
      const printed = stdout.replace(/\\+/g, '/');
      expect(printed).toMatch(/XDG_DATA_HOME\W+.*\/elsewhere/);
      expect(printed).toMatch(/NODE_EXTRA_CA_CERTS\W+.*\/stash\.crt/);
      expect(printed).toMatch(/--toolsets\W+duplicates/);
      expect(printed).toMatch(/--ffmpeg-path\W+.*\/ffmpeg/);
      for (const name of ['STASH_API_KEY', 'NAS_KEY']) expect(printed).toContain(name);
      expect(stdout + stderr).not.toContain(KEY);
    },
  );
});
