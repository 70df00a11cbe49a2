import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { PromptLibrary } from '../../src/toolkit/templates/prompt-library.js';
import { defineTool } from '../../src/toolkit/tool.js';
import { connect, tempFolder } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';

async function withEcho() {
  const client = await connect(await startStash({ library: [] }));
  const input = z.object({
    ids: z.array(z.string()).optional(),
    flag: z.boolean().optional(),
    count: z.int().optional(),
    kind: z.enum(['target_wins']).optional(),
    values: z.record(z.string(), z.unknown()).optional(),
  });
  client.services.tools.add(
    defineTool({
      name: 'echo',
      category: 'query',
      description: 'Echo',
      input,
      output: input,
      run: async (args) => args,
    }),
  );
  return client;
}

test('arguments are read as models send them', async () => {
  const client = await withEcho();
  const sent = { ids: '[1, "2"]', flag: 'false', count: ' 3', kind: 'Target-Wins', values: '{"a": null}' };
  expect(await client.ok('echo', sent)).toMatchObject({
    ids: ['1', '2'],
    flag: false,
    count: 3,
    kind: 'target_wins',
    values: { a: null },
  });
  expect(await client.ok('echo', { ids: 7, flag: null, count: '' })).toEqual({
    ids: ['7'],
    notice: expect.any(String),
  });
});

test.each([
  [{ cuont: 1 }, 'did you mean count'],
  [{ flag: 'no way' }, 'flag'],
  [{ count: 1.5 }, 'count'],
  [{ values: JSON.parse(`${'{"a":'.repeat(100)}1${'}'.repeat(100)}`) }, 'nested'],
])('a bad argument is named: %#', async (args, words) => {
  const { error } = await (await withEcho()).call('echo', args);
  expect(error).toMatchObject({ code: 'invalid_argument', message: expect.stringContaining(words) });
});

test('a huge value is cut and says so, and invisible characters are stripped', async () => {
  const { data, text } = await (await withEcho()).call('echo', {
    values: { long: '海'.repeat(200_000), sly: 'a\u202e\u200b\u{e0041}\u0007b' },
  });
  expect(data).toMatchObject({ truncated: true, values: { sly: 'ab' } });
  expect(text).toContain('cut short');
});

test('slow work answers running, sends progress, and get_status gives its result', async () => {
  const stash = await startStash({ library: pairs(2) });
  let release = () => {};
  const held = new Promise<undefined>((resolve) => {
    release = () => resolve(undefined);
  });
  const proxy = await startProxy(stash.url, {
    onRequest: ({ query }) => (query.includes('sceneMerge') ? held : undefined),
  });
  const client = await connect(proxy, { patienceMs: 1500 });
  const { plan_id } = await client.ok('smart_resolve');
  const progress = [];
  const first = await client.mcp.callTool(
    { name: 'apply_plan', arguments: { plan_id } },
    { onprogress: (note) => progress.push(note) },
  );
  const { status, data } = first.structuredContent;
  expect(status).toBe('running');
  expect(first.content[0].text).toContain(data.job_id);
  expect(progress.length).toBeGreaterThan(0);
  expect((await client.callOnce('get_status', { job_id: data.job_id })).status).toBe('running');
  release();
  expect(await client.ok('get_status', { job_id: data.job_id })).toMatchObject({ applied: 2 });
  expect(await stash.scene(1)).toBeNull();
  expect((await client.call('get_status', { job_id: 'job-0' })).error.code).toBe('unknown_job');
});

test('a missing variable is an error, and a value is never a template', () => {
  const prompts = new PromptLibrary();
  expect(() => prompts.render('notes/file_gone', { scene_id: '1' })).toThrow(/file_gone/);
  expect(() => prompts.render('tools/running', { progress: {} })).toThrow(/running/);
  expect(prompts.render('notes/file_gone', { scene_id: null, path: '{{ 7 * 7 }} <&>\nnext' })).toContain(
    '"{{ 7 * 7 }} <&>\\nnext"',
  );
});

test("the owner's templates come first, and a broken one does not hide a result", async () => {
  const folder = tempFolder();
  mkdirSync(join(folder, 'tools'));
  writeFileSync(join(folder, 'tools/get_status.njk'), 'Mode: {{ mode }}');
  writeFileSync(join(folder, 'tools/list_changes.njk'), '{{ nonsense }}');
  const client = await connect(await startStash({ library: [] }), { settings: { prompts_dir: folder } });
  expect((await client.call('get_status')).text).toBe('Mode: cautious');
  expect(await client.call('list_changes')).toMatchObject({
    status: 'success',
    text: expect.stringContaining('prompts_dir'),
  });
});
