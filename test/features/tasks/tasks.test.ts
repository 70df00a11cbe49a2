import { describe, expect, test, vi } from 'vitest';
import { connect } from '../../support/client.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { setUp } from '../editing/library.js';

const FULL = { mode: 'full_access' } as const;
const inputsOf = (proxy) =>
  proxy.requests.filter(({ mutation }) => mutation).flatMap(({ variables }) => Object.values(variables));

test('a scan waits for confirmation, runs to its end, and is no entry to undo', async () => {
  const { client, stash } = await setUp({
    library: { scenes: [], files: [{ path: 'new/a.mp4' }, { path: 'old/b.mp4' }] },
  });
  const { status, data } = await client.call('run_task', {
    task: 'scan',
    paths: [`${stash.root}/new/`],
    phashes: false,
    covers: false,
  });
  expect([status, (await stash.snapshot()).scenes]).toEqual(['needs_confirmation', {}]);
  expect(await client.ok('apply_plan', { plan_id: data.plan_id })).toMatchObject({ task: 'scan', outcome: 'finished' });
  expect(Object.keys((await stash.snapshot()).scenes)).toEqual(['new/a.mp4']);
  expect((await client.call('undo')).error.code).toBe('nothing_to_undo');
});

test('generate overwrites nothing, and a backup asks for no download', async () => {
  const { stash } = await setUp();
  const proxy = await startProxy(stash.url);
  const client = await connect(proxy, FULL);
  expect((await client.ok('run_task', { task: 'generate', scene_ids: [2], phashes: true })).outcome).toBe('finished');
  expect((await client.call('run_task', { task: 'backup' })).text).toContain('saved a copy');
  expect(inputsOf(proxy)).toEqual([
    { sceneIDs: ['2'], phashes: true, covers: false, previews: false, overwrite: false },
    { download: false },
  ]);
});

