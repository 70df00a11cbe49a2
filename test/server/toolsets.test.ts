/** @module-tag slow */
import { expect, test } from 'vitest';
import { z } from 'zod';
import { byteSize } from '../../src/common/json.js';
import { duplicates } from '../../src/features/duplicates/index.js';
import { history } from '../../src/features/history/index.js';
import { defineTool } from '../../src/toolkit/tool.js';
import { clientOn, connect } from '../support/client.js';
import type { Data } from '../support/gql.js';
import { runProgram, spawnProgram, stdioOf } from '../support/program.js';
import { startStash } from '../support/stash.js';

const names = (tools: readonly Data[]) => tools.map(({ name }) => name).sort();
const offering = async (toolsets: unknown, more = {}) =>
  connect(await startStash({ sandbox: true }), { settings: { toolsets, ...more } });

test('the duplicates and history tools fit in 15,000 bytes, and clean up a library', async () => {
  const { mcp, apply } = await clientOn(stdioOf(spawnProgram(['--sandbox', '--toolsets', 'Duplicates, history'])));
  const list = await mcp.listTools();
  expect(names(list.tools)).toEqual(names([...duplicates.tools, ...history.tools]));
  expect(byteSize(list)).toBeLessThan(15_000);
  expect((await apply('smart_resolve')).applied).toBeGreaterThan(0);
  expect((await apply('undo')).applied).toBeGreaterThan(0);
  await expect(mcp.callTool({ name: 'search_library' })).rejects.toThrow('add browse to --toolsets');
});

test('a toolset comes with the tools that finish its calls', async () => {
  const listed = async (...given: [unknown, object?]) =>
    names((await (await offering(...given)).mcp.listTools()).tools);
  expect(await listed('tasks')).toEqual(['apply_plan', 'get_status', 'run_task']);
  expect(await listed(['browse'])).toContain('get_status');
  expect(await listed(['browse'])).not.toContain('apply_plan');
  expect(await listed(['browse'], { safety: { require_confirmation_for: ['export'] } })).toContain('apply_plan');
  expect(await listed(['tasks'], { safety: { mode: 'read_only' } })).toEqual(['get_status']);
});

test('tools that belong to no feature are the toolset extensions', async () => {
  const empty = z.object({});
  const own = defineTool({
    name: 'own',
    category: 'query',
    description: 'A test.',
    input: empty,
    output: empty,
    run: async () => ({}),
  });
  for (const toolsets of [['tasks'], ['tasks', 'extensions']]) {
    const { services, mcp } = await offering(toolsets);
    services.tools.add(own);
    expect(names((await mcp.listTools()).tools).includes('own')).toBe(toolsets.includes('extensions'));
  }
});

test('resources and our own calls still reach every tool, and prompts follow the tools', async () => {
  const { mcp, services } = await offering(['duplicates', 'history']);
  expect((await mcp.readResource({ uri: 'stash://stats' })).contents).toHaveLength(1);
  expect((await services.call('search_library', {})).envelope.status).toBe('success');
  expect(names((await mcp.listPrompts()).prompts)).toEqual(['resolve_duplicates', 'safety_preview']);
});

test('a misspelt toolset stops the start', async () => {
  const result = await runProgram(['--sandbox', '--toolsets', 'duplicate,history']);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('did you mean duplicates?') });
  await expect(offering(['histroy'])).rejects.toThrow('did you mean history?');
});
