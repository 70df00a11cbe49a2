import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { sampleLibrary } from '../../src/sandbox/sample/library.js';
import { tempFolder } from '../support/client.js';
import { runProgram } from '../support/program.js';
import { startStash, stopWithTest, type TestStash } from '../support/stash.js';
import { CLIENTS, CLIENTS_BIN, installClients, type RealClient } from './real-clients.js';
import { startScriptedModel } from './scripted-model.js';

const STASH_KEY = 'KEY-0123456789';
const COVER = sampleLibrary().scenes?.[0].cover;
const copy = (id: number, width: number) => ({
  id,
  title: 'Heron',
  cover: COVER,
  files: [{ path: `heron-${id}.mp4`, phash: 'a5c3965a3c69a55a', width, height: (width * 9) / 16 }],
});

/** The client, set up by what `setup` prints, in an empty home folder and with none of this process's variables. */
async function startClient(client: RealClient, stash: TestStash) {
  const home = tempFolder();
  const config = join(home, 'mcp.config.json');
  writeFileSync(config, JSON.stringify({ privacy: { allow_images: true } }));
  const shell = { STASH_URL: stash.url, STASH_API_KEY: STASH_KEY, XDG_DATA_HOME: join(home, 'my data') };
  const { stdout: printed } = await runProgram(['setup', client.name, '--config', config], { home, env: shell });

  const model = await startScriptedModel(client.api);
  const env = {
    PATH: [CLIENTS_BIN, dirname(process.execPath), '/usr/bin', '/bin'].join(delimiter),
    HOME: home,
    STASH_API_KEY: STASH_KEY,
    HTTP_PROXY: model.url,
    HTTPS_PROXY: model.url,
    NO_PROXY: '127.0.0.1',
    ...client.env(model.url),
  };
  client.configure({ home, modelUrl: model.url, printed, env });
  const [program, ...args] = client.command;
  const child = spawn(program, args, { cwd: tempFolder(), env, stdio: ['ignore', 'pipe', 'pipe'], detached: true });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (bytes) => (output += bytes));
  const exited = once(child, 'close').then(([code]) => code);
  stopWithTest(async () => {
    if (child.exitCode === null) process.kill(-Number(child.pid), 'SIGKILL');
    await exited;
  });
  const endedEarly = exited.then(() => Promise.reject(new Error(`${client.name} has ended:\n${output}`)));
  endedEarly.catch(() => {});
  return { model, exited, call: (tool: string, given?: object) => Promise.race([model.call(tool, given), endedEarly]) };
}

/** Types the command that the model was told to pass on, in a terminal that has no key and another home folder. */
async function approveAsTold(told: string) {
  const command = /\/\S*node .*? approve plan-\w+ .*?mcp\.config\.json/.exec(told)?.[0];
  expect(command, told).toBeDefined();
  const typed = promisify(execFile)('/bin/sh', ['-c', String(command)], { env: { HOME: tempFolder() } });
  typed.child.stdin?.end('yes\n');
  await typed;
}

const idIn = (text: string, kind: string) => new RegExp(`${kind}-[0-9a-f]{12}`).exec(text)?.[0];

beforeAll(installClients);

test.each(CLIENTS)('$title finds, plans, applies and undoes, and deletes no file by itself', async (client) => {
  const stash = await startStash({
    sandbox: true,
    apiKey: STASH_KEY,
    library: { scenes: [copy(1, 1920), copy(2, 1280)] },
  });
  const sceneCount = async () => (await stash.gql('{findScenes{count}}')).findScenes.count;
  const { call, model, exited } = await startClient(client, stash);
  /** A client that cannot ask may say no by itself, even to a plan that deletes nothing. */
  async function apply(plan_id: unknown) {
    const { text } = await call('apply_plan', { plan_id });
    if (idIn(text, 'change') && !text.includes(' approve ')) return text;
    await approveAsTold(text);
    return (await call('apply_plan', { plan_id })).text;
  }

  expect((await call('find_duplicates')).text).toContain('Next: smart_resolve');
  expect((await call('view_scenes', { scene_ids: ['1', '2'] })).images).toBe(2);
  const planned = (await call('smart_resolve')).text;
  expect(planned).toContain(`call apply_plan with plan_id ${idIn(planned, 'plan')}`);
  expect(await apply(idIn(planned, 'plan'))).toContain('purge_files with its change_id');
  expect(await sceneCount()).toBe(1);
  await apply(idIn((await call('undo')).text, 'plan'));
  expect(await sceneCount()).toBe(2);

  const plan_id = idIn((await call('delete_scene', { scene_ids: ['1'], delete_files: true })).text, 'plan');
  await call('apply_plan', { plan_id });
  const unapproved = await call('apply_plan', { plan_id });
  expect(stash.disk.list()).toEqual(['heron-1.mp4', 'heron-2.mp4']);
  await approveAsTold(unapproved.text);
  await call('apply_plan', { plan_id });
  expect(stash.disk.list()).toEqual(['heron-2.mp4']);

  await model.finish();
  expect(await exited).toBe(0);
  expect(model.otherHosts).toEqual([]);
});
