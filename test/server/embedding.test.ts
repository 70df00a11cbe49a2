import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import * as api from '../../src/index.js';
import { clientOn, tempFolder } from '../support/client.js';
import { TOKEN, transportFor } from '../support/network.js';

const { createServer, defineTool, PromptLibrary, SafetyGuard, startSandbox, ToolRegistry, z } = api;

async function embed(options: api.ServerOptions) {
  const sandbox = await startSandbox();
  const log = { info() {}, warn() {}, error() {} };
  const settings = { ...options.settings, stash: { url: `${sandbox.url}/graphql` } };
  const server = createServer({ dataFolder: tempFolder(), log, ...options, settings });
  onTestFinished(() => server.stop().then(sandbox.stop));
  return server;
}

test('the API is this and no more', () => {
  expect(Object.keys(api).sort()).toEqual(
    [
      'AppError',
      'PromptLibrary',
      'SafetyGuard',
      'ToolRegistry',
      'createServer',
      'defineExtension',
      'defineTool',
      'startSandbox',
      'z',
    ].sort(),
  );
});

test('an injected guard, prompt library and registry are the ones in use', async () => {
  class NoHistory extends SafetyGuard {
    override refuseTool(tool) {
      return tool.name === 'list_changes' ? { code: 'mine', message: 'No.', next: 'None.' } : super.refuseTool(tool);
    }
  }
  const templates = tempFolder();
  mkdirSync(join(templates, 'server'));
  writeFileSync(join(templates, 'server', 'instructions.njk'), 'Be {{ "brief" }}.');
  writeFileSync(join(templates, 'double.njk'), 'It is {{ twice }}.');
  const tools = new ToolRegistry();
  tools.add(
    defineTool({
      name: 'double',
      category: 'query',
      description: 'Doubles.',
      input: z.object({ amount: z.number() }),
      output: z.object({ twice: z.number() }),
      template: 'double',
      run: async ({ amount }) => ({ twice: amount * 2 }),
    }),
  );
  const server = await embed({
    guard: new NoHistory({ mode: 'read_only' }),
    prompts: new PromptLibrary([templates]),
    tools,
  });
  expect(await server.call('double', { amount: '4' })).toMatchObject({ data: { twice: 8 }, text: 'It is 8.' });
  await expect(server.call('treble')).rejects.toMatchObject({ code: 'unknown_tool' });

  for (const transport of ['ws', 'http'] as const) {
    const { url = '' } = await server.start({ transport, port: 0, token: TOKEN });
    const client = await clientOn(transportFor(url));
    expect(client.mcp.getInstructions()).toBe('Be brief.');
    expect((await client.call('list_changes')).error.code).toBe('mine');
    expect((await client.call('undo')).error.code).toBe('read_only');
  }
});

test('a stopped server frees its port, and does not start again', async () => {
  const server = await embed({});
  const { url = '' } = await server.start({ transport: 'http', port: 0, token: TOKEN });
  await Promise.all([server.stop(), server.stop()]);
  await expect(server.start({ transport: 'http', port: 0 })).rejects.toMatchObject({ code: 'stopped' });
  expect(await (await embed({})).start({ transport: 'http', port: Number(new URL(url).port) })).toEqual({ url });
});

test('bad settings are refused at once', () => {
  expect(() => createServer({ settings: { safety: { blocked_tools: ['purge_file'] } } })).toThrow('purge_files');
});