test('refuses a task that Stash would quietly not do', async () => {
  const { refusal, stash } = await setUp();
  const cases: [object, RegExp][] = [
    [{ task: 'clean' }, /invalid_argument/],
    [{ task: 'scan', paths: [`${stash.root}-other`] }, /none of Stash's libraries/],
    [{ task: 'scan', paths: [stash.root, `${stash.root}/../x`] }, /Path 2/],
    [{ task: 'scan', paths: ['films'] }, /whole path/],
    [{ task: 'scan', scene_ids: [1] }, /does not take scene_ids/],
    [{ task: 'generate', scene_ids: [1, 99] }, /no scene with id 99/],
    [{ task: 'generate', phashes: false, covers: false }, /nothing to generate/],
    [{ task: 'generate', covers: true, overwrite: true }, /lose chosen ones/],
    [{ task: 'stop' }, /running no job/],
  ];
  for (const [args, wanted] of cases) expect.soft(await refusal('run_task', args)).toMatch(wanted);
});

describe('following a job', () => {
  const library = [{ title: 'One', files: [{ path: 'a.mp4' }] }];
  const GENERATE = { name: 'run_task', arguments: { task: 'generate' } };

  test('hears of it over the socket, with the key and under a sub-path', async () => {
    const stash = await startStash({ library, sandbox: true, apiKey: 'canary-key', jobMs: 800 });
    // Polling alone would never end.
    const running = { body: { data: { op0: { id: '1', status: 'RUNNING', progress: null } } } };
    const proxy = await startProxy(stash.url, {
      prefix: '/stash',
      onRequest: ({ query }) => (query.includes('findJob') ? running : undefined),
    });
    const client = await connect({ url: proxy.url, apiKey: stash.apiKey }, FULL);
    const onprogress = vi.fn();
    const { structuredContent } = await client.mcp.callTool(GENERATE, { onprogress });
    expect(structuredContent.data.outcome).toBe('finished');
    expect(onprogress).toHaveBeenCalledWith(
      expect.objectContaining({ message: expect.stringContaining('Stash job 1') }),
    );
    expect(proxy.requests.find(({ upgrade }) => upgrade)).toMatchObject({
      path: '/graphql',
      headers: { apikey: 'canary-key' },
    });
  });

  test.each(['reset', 'hang'] as const)('polls when a proxy makes the socket %s', async (fault) => {
    const stash = await startStash({ library, sandbox: true, jobMs: 100 });
    const proxy = await startProxy(stash.url, { onRequest: ({ upgrade }) => (upgrade ? fault : undefined) });
    expect((await (await connect(proxy, FULL)).ok('run_task', { task: 'generate' })).outcome).toBe('finished');
    expect((await stash.snapshot()).scenes['a.mp4'].cover).not.toBeNull();
  });

  test('what was read while it ran is not served from a cache afterwards', async () => {
    const stash = await startStash({ library, sandbox: true, jobMs: 600 });
    const client = await connect(stash, { ...FULL, patienceMs: 100 });
    const hasCover = async () =>
      (await client.ok('get_entities', { type: 'scene', ids: [1], fields: ['cover'] })).items[0].cover;
    const task = client.ok('run_task', { task: 'generate' });
    await vi.waitFor(async () => expect((await stash.gql('{jobQueue{id}}')).jobQueue).not.toBeNull());
    expect(await hasCover()).toBe(false);
    await task;
    expect(await hasCover()).toBe(true);
  });

  test('stop ends it, and the call that started it says so', async () => {
    const stash = await startStash({ library, sandbox: true, jobMs: 60_000 });
    const client = await connect(stash, FULL);
    const task = client.ok('run_task', { task: 'generate' });
    await vi.waitFor(async () => expect((await stash.gql('{jobQueue{id}}')).jobQueue).not.toBeNull());
    expect((await client.call('run_task', { task: 'stop', job_id: 7 })).error.next).toContain('Use one of 1');
    await client.ok('run_task', { task: 'stop' });
    expect(await task).toMatchObject({ stash_job_id: '1', outcome: 'cancelled' });
  });

  test('cancelling the call stops the waiting, and leaves the job to Stash', async () => {
    const stash = await startStash({ library, sandbox: true, jobMs: 60_000 });
    const proxy = await startProxy(stash.url);
    const client = await connect(proxy, FULL);
    const control = new AbortController();
    const call = client.mcp.callTool(GENERATE, { signal: control.signal });
    await vi.waitFor(() => expect(proxy.requests.some(({ query }) => query.includes('findJob'))).toBe(true), 5000);
    control.abort();
    await expect(call).rejects.toThrow();
    await client.services.jobs.idle();
    expect((await stash.gql('{jobQueue{id}}')).jobQueue).toEqual([{ id: '1' }]);
  });

  test('a failed job is an error', async () => {
    const stash = await startStash({ library, sandbox: true, jobMs: 60_000 });
    const failed = { body: { data: { op0: { id: '1', status: 'FAILED', progress: null } } } };
    const proxy = await startProxy(stash.url, {
      onRequest: ({ query }) => (query.includes('findJob') ? failed : undefined),
    });
    expect((await (await connect(proxy, FULL)).call('run_task', { task: 'scan' })).error.code).toBe('task_failed');
  });
});

test('a scan says how many scenes are new', async () => {
  const stash = await startStash({ library: [{ files: [{ path: 'old.mp4' }] }] });
  const client = await connect(stash, { mode: 'full_access' });
  for (const path of ['a.mp4', 'b.mp4']) stash.disk.add(path);
  const scan = { task: 'scan', phashes: false, covers: false };
  const { data, text } = await client.call('run_task', scan);
  expect(text).toContain('It found 2 new scenes');
  expect((await client.ok('search_library', { filter: data.new_scenes_filter })).total).toBe(2);
  expect((await client.ok('run_task', scan)).new_scenes).toBe(0);
});
