import { describe, expect, test } from 'vitest';
import { playable } from '../features/history/playable.js';
import { connect, tempFolder } from '../support/client.js';
import { pairs } from '../support/pairs.js';
import { startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';

const listed = async (client) => (await client.mcp.listTools()).tools.map(({ name }) => name);

describe('read_only', () => {
  test('hides and denies every modify tool, and sends no mutation', async () => {
    const proxy = await startProxy((await startStash({ library: pairs(1) })).url);
    const client = await connect(proxy, { mode: 'read_only' });
    const { plan_id } = await client.ok('smart_resolve');
    const modifying = client.services.tools
      .list()
      .filter(({ category }) => category === 'modify')
      .map(({ name }) => name);
    expect(modifying).toContain('apply_plan');
    for (const name of modifying) {
      expect(await listed(client)).not.toContain(name);
      expect(await client.call(name, { plan_id })).toMatchObject({ status: 'denied', error: { code: 'read_only' } });
    }
    await expect(client.services.stash.mutateEach([{ field: 'stopAllJobs' }])).rejects.toMatchObject({
      code: 'read_only',
    });
    expect(proxy.requests.filter(({ mutation }) => mutation)).toEqual([]);
  });
});

describe('confirmation', () => {
  test('cautious previews, writes nothing, and applies on apply_plan', async () => {
    const stash = await startStash({ library: pairs(1) });
    const client = await connect(stash);
    const before = await stash.snapshot();
    const { status, data, text } = await client.call('sync_scene', { target_id: 2, source_ids: [1] });
    expect(status).toBe('needs_confirmation');
    expect(data.preview).toMatchObject({
      tool: 'sync_scene',
      category: 'modify',
      arguments: { target_id: '2' },
      mode: 'cautious',
      needs_confirmation: true,
      blocked: false,
    });
    expect(data.preview.changes).toContainEqual(
      expect.objectContaining({ id: '2', field: 'title', before: null, after: 'Harbour 1' }),
    );
    expect(text).toContain(data.plan_id);
    expect(text).toContain('"tags 1"');
    expect(await stash.snapshot()).toEqual(before);
    await client.ok('apply_plan', { plan_id: data.plan_id });
    expect((await stash.scene(2)).title).toBe('Harbour 1');
  });

  test('full_access applies at once, unless it is a dry run', async () => {
    const stash = await startStash({ library: pairs(1) });
    const client = await connect(stash, { mode: 'full_access' });
    expect((await client.call('delete_scene', { scene_ids: [2], dry_run: true })).status).toBe('needs_confirmation');
    expect(await stash.scene(2)).not.toBeNull();
    expect(await client.ok('delete_scene', { scene_ids: [2], dry_run: 'false' })).toMatchObject({ applied: 1 });
    expect(await stash.scene(2)).toBeNull();
  });

  test('without "modify" in the list only deleting a file waits, and for a person', async () => {
    const stash = await startStash({ library: pairs(1) });
    const client = await connect(stash, { settings: { safety: { require_confirmation_for: [] } } });
    await client.ok('delete_scene', { scene_ids: [1] });
    const { data } = await client.call('delete_scene', { scene_ids: [2], delete_files: true });
    expect(await client.call('apply_plan', { plan_id: data.plan_id })).toMatchObject({
      status: 'needs_confirmation',
      data: { approve_with: expect.stringContaining(data.plan_id) },
    });
    expect(stash.disk.list()).toHaveLength(2);
  });

  test('a listed reading category waits for apply_plan, once', async () => {
    const client = await connect(await startStash({ library: pairs(1) }), {
      settings: { safety: { require_confirmation_for: ['analyze'] } },
    });
    const { status, data } = await client.call('find_duplicates');
    expect([status, data.total_groups, data.preview.category]).toEqual(['needs_confirmation', undefined, 'analyze']);
    expect((await client.ok('apply_plan', { plan_id: data.plan_id })).total_groups).toBe(1);
    expect((await client.call('apply_plan', { plan_id: data.plan_id })).error.code).toBe('unknown_plan');
  });

  test.each([
    ['accept', 'success'],
    ['decline', 'denied'],
    [undefined, 'denied'],
  ])('in read_only it is the person who confirms: %s', async (elicit, status) => {
    const settings = { safety: { require_confirmation_for: ['analyze'] } };
    const client = await connect(await startStash({ library: pairs(1) }), { settings, mode: 'read_only', elicit });
    expect((await client.call('find_duplicates')).status).toBe(status);
  });

  test('an approval is spent by its run: retrying what failed asks again', async () => {
    const stash = await startStash({ library: pairs(1) });
    const client = await connect(stash, { elicit: 'accept' });
    const { change_id } = await client.apply('smart_resolve');
    const { data } = await client.call('purge_files', { change_id });
    stash.disk.remove('new/harbour 1.mp4');
    expect((await client.call('apply_plan', { plan_id: data.plan_id })).data.failed).toBe(1);
    stash.disk.restore('new/harbour 1.mp4');
    const other = await connect(stash, { dataFolder: client.dataFolder });
    expect((await other.call('apply_plan', { plan_id: data.plan_id })).status).toBe('needs_confirmation');
    expect(stash.disk.list()).toEqual(['new/harbour 1.mp4', 'old/harbour 1.mp4']);
  });
});

describe('blocked tools', () => {
  const blocking = (...blocked_tools) => ({ mode: 'full_access', settings: { safety: { blocked_tools } } });

  test('are hidden and denied, and no other tool does their work; a merge is no deletion', async () => {
    const stash = await startStash({ library: pairs(2) });
    const client = await connect(stash, blocking('delete_scene'));
    expect(await listed(client)).not.toContain('delete_scene');
    expect((await client.call('delete_scene', { scene_ids: [1] })).status).toBe('denied');
    const sync = await client.call('sync_scene', { target_id: 2, source_ids: [1], then_delete_sources: true });
    expect(sync).toMatchObject({ status: 'denied', error: { code: 'blocked' }, data: { preview: { blocked: true } } });
    expect(await stash.scene(1)).not.toBeNull();
    expect((await client.apply('smart_resolve')).applied).toBe(2);
  });

  test('a plan is judged again when it is applied', async () => {
    const stash = await startStash({ library: pairs(1) });
    const dataFolder = tempFolder();
    const { data } = await (await connect(stash, { dataFolder })).call('delete_scene', {
      scene_ids: [2],
      delete_files: true,
    });
    for (const name of ['delete_scene', 'purge_files']) {
      const later = await connect(stash, { ...blocking(name), dataFolder });
      expect((await later.call('apply_plan', { plan_id: data.plan_id })).status).toBe('denied');
    }
    expect(stash.disk.list()).toHaveLength(2);
  });
});

test('with no trash folder a file goes only if the owner allows it', async () => {
  const stash = await startStash({ library: pairs(1), trash: false });
  const args = { scene_ids: [2], delete_files: true };
  const refused = await (await connect(stash, { mode: 'full_access' })).call('delete_scene', args);
  expect(refused).toMatchObject({
    status: 'denied',
    error: { next: expect.stringContaining('allow_permanent_delete') },
  });
  expect(stash.disk.list()).toHaveLength(2);
  await (await connect(stash, { mode: 'full_access', settings: { safety: { allow_permanent_delete: true } } })).ok(
    'delete_scene',
    args,
  );
  expect(stash.disk.list()).toEqual(['old/harbour 1.mp4']);
});

test('hidden fields stay out of previews, questions and outcomes, and are still carried', async () => {
  const stash = await startStash({ library: playable(pairs(1)) });
  const client = await connect(stash, {
    elicit: 'accept',
    settings: { privacy: { hide_fields: ['title', 'path', 'tags'] } },
  });
  const { plan_id } = await client.ok('smart_resolve');
  const results = [await client.call('list_changes', { plan_id }), await client.call('apply_plan', { plan_id })];
  expect((await stash.scene(2)).title).toBe('Harbour 1');
  results.push(await client.apply('purge_files', { scene_ids: [2] }), await client.call('undo'));
  results.push(await client.call('apply_plan', { plan_id: results.at(-1)?.data.plan_id }));
  stash.disk.emptyTrash();
  results.push(await client.call('undo'), await client.apply('undo'));
  expect(JSON.stringify([results, client.questions])).not.toMatch(/harbour|tags \d|cannot be rendered/i);
});

test('a plan that promised the trash never deletes for good', async () => {
  const stash = await startStash({ library: pairs(1) });
  let hasTrash = true;
  const unset = { body: { data: { op0: { general: { deleteTrashPath: '' } } } } };
  const proxy = await startProxy(stash.url, {
    onRequest: ({ query }) => (!hasTrash && query.includes('deleteTrashPath') ? unset : undefined),
  });
  const client = await connect(proxy, { mode: 'full_access', settings: { safety: { allow_permanent_delete: true } } });
  const { data } = await client.call('delete_scene', { scene_ids: [2], delete_files: true, dry_run: true });
  hasTrash = false;
  expect(await client.call('apply_plan', { plan_id: data.plan_id })).toMatchObject({
    status: 'denied',
    error: { code: 'stale_plan' },
  });
  expect(stash.disk.list()).toHaveLength(2);
});

test('with create_entities blocked, an edit creates no tag either', async () => {
  const client = await connect(await startStash({ library: pairs(1) }), {
    mode: 'full_access',
    settings: { safety: { blocked_tools: ['create_entities'] } },
  });
  const edit = { type: 'scene', ids: [1], add: { tags: ['New'] }, create_missing: true };
  expect((await client.call('update_entities', edit)).status).toBe('denied');
});

test('hiding files hides every path, even of a scene that comes back with neither file nor title', async () => {
  const client = await connect(await startStash({ library: pairs(1) }), {
    elicit: 'accept',
    settings: { privacy: { hide_fields: ['files'] } },
  });
  const results = [await client.call('delete_scene', { scene_ids: [2], delete_files: true })];
  results.push(await client.call('apply_plan', { plan_id: results[0].data.plan_id }), await client.call('undo'));
  expect(results.map(({ status }) => status)).toEqual(['needs_confirmation', 'success', 'needs_confirmation']);
  expect(JSON.stringify(results)).not.toMatch(/\.mp4|cannot be rendered/);
});
