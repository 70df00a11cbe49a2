import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { verify } from '../../../examples/extensions/webhook/signature.mjs';
import { packageRoot } from '../../../src/common/package.js';
import { tempFolder } from '../../support/client.js';
import { pairs } from '../../support/pairs.js';
import { runProgram } from '../../support/program.js';
import { startStash, stopWithTest } from '../../support/stash.js';
import { connectWith, extensionFolder } from './support.js';

const example = (name: string) => join(packageRoot(), 'examples/extensions', name);

test("the manual's extension is previewed, guarded and undone like our own tools", async () => {
  const folder = tempFolder();
  writeFileSync(
    join(folder, 'unrated.mjs'),
    /```js\n(.*?)```/s.exec(readFileSync(join(packageRoot(), 'docs/extensions.md'), 'utf8'))[1],
  );
  const stash = await startStash({ library: pairs(1) });
  const before = await stash.snapshot();
  expect((await (await connectWith(stash, folder, { mode: 'read_only' })).call('tag_unrated')).status).toBe('denied');

  const client = await connectWith(stash, folder, { settings: { extension_config: { unrated: { tag: 'Rate me' } } } });
  const { status, data } = await client.call('tag_unrated');
  expect(status).toBe('needs_confirmation');
  expect(await stash.snapshot()).toEqual(before);
  await client.ok('apply_plan', { plan_id: data.plan_id });
  expect((await stash.scene(2)).tags.map(({ name }) => name)).toContain('Rate me');
  await client.apply('undo');
  expect(await stash.snapshot()).toEqual(before);
});

test("an extension hears of Stash's jobs and scans", async () => {
  const folder = extensionFolder({
    ears: `activate({ on, addTool }) { const heard = new Set(); on('job', ({ status }) => heard.add(status)); on('scan', () => heard.add('scan'));
      on('scan', () => { throw new Error('Deaf'); }); addTool(tool('heard', () => ({ heard: [...heard] }))); }`,
  });
  const stash = await startStash({ library: pairs(1), apiKey: 'a-key-for-the-socket' });
  const client = await connectWith(stash, folder);
  await vi.waitFor(
    async () => {
      await stash.scan();
      expect((await client.ok('heard')).heard).toEqual(expect.arrayContaining(['FINISHED', 'scan']));
      expect(client.logs).toContainEqual(expect.objectContaining({ extension: 'ears', msg: 'a listener failed' }));
    },
    { timeout: 30_000, interval: 300 },
  );
});

test('a task is one change, a result is JSON, and an optional argument may be left out', async () => {
  const folder = extensionFolder({
    odd: `activate({ on, addTool, addPrompt }) { let changes = 0; on('change', () => changes++);
      addTool(tool('changes', () => ({ changes, since: new Date(0) }))); addTool(tool('list', () => [1]));
      addPrompt({ name: 'greet', description: 'Greets', arguments: [{ name: 'who' }], template: 'Hello{{ who }}.' }); }`,
  });
  const client = await connectWith(await startStash({ library: pairs(1) }), folder);
  await client.apply('run_task', { task: 'scan', phashes: false, covers: false });
  expect(await client.ok('changes')).toMatchObject({ changes: 1, since: '1970-01-01T00:00:00.000Z' });
  expect((await client.call('list')).error.message).toContain('no object');
  expect((await client.mcp.getPrompt({ name: 'greet' })).messages).toMatchObject([{ content: { text: 'Hello.' } }]);
});

test('the bit-rate example picks another keeper, and finds starved files', async () => {
  const library = pairs(1);
  Object.assign(library[0].files[0], { width: 1920, height: 1080, bit_rate: 500_000, codec: 'hevc' });
  library[1].files[0].bit_rate = 8_000_000;
  const client = await connectWith(await startStash({ library }), example('bit-rate'));
  expect((await client.ok('smart_resolve')).groups).toMatchObject([{ keeper_id: '1', decided_by: 'codec' }]);
  const { data, text } = await client.call('smart_resolve', { rule_order: ['resolution', 'bit_rate'] });
  expect(data.groups).toMatchObject([{ keeper_id: '2', decided_by: 'bit_rate' }]);
  expect(text).toContain('Keep #2 (8 Mbit/s). #1 has 0.5 Mbit/s.');
  expect((await client.ok('validate_library', { checks: ['low_bit_rate'] })).findings).toMatchObject([{ ids: ['1'] }]);
});

test('the webhook example posts a signed change, even from a command that ends at once', {
  tags: ['slow'],
}, async () => {
  const received = [];
  const receiver = createServer(async (request, response) => {
    received.push({ headers: request.headers, body: await buffer(request) });
    response.end();
  });
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  stopWithTest(async () => void receiver.close());
  const secret = 'a shared secret';
  const { stdout } = await runProgram(['call', 'delete_scene', '--args', '{"scene_ids": [2]}', '--json'], {
    stash: await startStash({ library: pairs(1) }),
    mode: 'full_access',
    env: { STASHAPP_WEBHOOK_SECRET: secret },
    settings: {
      extensions: [example('webhook')],
      extension_config: { webhook: { url: `http://127.0.0.1:${receiver.address().port}/` } },
    },
  });

  expect(received).toHaveLength(1);
  const [{ headers, body }] = received;
  expect(JSON.parse(body)).toMatchObject({
    change_id: JSON.parse(stdout).data.change_id,
    tool: 'delete_scene',
    entities: [{ type: 'scene', id: '2' }],
  });
  expect(verify(secret, headers, body)).toBe(true);
  expect(verify('another secret', headers, body)).toBe(false);
  expect(verify(secret, headers, `${body} `)).toBe(false);
  expect(verify(secret, headers, body, { now: Date.now() + 600_000 })).toBe(false);
  expect(verify(secret, {}, body)).toBe(false);
});
