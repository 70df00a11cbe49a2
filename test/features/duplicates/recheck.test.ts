import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { grantApproval } from '../../../src/toolkit/approvals.js';
import { connect } from '../../support/client.js';
import { type ProxyAction, type ProxyRequest, startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { namesOf, P720, pair, setUp, video } from './support.js';
import { cutOff, holding, mp4, noise, zeroed } from './videos.js';

const BEST = mp4(400_000);
const SPARE = mp4(200_000, 2);
const BOTH_FILES = ['films/best.mp4', 'old/spare.mp4'];
const twoScenes = (spare = SPARE) => pair({ file: holding(BEST) }, { file: holding(spare) });
const oneScene = (spare = SPARE) => [{ id: 1, files: twoScenes(spare).flatMap(({ files }) => files) }];

const WAYS = {
  smart_resolve: [twoScenes, {}],
  purge_files: [oneScene, { scene_ids: [1], dry_run: true }],
  delete_scene: [twoScenes, { scene_ids: [2], keeper_id: 1, delete_files: true, dry_run: true }],
  sync_scene: [twoScenes, { source_ids: [2], target_id: 1, then_delete_sources: true, dry_run: true }],
} as const;
const DELETING = ['purge_files', 'delete_scene'];

/** A plan of one tool that gives up the spare, made through a proxy that a test can make misbehave. */
async function planned(tool: string, library = WAYS[tool][0](), options = {}) {
  const stash = await startStash({ library });
  let misbehave: ((request: ProxyRequest) => ProxyAction | Promise<ProxyAction>) | undefined;
  const proxy = await startProxy(stash.url, { onRequest: (request) => misbehave?.(request) });
  const client = await connect(proxy, { mode: 'full_access', ...options });
  const { plan_id } = (await client.call(tool, WAYS[tool][1])).data;
  expect(plan_id).toBeTruthy();
  const from = (action: typeof misbehave) => {
    misbehave = action;
  };
  const restart = (settings = {}) => connect(proxy, { mode: 'full_access', dataFolder: client.dataFolder, settings });
  return { stash, client, plan_id, from, restart, proxy };
}

/** Applies the plan, which must leave Stash and its disk as they are. */
async function refused({ stash, client, plan_id }) {
  const before = await stash.snapshot();
  const { data } = await client.call('apply_plan', { plan_id });
  expect([data.applied, await stash.snapshot(), stash.disk.trash()]).toEqual([0, before, []]);
  return data.problems[0];
}

const isStream = ({ path }: ProxyRequest, id = 1) => path === `/scene/${id}/stream`;

afterEach(() => vi.useRealTimers());

describe.each(Object.keys(WAYS))('a plan of %s', (tool) => {
  it('does not run once the keeper has a hole of zeros, which leaves its oshash as it was', async () => {
    const made = await planned(tool);
    made.stash.disk.overwrite('films/best.mp4', zeroed(BEST, 0.4, 0.6));
    expect(await refused(made)).toMatchObject({ outcome: 'conflict', reason: expect.stringContaining('broken_file') });
  });

  it("does not run once the keeper's file has vanished", async () => {
    const made = await planned(tool);
    made.stash.disk.remove('films/best.mp4');
    expect((await refused(made)).code).toBe(DELETING.includes(tool) ? 'keeper_unproved' : 'conflict');
  });

  it("does not run once the spare's folder is protected", async () => {
    const made = await planned(tool);
    const client = await made.restart({ resolve: { protect_paths: ['old'] } });
    expect(await refused({ ...made, client })).toMatchObject({ reason: expect.stringContaining('protected_path') });
  });

  it('does not run once a scan has found a funscript', { tags: ['slow'] }, async () => {
    const made = await planned(tool);
    made.stash.disk.add('old/spare.funscript');
    await made.stash.scan();
    expect(await refused(made)).toMatchObject({ outcome: 'conflict', reason: expect.stringContaining('sidecar') });
  });

  it('does not run once a tag of the scene has become the ignore tag', { tags: ['slow'] }, async () => {
    const made = await planned(
      tool,
      WAYS[tool][0]().map((scene) => ({ ...scene, tags: [1] })),
    );
    await made.stash.gql('mutation{tagUpdate(input:{id:1,name:"Ignore:Smart Resolve"}){id}}');
    expect(await refused(made)).toMatchObject({ outcome: 'conflict', reason: expect.stringContaining('ignore_tag') });
  });

  it("does not run once the keeper lies in Stash's trash folder", { tags: ['slow'] }, async () => {
    const made = await planned(tool);
    const rewrite = (reply) => {
      reply.body.data.op0.general.deleteTrashPath = `${made.stash.root}/films`;
    };
    made.from(({ query }) => (query.includes('deleteTrashPath') ? { rewrite } : undefined));
    expect(await refused(made)).toMatchObject({ outcome: 'conflict', reason: expect.stringContaining('in_trash') });
  });

  it('waits while a stream fails, and runs when it answers again', { tags: ['slow'] }, async () => {
    const made = await planned(tool);
    made.from((request) => (isStream(request) ? { status: 403 } : undefined));
    expect(await refused(made)).toMatchObject({ outcome: 'failed', reason: expect.stringContaining('HTTP 403') });
    made.from(undefined);
    expect(await made.client.ok('apply_plan', { plan_id: made.plan_id })).toMatchObject({ applied: 1 });
  });
});

it.each(['smart_resolve', 'delete_scene', 'sync_scene'])('a plan of %s heeds a later dismissal', async (tool) => {
  const made = await planned(tool);
  await made.client.ok('dismiss_duplicates', { scene_ids: [1, 2] });
  expect(await refused(made)).toMatchObject({ outcome: 'conflict', reason: expect.stringContaining('dismissed') });
});

describe.each(DELETING)('%s proves the keeper', (tool) => {
  it.each([
    ['zeros', Buffer.alloc(0)],
    ['another film of its size', mp4(400_000, 3)],
    ['other last bytes', Buffer.concat([BEST.subarray(0, -8), noise(8)])],
  ])('and keeps the spare if that is now %s', { tags: ['slow'] }, async (_name, bytes) => {
    const made = await planned(tool);
    made.stash.disk.overwrite('films/best.mp4', bytes);
    expect(await refused(made)).toMatchObject({ code: 'keeper_unproved', reason: expect.stringContaining('oshash') });
    expect(made.stash.disk.list()).toEqual(BOTH_FILES);
  });

  it('by its length, where Stash has no true oshash', { tags: ['slow'] }, async () => {
    const library = WAYS[tool][0]();
    library[0].files[0].oshash = 'none';
    const made = await planned(tool, library);
    // The time at which it was written would tell too.
    made.from((request) =>
      isStream(request) ? { rewrite: (reply) => void delete reply.headers['last-modified'] } : undefined,
    );
    made.stash.disk.overwrite('films/best.mp4', BEST, BEST.length + 1);
    expect((await refused(made)).reason).toContain('another length');
    made.stash.disk.overwrite('films/best.mp4', BEST, BEST.length);
    expect(await made.client.ok('apply_plan', { plan_id: made.plan_id })).toMatchObject({ applied: 1 });
  });
});

describe('a plan to delete a scene with no keeper named', () => {
  async function plannedAlone() {
    const { stash, client } = await setUp(twoScenes());
    const { data } = await client.call('delete_scene', { scene_ids: [2], delete_files: true, dry_run: true });
    return { stash, client, plan_id: data.plan_id };
  }

  it('does not run once its file has become the last whole copy', async () => {
    const made = await plannedAlone();
    made.stash.disk.overwrite('films/best.mp4', zeroed(BEST, 0.4, 0.6));
    expect((await refused(made)).reason).toContain('the last copy');
  });

  it('does not take along a funscript that its preview did not list', async () => {
    const made = await plannedAlone();
    made.stash.disk.add('old/spare.funscript');
    await made.stash.scan();
    expect((await refused(made)).reason).toContain('funscript');
  });
});

describe('a plan of purge_files', () => {
  it('leaves a file that another scene has come to hold', async () => {
    const made = await planned('purge_files');
    const [first] = oneScene();
    await made.stash.reset([first, { id: 2, files: [video('other.mp4', {}, 2), first.files[1]] }]);
    expect((await refused(made)).code).toBe('shared_file');
  });

  it('accepts of a file only what was said against it then', async () => {
    const { stash, client } = await setUp(oneScene(mp4(2e6)));
    const { data } = await client.call('purge_files', { scene_ids: [1], accept_files: [2], dry_run: true });
    expect(data.accepted).toMatchObject([{ reasons: ['quality_gap'] }]);
    stash.disk.add('old/spare.funscript');
    await stash.scan();
    const { reason } = await refused({ stash, client, plan_id: data.plan_id });
    expect([reason.includes('sidecar'), reason.includes('quality_gap')]).toEqual([true, false]);
  });

  it('that accepts a broken spare does not accept a broken keeper', async () => {
    const { stash, client } = await setUp(twoScenes(cutOff(SPARE)));
    const { change_id } = await client.apply('smart_resolve', { accept: [1] });
    const { data } = await client.call('purge_files', { change_id, accept_files: [2], dry_run: true });
    stash.disk.overwrite('films/best.mp4', zeroed(BEST, 0.4, 0.6));
    expect((await refused({ stash, client, plan_id: data.plan_id })).reason).toContain('broken_file');
  });

  it('needs a new yes an hour after the last', async () => {
    const { stash, client, plan_id } = await planned('purge_files', undefined, { mode: 'cautious' });
    grantApproval(client.services.workspace.stateFolder, plan_id);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 61 * 60_000, shouldAdvanceTime: true });
    expect((await client.call('apply_plan', { plan_id })).status).toBe('needs_confirmation');
    expect(stash.disk.list()).toEqual(BOTH_FILES);
    grantApproval(client.services.workspace.stateFolder, plan_id);
    await client.ok('apply_plan', { plan_id });
  });
});

