import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { byteSize } from '../../src/common/json.js';
import { TOOLS } from '../../src/features/index.js';
import { Reply } from '../../src/toolkit/reply.js';
import { defineTool } from '../../src/toolkit/tool.js';
import { connect } from '../support/client.js';
import type { Data } from '../support/gql.js';
import { startStash } from '../support/stash.js';

const sandbox = () => startStash({ sandbox: true });
const toolThat = (run: Data) =>
  defineTool({
    name: 'own',
    category: 'query',
    description: 'A test.',
    input: z.object({}),
    output: z.object({}),
    run,
  });

test('a list refuses a cursor that it did not give', async () => {
  const { mcp } = await connect(await sandbox());
  for (const method of ['tools/list', 'prompts/list', 'resources/list', 'resources/templates/list'])
    await expect(mcp.request({ method, params: { cursor: 'page-2' } }), method).rejects.toMatchObject({ code: -32602 });
});

test('tools/list keeps to what every client takes', async () => {
  const list = await (await connect(await sandbox())).mcp.listTools();
  expect(list.tools.length).toBeLessThanOrEqual(28);
  expect(byteSize(list)).toBeLessThan(40_000);
  expect(JSON.stringify(list)).not.toMatch(/"\$(ref|schema|defs)"|9007199254740991/);
  // llama.cpp cannot build a grammar from it.
  expect(JSON.stringify(list)).not.toContain('"additionalProperties":{}');
  for (const { name, inputSchema, outputSchema, annotations } of list.tools) {
    expect(`stashapp-mcp:${name}`).toMatch(/^[\w:-]{1,60}$/);
    expect([inputSchema.type, outputSchema?.type]).toEqual(['object', 'object']);
    expect(Object.keys(inputSchema).filter((key) => key.endsWith('Of'))).toEqual([]);
    expect(annotations?.readOnlyHint).toBeTypeOf('boolean');
  }
});

test("every feature's tools are listed", async () => {
  const { tools } = await (await connect(await sandbox())).mcp.listTools();
  expect(tools.map(({ name }) => name).sort()).toEqual(TOOLS.map(({ name }) => name).sort());
});

test('a hidden tool is not listed, and calling it is denied', async () => {
  const settings = { safety: { blocked_tools: ['list_changes'] } };
  const { mcp } = await connect(await sandbox(), { mode: 'read_only', settings });
  const { tools } = await mcp.listTools();
  expect(tools.filter(({ name, annotations }) => name === 'list_changes' || annotations?.destructiveHint)).toEqual([]);
  for (const name of ['undo', 'list_changes'])
    expect(await mcp.callTool({ name })).toMatchObject({ isError: true, structuredContent: { status: 'denied' } });
});

test('every call leaves one audit line, with none of its text', async () => {
  const { mcp, call, logs } = await connect(await sandbox());
  await call('search_library', { q: 'harbour' });
  await call('search_library', { harbour: true });
  await expect(mcp.callTool({ name: 'harbour' })).rejects.toThrow();
  expect(logs).toMatchObject([
    { msg: 'audit', tool: 'search_library', status: 'success' },
    { msg: 'audit', tool: 'search_library', code: 'invalid_argument' },
    { msg: 'audit', code: 'unknown_tool' },
  ]);
  expect(JSON.stringify(logs)).not.toMatch(/harbour/i);
});

test('pictures arrive as images', async () => {
  const { services, call } = await connect(await sandbox());
  const pictures = [{ contentType: 'image/png', bytes: Buffer.from('png') }];
  services.tools.add(toolThat(async () => new Reply({ data: {}, template: 'tools/plain', pictures })));
  expect((await call('own')).content[1]).toEqual({ type: 'image', mimeType: 'image/png', data: 'cG5n' });
});

test('progress is thinned out, and rises although each phase starts at 0', async () => {
  const { services, mcp } = await connect(await sandbox());
  services.tools.add(
    toolThat(async (_args, { progress }) => {
      for (const [done, phase] of [
        [90, 'Reading'],
        [90, 'Reading'],
        [0, 'Matching'],
        [50, 'Matching'],
      ] as const) {
        for (let repeat = 0; repeat < 100; repeat++) progress(done, 100, phase);
        await sleep(220);
      }
      return {};
    }),
  );
  const heard: Data[] = [];
  await mcp.callTool({ name: 'own' }, { onprogress: (update) => heard.push(update) });
  expect(heard.map(({ progress, total }) => [progress, total])).toEqual([
    [90, 100],
    [91, 101],
    [92, 192],
    [142, 192],
  ]);
  expect(heard[3].message).toBe('Matching: 50 of 100');
});
