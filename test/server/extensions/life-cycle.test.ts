/** @module-tag slow */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { runProgram, spawnServer } from '../../support/program.js';
import { startStash } from '../../support/stash.js';
import { connectWith, extensionFolder } from './support.js';

const empty = () => startStash({ library: [] });

test('extensions start in dependency order, and a cycle or a missing dependency is named', async () => {
  const folder = extensionFolder({
    a_user: `dependencies: ['z_base'], activate({ service, addTool }) { const word = service('word'); addTool(tool('say', () => ({ word }))); }`,
    z_base: `async activate({ provide }) { await new Promise((go) => setTimeout(go, 50)); provide('word', 'singleton', () => 'heron'); }`,
    egg: `dependencies: ['hen']`,
    hen: `dependencies: ['egg']`,
    lonely: `dependencies: ['friend']`,
    follower: `dependencies: ['lonely']`,
  });
  const client = await connectWith(await empty(), folder);
  expect((await client.ok('say')).word).toBe('heron');
  expect(await client.states()).toMatchObject({
    a_user: { state: 'active', version: '1.0.0', error: null },
    egg: { state: 'error', error: expect.stringContaining('egg → hen → egg') },
    lonely: { state: 'error', error: expect.stringContaining('friend') },
    follower: { state: 'error', error: expect.stringContaining('lonely') },
  });
});

test('one that throws, hangs or is misconfigured harms no other, and leaves nothing behind', async () => {
  const folder = extensionFolder({
    flaky: `activate({ addTool }) { addTool(tool('third_time', () => ({ tries }))); if (++tries < 4) throw new Error('Not yet'); }`,
    thrower: `activate({ addTool }) { addTool(tool('half_done', () => ({}))); throw new Error('Try ' + ++tries); }`,
    hanger: `load: () => new Promise(() => {})`,
    picky: `config: z.object({ size: z.number() })`,
    thief: `activate({ addTool }) { addTool(tool('undo', () => ({}))); }`,
  });
  writeFileSync(join(folder, 'garbled.mjs'), 'export default {{');
  writeFileSync(join(folder, 'plain.mjs'), 'export const helper = 1;');
  const client = await connectWith(await empty(), folder, {
    settings: { extension_timeout_seconds: 1, extension_config: { picky: { size: 'big' } } },
  });
  expect(await client.states()).toMatchObject({
    flaky: { state: 'active' },
    thrower: { state: 'error', error: 'Try 4' },
    hanger: { state: 'error', error: expect.stringContaining('within 1 s') },
    picky: { state: 'error', error: expect.stringContaining('extension_config.picky is wrong: size') },
    thief: { state: 'error', error: expect.stringContaining('undo') },
    'garbled.mjs': { state: 'error' },
    'plain.mjs': { state: 'error', error: expect.stringContaining('default export') },
  });
  expect((await client.ok('third_time')).tries).toBe(4);
  expect(await client.toolNames()).not.toContain('half_done');
});

test('deactivating removes what was added, dependants first, and tells the client', async () => {
  const folder = extensionFolder({
    base: `activate({ addTool, addPrompt }) { addTool(tool('base_tool', () => ({})));
      addPrompt({ name: 'greet', description: 'Greets', arguments: [{ name: 'who' }], template: 'Hello {{ who }}' }); }`,
    top: `dependencies: ['base'], activate({ addTool }) { addTool(tool('top_tool', () => ({}))); }`,
  });
  const client = await connectWith(await empty(), folder);
  const { messages } = await client.mcp.getPrompt({ name: 'greet', arguments: { who: '{{ 7 * 7 }}' } });
  expect(messages[0].content.text).toBe('Hello {{ 7 * 7 }}');
  const heard = new Set();
  for (const list of ['tools', 'prompts'])
    client.mcp.setNotificationHandler(`notifications/${list}/list_changed`, () => void heard.add(list));

  await client.host.deactivate('base');
  expect(await client.states()).toMatchObject({ base: { state: 'deactivated' }, top: { state: 'deactivated' } });
  expect((await client.toolNames()).filter((name) => name.endsWith('_tool'))).toEqual([]);
  expect((await client.mcp.listPrompts()).prompts.map(({ name }) => name)).not.toContain('greet');
  await vi.waitFor(() => expect(heard.size).toBe(2));

  await client.host.activate('top');
  expect(await client.toolNames()).toEqual(expect.arrayContaining(['base_tool', 'top_tool']));
  await client.host.stop();
  expect((await client.states()).top.state).toBe('disposed');
});

test('a service is made once, once for each call, or each time', async () => {
  const folder = extensionFolder({
    counter: `activate({ provide, addTool }) {
      const lifetimes = ['singleton', 'per_call', 'transient'];
      for (const lifetime of lifetimes) { let made = 0; provide(lifetime, lifetime, () => ++made); }
      provide('captor', 'singleton', (service) => service('per_call'));
      addTool(tool('twice', (_, { service }) => Object.fromEntries(lifetimes.map((name) => [name, [service(name), service(name)]]))));
      addTool(tool('capture', (_, { service }) => ({ got: service('captor') })));
    }`,
  });
  const client = await connectWith(await empty(), folder);
  await client.ok('twice');
  expect(await client.ok('twice')).toMatchObject({ singleton: [1, 1], per_call: [2, 2], transient: [3, 4] });
  expect((await client.call('capture')).error.message).toContain('for each tool call');
});

test('the program serves while one extension hangs and another throws from a timer', async () => {
  const folder = extensionFolder({
    hanger: `activate: () => new Promise(() => {})`,
    noisy: `activate({ addTool }) { console.log('not JSON'); setTimeout(() => { throw new Error('Late'); }); addTool(tool('hello', () => ({ said: 'hello' }))); }`,
  });
  const server = await spawnServer(await empty(), { settings: { extensions: [folder] } });
  await vi.waitFor(async () => expect((await server.ok('hello')).said).toBe('hello'), 20_000);
  expect((await server.ok('get_status')).extensions).toMatchObject([
    { name: 'hanger', state: 'loaded' },
    { state: 'active' },
  ]);
  expect(server.output.stdout).not.toContain('not JSON');
  await server.close();
  expect(await server.exited).toBe(0);
});

test("an extension's command runs from the command line", async () => {
  const folder = extensionFolder({
    counting: `activate({ addCommand, library }) { addCommand({ name: 'count', description: 'Counts things',
      async run(words) { console.log(words.join('+'), (await library.find(words[0], {}, [])).length); return 7; } }); }`,
  });
  const options = { stash: await startStash({ library: [{ title: 'Dunes' }] }), settings: { extensions: [folder] } };
  expect(await runProgram(['count', 'scene', '--loud'], options)).toMatchObject({
    code: 7,
    stdout: 'scene+--loud 1\n',
  });
  expect((await runProgram(['extensions'], options)).stdout).toMatch(
    /counting 1\.0\.0: active[\s\S]*count +Counts things/,
  );
  expect(await runProgram(['cuont'], options)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('did you mean count'),
  });
});