describe('a second file that was never seen', () => {
  const swaps = (requests: ProxyRequest[]) => requests.filter(({ query }) => query.includes('sceneUpdate'));

  it('is made primary for one look, and stays if that finds it broken', async () => {
    const made = await planned('purge_files', oneScene(cutOff(SPARE)));
    expect(swaps(made.proxy.requests)).toHaveLength(0);
    expect((await refused(made)).reason).toContain('broken_file');
    expect(swaps(made.proxy.requests)).toHaveLength(2);
    expect(await made.client.ok('purge_files', { scene_ids: [1] })).toMatchObject({
      skipped: [{ reasons: ['broken_file'] }],
      acceptable: ['2'],
    });
  });

  it.each(['apply_plan', 'undo'])(
    'gives the place back by %s, after Stash went away meanwhile',
    { tags: ['slow'] },
    async (tool) => {
      const { stash, client, plan_id, from, restart } = await planned('purge_files');
      const down = { status: 503, headers: { 'retry-after': '3600' } };
      from(({ query }) => (query.includes('sceneUpdate') ? { rewrite: () => void from(() => down) } : undefined));
      const { change_id } = (await client.call('apply_plan', { plan_id })).data;
      expect(namesOf(await stash.scene(1))).toEqual(['spare.mp4', 'best.mp4']);
      from(undefined);
      await (await restart()).ok(tool, tool === 'undo' ? { change_id } : { plan_id });
      expect(namesOf(await stash.scene(1))).toEqual(tool === 'undo' ? ['best.mp4', 'spare.mp4'] : ['best.mp4']);
    },
  );

  it('is also one whose stored evidence is damaged', async () => {
    const { stash, client, plan_id } = await planned('smart_resolve', twoScenes());
    const { change_id } = await client.ok('apply_plan', { plan_id });
    const entries = readdirSync(client.services.workspace.stateFolder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && entry.parentPath.includes('sightings'))
      .map((entry) => join(entry.parentPath, entry.name));
    expect(entries.map((path) => readFileSync(path, 'utf8').includes('.mp4'))).toEqual([false, false]);
    for (const path of entries) writeFileSync(path, '{"wholeness":{"st');
    await client.ok('purge_files', { change_id });
    expect(stash.disk.list()).toEqual(['films/best.mp4']);
  });
});

