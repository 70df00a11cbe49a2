import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { erase, item, purge } from '../../../src/changes/build.js';
import { readRecords } from '../../../src/library/records.js';
import { sceneFields } from '../../../src/library/scene.js';
import { defineModifyTool } from '../../../src/toolkit/plans/modify-tool.js';
import { connect } from '../../support/client.js';
import { phash } from '../../support/library.js';
import { type ProxyAction, type ProxyRequest, startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { firstGroup, namesOf, P720, pair, setUp, video } from './support.js';
import { holding, mp4, noise } from './videos.js';

const BEST = mp4(400_000);
const SPARE = mp4(200_000, 2);
const BOTH_FILES = ['films/best.mp4', 'old/spare.mp4'];
const twoScenes = (spare = holding(SPARE)) => pair({ file: holding(BEST) }, { file: spare });
const inOneScene = (scenes) => [{ id: 1, files: scenes.flatMap(({ files }) => files) }];
const ERASE = { scene_ids: [2], keeper_id: 1, delete_files: true };

const WAYS = [
  ['purge_files', inOneScene, { scene_ids: [1] }],
  ['delete_scene', (scenes) => scenes, ERASE],
  ['delete_scene', (scenes) => scenes, { scene_ids: [2], delete_files: true }],
] as const;

async function behindProxy(library) {
  const stash = await startStash({ library });
  let misbehave: ((request: ProxyRequest) => ProxyAction | Promise<ProxyAction>) | undefined;
  const proxy = await startProxy(stash.url, { onRequest: (request) => misbehave?.(request) });
  const client = await connect(proxy, { mode: 'full_access' });
  const from = (action: typeof misbehave) => {
    misbehave = action;
  };
  return { stash, client, proxy, from };
}

describe('a step that deletes a file', () => {
  const steps = {
    purge: ({ id, files: [kept, spare] }) => purge({ id, file: kept }, spare),
    erase: (scene) => erase(scene, []),
  };
  const lossOf = (type: string, file) => ({
    type,
    action: 'delete_file',
    goes: { id: '1', file },
    accepted: [],
    options: {},
  });
  const losses = {
    'no loss': () => undefined,
    'the loss of another file': ({ files: [kept] }) => [lossOf('scene', kept)],
    'a loss that no judge knows': ({ files }) => files.map((file) => lossOf('tag', file)),
  };

  it.each(Object.keys(steps).flatMap((step) => Object.keys(losses).map((loss) => [step, loss])))(
    'is refused in any tool: %s with %s',
    async (step, loss) => {
      const { stash, client } = await setUp(inOneScene(twoScenes()));
      const tool = defineModifyTool({
        name: 'tidy',
        description: 'Deletes without asking the judge.',
        input: z.object({}),
        async plan(_args, context) {
          const scene = (await readRecords(context.stash, 'scene', ['1'], sceneFields())).get('1');
          return { items: [{ ...item('scene 1', steps[step](scene)), losses: losses[loss](scene) }] };
        },
      });
      client.services.tools.add(tool);
      const before = await stash.snapshot();
      expect((await client.call('tidy')).data).toMatchObject({ applied: 0, problems: [{ code: 'not_judged' }] });
      expect([await stash.snapshot(), stash.disk.list()]).toEqual([before, BOTH_FILES]);
    },
  );
});

describe.each(WAYS)('%s (%#)', (tool, arrange, args) => {
  it.each([
    ['of another size', mp4(250_000, 3)],
    ['of the same size', mp4(200_000, 3)],
  ])("keeps a film %s that has taken the spare's name with no scan", async (_name, bytes) => {
    const { stash, client } = await setUp(arrange(twoScenes()));
    const before = await stash.snapshot();
    stash.disk.overwrite('old/spare.mp4', bytes, bytes.length);
    const { data } = await client.call(tool, args);
    expect(data).toMatchObject({ applied: 0, problems: [{ reason: expect.stringContaining('Run a scan') }] });
    expect([await stash.snapshot(), stash.disk.list()]).toEqual([before, BOTH_FILES]);
  });

  it('keeps the spare once the keeper has been written to, though both its ends are as they were', async () => {
    const { stash, client, from } = await behindProxy(arrange(twoScenes()));
    const writtenAt = (time: string) => (request: ProxyRequest) =>
      request.path === '/scene/1/stream'
        ? { rewrite: (reply) => ({ ...reply, headers: { ...reply.headers, 'last-modified': time } }) }
        : undefined;
    from(writtenAt('Mon, 01 Jul 2024 10:00:00 GMT'));
    const { plan_id } = (await client.call(tool, { ...args, dry_run: true })).data;
    from(writtenAt('Tue, 02 Jul 2024 10:00:00 GMT'));
    const { problems } = (await client.call('apply_plan', { plan_id })).data;
    expect(problems).toMatchObject([{ code: 'keeper_unproved', reason: expect.stringContaining('written to') }]);
    expect(stash.disk.list()).toEqual(BOTH_FILES);
  });

  const large = mp4(9_000_000);
  const twins = (bytes: Buffer) =>
    arrange(pair({ file: holding(large) }, { file: { ...holding(bytes), width: 1920, height: 1080 } }));

  it('keeps a "byte copy" that has one other byte in the middle', { tags: ['slow'] }, async () => {
    const other = Buffer.from(large);
    other[5_000_000] ^= 1;
    const { stash, client } = await setUp(twins(other));
    const { data } = await client.call(tool, args);
    expect(data).toMatchObject({ applied: 0, problems: [{ reason: expect.stringContaining('bytes_differ') }] });
    expect(stash.disk.list()).toEqual(BOTH_FILES);
    const again = (await client.call(tool, { ...args, dry_run: true })).data;
    expect(again.skipped_count || again.refused_count || again.last_copy_count).toBe(1);
  });

  it('deletes a true byte copy once it has read both to their ends, and tells of its progress', {
    tags: ['slow'],
  }, async () => {
    const { stash, client, from } = await behindProxy(twins(large));
    // Progress is told only so often, so the first piece of each file must outlast that pause on any machine.
    from(({ headers }) => (headers.range === 'bytes=0-4194303' ? sleep(1100) : undefined));
    const messages = [];
    await client.mcp.callTool({ name: tool, arguments: args }, { onprogress: ({ message }) => messages.push(message) });
    expect(messages.join()).toContain('Comparing every byte');
    expect(stash.disk.list()).toEqual(['films/best.mp4']);
  });
});

it('one oshash with phashes far apart is no safe pair, and neither file goes', async () => {
  const middle = Buffer.concat([BEST.subarray(0, 100_000), noise(200_000, 9), BEST.subarray(300_000)]);
  const { stash, client } = await setUp(twoScenes({ ...holding(middle), phash: phash(2), width: 1920, height: 1080 }));
  expect((await client.ok('smart_resolve')).groups).toMatchObject([{ verdict: 'review', holds: ['weak_match'] }]);
  const { change_id } = await client.apply('smart_resolve', { accept: [1] });
  await client.ok('purge_files', { change_id });
  expect(stash.disk.list()).toEqual(BOTH_FILES);
});

describe('a purge that stopped while the spare stood in for the keeper', () => {
  async function stopped() {
    // Equal by every rule, so that nothing but the journal tells which is the keeper.
    const equal = { ...holding(mp4(400_000, 2)), width: 1920, height: 1080 };
    const made = await behindProxy([...inOneScene(twoScenes(equal)), { id: 3, files: [video('third.mp4', P720)] }]);
    const down = { status: 503, headers: { 'retry-after': '3600' } };
    made.from(({ query }) =>
      query.includes('sceneUpdate') ? { rewrite: () => void made.from(() => down) } : undefined,
    );
    const { plan_id } = (await made.client.call('purge_files', { scene_ids: [1] })).data;
    made.from(undefined);
    expect(namesOf(await made.stash.scene(1))).toEqual(['spare.mp4', 'best.mp4']);
    return { ...made, plan_id };
  }

  it('does not let a new purge delete the keeper, and can be finished', async () => {
    const { stash, client, plan_id } = await stopped();
    const { skipped, acceptable } = await client.ok('purge_files', { scene_ids: [1] });
    expect([skipped, acceptable]).toMatchObject([[{ reasons: ['unfinished_change'] }], []]);
    await client.ok('apply_plan', { plan_id });
    expect(stash.disk.list()).toEqual(['films/best.mp4', 'third.mp4']);
  });

  it('does not let the stand-in vouch for another deletion', async () => {
    const { stash, client } = await stopped();
    await client.call('delete_scene', { ...ERASE, scene_ids: [3] });
    expect(stash.disk.trash()).toEqual([]);
  });
});

describe('a funscript that no scan has seen', () => {
  it('stays while another video reads it', async () => {
    const { stash, client } = await setUp(pair({ files: [video('a.mp4')] }, { files: [video('a.avi', P720)] }));
    stash.disk.add('a.funscript');
    for (const args of [ERASE, { scene_ids: [2], delete_files: true }])
      expect((await client.call('delete_scene', args)).data.refused).toMatchObject([{ holds: ['sidecar'] }]);
    expect(stash.disk.list()).toEqual(['a.avi', 'a.funscript', 'a.mp4']);
  });

  it('does not go with a second file unless a preview has listed it', async () => {
    const { stash, client } = await setUp(inOneScene(twoScenes()));
    stash.disk.add('old/spare.funscript');
    const args = { scene_ids: [1], delete_files: true };
    expect((await client.call('delete_scene', args)).data).toMatchObject({ applied: 0, funscript_count: 0 });
    expect(await client.ok('delete_scene', args)).toMatchObject({ applied: 1, funscript_count: 1 });
    expect(stash.disk.list()).toEqual([]);
  });

  it('keeps the only file that it plays with', async () => {
    const { stash, client } = await setUp(inOneScene(twoScenes()));
    stash.disk.add('old/spare.funscript');
    await client.call('purge_files', { scene_ids: [1] });
    expect((await client.ok('purge_files', { scene_ids: [1] })).skipped).toMatchObject([{ reasons: ['sidecar'] }]);
  });
});

describe('a folder that a resolve was told to protect', () => {
  it('stays protected from every later deletion, until the merge is undone', async () => {
    const { stash, client } = await setUp(twoScenes());
    const { change_id } = await client.apply('smart_resolve', { protect_paths: ['old'], accept: [1] });
    expect((await client.ok('purge_files', { scene_ids: [1] })).skipped).toMatchObject([
      { reasons: ['protected_path'] },
    ]);
    expect((await client.call('delete_scene', { scene_ids: [1], delete_files: true })).status).toBe('denied');
    expect(stash.disk.list()).toEqual(BOTH_FILES);
    await client.ok('undo', { change_id });
    expect((await client.ok('smart_resolve')).counts.safe).toBe(1);
  });

  it('is not offered for a purge', async () => {
    const { client } = await setUp(inOneScene(twoScenes()));
    expect((await client.ok('smart_resolve')).to_purge.scene_ids).toEqual(['1']);
    expect((await client.ok('smart_resolve', { protect_paths: ['old'] })).to_purge.scene_ids).toEqual([]);
  });
});

describe("a film's only name", () => {
  const named = (kept: string, lost: string, facts = {}) =>
    pair({ files: [video(kept)], ...facts }, { files: [video(lost, P720)] });

  it.each([
    ['9f3c1a7b.mp4', 'Ann Lee - Harbour at Dawn (2019).mp4', 'Ann Lee - Harbour at Dawn (2019)'],
    ['VID_20190604_1080p.mp4', 'Harbour (1).mp4', 'Harbour'],
    ['videoplayback.mp4', '海の森.mp4', '海の森'],
  ])('becomes the title where %s stays, and undo takes it back', { tags: ['slow'] }, async (kept, lost, title) => {
    const { stash, client } = await setUp(named(kept, lost));
    const before = await stash.snapshot();
    await client.apply('smart_resolve');
    expect((await stash.scene(1)).title).toBe(title);
    await client.ok('undo');
    expect(await stash.snapshot()).toEqual(before);
  });

  it('is listed as dropped where the name that stays says less', async () => {
    const { dropped, explanation } = await firstGroup(named('harbour.mp4', 'Ann Lee - Harbour.mp4'));
    expect(dropped).toMatchObject([{ field: 'path', scene_id: '2', value: 'Ann Lee - Harbour.mp4' }]);
    expect(explanation).toContain('file name');
  });

  it('is no loss beside a title', async () => {
    const group = await firstGroup(named('9f3c1a7b.mp4', 'Ann Lee - Harbour.mp4', { title: 'Harbour' }));
    expect([group.carried, group.dropped]).toEqual([[], []]);
  });
});

describe('of equal copies, the plain name wins', () => {
  const NAMES = [
    'Quay (1).mp4',
    'Quay - Copy.mp4',
    'Quay copy 2.mp4',
    'Copy of Quay.mp4',
    'Quay 2.mp4',
    '9f3c1a7b.mp4',
  ];
  const copies = (first: string, second = 'Quay.mp4') => [first, second].map((path) => ({ files: [video(path)] }));

  it.each(NAMES)('over %s', async (name) => {
    expect(await firstGroup(copies(name))).toMatchObject({ keeper_id: '2', decided_by: 'plain_name' });
  });

  it('within one scene too', async () => {
    const { stash, client } = await setUp(inOneScene(copies('Quay (1).mp4')));
    await client.apply('purge_files', { change_id: (await client.apply('smart_resolve')).change_id });
    expect(stash.disk.list()).toEqual(['Quay.mp4']);
  });

  it('but a year is no mark of a copy', async () => {
    expect(await firstGroup(copies('Quay (2019).mp4'))).toMatchObject({ keeper_id: '1', decided_by: 'scene_id' });
  });
});

it('a file whose name has 255 bytes can be deleted where there is no trash', async () => {
  const settings = { safety: { allow_permanent_delete: true } };
  const { stash, client } = await setUp([{ files: [video(`${'a'.repeat(251)}.mp4`)] }], { trash: false, settings });
  expect(await client.ok('delete_scene', { scene_ids: [1], delete_files: true })).toMatchObject({ applied: 1 });
  expect(stash.disk.list()).toEqual([]);
});

it('the deletion of a scene whose file is gone does not say that the file stays', async () => {
  const { stash, client } = await setUp(pair());
  stash.disk.remove('old/spare.mp4');
  for (const delete_files of [false, true]) {
    const { text } = await client.call('delete_scene', { scene_ids: [2], delete_files, dry_run: true });
    expect([text.includes('cannot find 1 file'), text.includes('next Scan')]).toEqual([true, false]);
  }
});

it('a redo is judged again', async () => {
  const { stash, client } = await setUp(twoScenes());
  await client.apply('smart_resolve');
  const { change_id } = await client.ok('undo');
  stash.disk.overwrite('films/best.mp4', BEST.subarray(0, 200_000), 200_000);
  const { problems } = (await client.call('undo', { change_id })).data;
  expect(problems).toMatchObject([{ reason: expect.stringContaining('broken_file') }]);
});