describe('a stream that fails', () => {
  const twoGroups = () => [
    ...twoScenes(),
    ...[{}, P720].map((facts, at) => ({ files: [video(`${at}.mp4`, facts, 2)] })),
  ];

  // What fails for many ranges is asked again for one, and a passing fault is tried twice.
  it.each([
    ['HTTP 403', { status: 403 }, 2],
    ['HTTP 500', { status: 500 }, 4],
    ['HTTP 302', { status: 302, headers: { location: '/login' } }, 2],
    ['ignores the Range header', { body: BEST }, 2],
    ['ignores the Range header', { status: 206, headers: { 'content-range': 'bytes 0-4095/400000' }, body: BEST }, 2],
    ['does not answer in time', 'hang', 1],
    ['broke off', 'reset', 4],
  ] as const)('holds its own group alone: %s (%#)', async (words, action, requests) => {
    const stash = await startStash({ library: twoGroups() });
    const proxy = await startProxy(stash.url, { onRequest: (request) => (isStream(request) ? action : undefined) });
    const settings = action === 'hang' ? { stash: { timeout_seconds: 3 } } : {};
    const { groups, counts } = await (await connect(proxy, { settings })).ok('smart_resolve');
    expect(counts).toEqual({ safe: 1, sync: 0, review: 1 });
    expect(groups.find(({ verdict }) => verdict === 'review')).toMatchObject({
      keeper_id: '1',
      holds: ['file_missing'],
      explanation: expect.stringContaining(words),
    });
    expect(proxy.requests.filter((request) => isStream(request))).toHaveLength(requests);
  });

  it('for every file is not waited for to the end', { tags: ['slow'] }, async () => {
    const library = Array.from({ length: 60 }, (_, at) => ({
      files: [video(`${at}.mp4`, {}, Math.floor(at / 2) + 1)],
    }));
    const isAnyStream = ({ path }: ProxyRequest) => path.endsWith('/stream');
    const stash = await startStash({ library });
    const proxy = await startProxy(stash.url, { onRequest: (request) => (isAnyStream(request) ? 'hang' : undefined) });
    const client = await connect(proxy, { settings: { stash: { timeout_seconds: 3 } } });
    expect((await client.ok('smart_resolve')).counts).toEqual({ safe: 0, sync: 0, review: 30 });
    expect(proxy.requests.filter(isAnyStream).length).toBeLessThan(30);
  });

  it('at the proof stops that one deletion, and no other', async () => {
    const stash = await startStash({ library: twoGroups() });
    let isRenamed = false;
    const onRequest = (request: ProxyRequest) => {
      isRenamed ||= request.query.includes('moveFiles');
      return isRenamed && isStream(request) ? { status: 403 } : undefined;
    };
    const client = await connect(await startProxy(stash.url, { onRequest }), { mode: 'full_access' });
    const { change_id } = await client.apply('smart_resolve');
    expect(await client.ok('purge_files', { change_id })).toMatchObject({ applied: 1, failed: 1 });
    expect(stash.disk.list()).toEqual(['0.mp4', ...BOTH_FILES]);
  });

  it('only for several ranges at once is read range by range', async () => {
    const stash = await startStash({ library: twoScenes(zeroed(SPARE)) });
    const onRequest = ({ headers }: ProxyRequest) => (headers.range?.includes(',') ? { body: BEST } : undefined);
    const client = await connect(await startProxy(stash.url, { onRequest }));
    expect((await client.ok('smart_resolve')).groups).toMatchObject([{ holds: ['broken_file'] }]);
  });
});
