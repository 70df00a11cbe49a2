import { existsSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import type { Data } from '../../support/gql.js';
import { type ProxyAction, startProxy } from '../../support/proxy.js';
import { type FileFixture, type SceneFixture, startStash } from '../../support/stash.js';
import { P720, setUp, video } from './support.js';
import { cutOff, holding, mp4, zeroed } from './videos.js';

// Every sheet takes a fifth of a second to draw, so the tests share a few.
const FRAMES = { match: ['frames'] };
const cut = (path: string, phashOf: number, duration: number, footage: object, facts: Partial<FileFixture> = {}) =>
  video(path, { duration, footage: { seed: 1, ...footage }, ...facts }, phashOf);
const whole = (facts = {}) => cut('whole.mp4', 1, 240, {}, { ...P720, ...facts });
const trimmed = (facts = {}) => cut('trimmed.mp4', 2, 228, { start: 12 }, facts);
const opening = () => cut('opening.mp4', 3, 80, { start: 20 });
const ending = () => cut('ending.mp4', 4, 80, { start: 150 });
const mirrored = () => cut('mirrored.mp4', 5, 240, { mirrored: true });
const another = (phashOf = 6) => cut('another.mp4', phashOf, 240, { seed: 2 });
const reEncode = (facts = {}) => cut('re-encode.mp4', 1, 240, {}, facts);
const scenes = (...files: FileFixture[]): SceneFixture[] => files.map((file) => ({ files: [file] }));
const idsIn = ({ groups }: Data) => groups.map((group: Data) => group.scene_ids.join(' ')).sort();
const near = (seconds: number) => expect.closeTo(seconds, 0);

async function behindProxy(library: SceneFixture[], onRequest?: (path: string) => ProxyAction, options = {}) {
  const stash = await startStash({ library });
  const proxy = await startProxy(stash.url, { onRequest: ({ path }) => onRequest?.(path) });
  const sheetsRead = () => proxy.requests.flatMap(({ path }) => /(\d+)\/vtt\/sprite/.exec(path)?.[1] ?? []).sort();
  return { stash, sheetsRead, client: await connect(proxy, { mode: 'full_access', ...options }) };
}

describe('a search by frames', () => {
  test('finds trims, excerpts and mirror images, with their offsets, where the hashes find nothing', async () => {
    const { client } = await setUp(scenes(whole(), trimmed(), opening(), mirrored(), another()));
    expect((await client.ok('find_duplicates')).groups).toEqual([]);
    const found = await client.ok('find_duplicates', FRAMES);
    expect(found.coverage).toMatchObject({ files: 5, with_frames: 5 });
    expect(found.groups).toMatchObject([{ scene_ids: ['1', '2', '3', '4'], matched_by: ['frames'] }]);
    expect(found.groups[0].pairs).toMatchObject([
      { scene_id: '4', other_id: '1', offset_seconds: 0, overlap: 1, mirrored: true },
      {
        scene_id: '2',
        other_id: '1',
        offset_seconds: 12,
        segments: [{ from: 0, to: 228, other_from: 12, other_to: 240 }],
      },
      { scene_id: '3', other_id: '1', offset_seconds: near(20), overlap: 1, mirrored: false },
    ]);
  });

  test('reads the sheets of wide and of upright films', { tags: ['slow'] }, async () => {
    const shapes = [
      { width: 3840, height: 1080 },
      { width: 1080, height: 1920 },
    ];
    const { client } = await setUp(scenes(whole(shapes[0]), { ...another(), ...shapes[1] }));
    expect(await client.ok('find_duplicates', FRAMES)).toMatchObject({ coverage: { with_frames: 2 }, warnings: [] });
  });

  test('two excerpts that do not overlap are no copies of each other', { tags: ['slow'] }, async () => {
    const { client } = await setUp(scenes(opening(), ending()));
    expect(await client.ok('find_duplicates', FRAMES)).toMatchObject({ groups: [], coverage: { with_frames: 2 } });
  });

  test('compares the scenes that pass a filter with the whole library, and reads each sheet once', {
    tags: ['slow'],
  }, async () => {
    const { client, sheetsRead } = await behindProxy(scenes(whole(), trimmed(), another()));
    const narrowed = await client.ok('find_duplicates', { ...FRAMES, filter: { path__contains: 'trimmed' } });
    expect([idsIn(narrowed), narrowed.coverage.with_frames]).toEqual([['1 2'], 3]);
    expect(idsIn(await client.ok('find_duplicates', { ...FRAMES, filter: { path__contains: 'another' } }))).toEqual([]);
    for (const _ of [1, 2]) expect(idsIn(await client.ok('find_duplicates', FRAMES))).toEqual(['1 2']);
    expect(sheetsRead()).toEqual(['1', '2', '3']);
  });

  test('counts the sheets, and finds more once run_task has generated them', async () => {
    const { client } = await setUp(scenes(whole(), trimmed({ sprite: false })), { sandbox: true });
    const before = await client.call('find_duplicates', FRAMES);
    expect(before.data).toMatchObject({ groups: [], coverage: { with_frames: 1 } });
    expect(before.text).toContain('run_task generate with sprites');
    await client.apply('run_task', { task: 'generate', sprites: true });
    expect(idsIn(await client.ok('find_duplicates', FRAMES))).toEqual(['1 2']);
  });

  test('keeps a dismissed pair apart', async () => {
    const { client } = await setUp(scenes(whole(), trimmed()));
    await client.apply('dismiss_duplicates', { scene_ids: ['1', '2'] });
    expect(await client.ok('find_duplicates', FRAMES)).toMatchObject({ groups: [], dismissed_pairs: 1 });
  });

  test('says how long it will take, can be stopped, and goes on from there', async () => {
    let isHanging = true;
    const hangs = (path: string) => (isHanging && path === '/scene/2/vtt/sprite' ? 'hang' : undefined);
    const { client, sheetsRead } = await behindProxy(scenes(whole(), trimmed()), hangs, { patienceMs: 100 });
    let { data } = await client.callOnce('find_duplicates', FRAMES);
    while (data.progress.done < 1 || data.progress.total !== 2)
      ({ data } = await client.callOnce('get_status', { job_id: data.job_id }));
    expect(data.progress.message).toMatch(/1 MB in about 1 min/);
    expect((await client.call('get_status', { job_id: data.job_id, stop: true })).error.code).toBe('cancelled');
    isHanging = false;
    expect(idsIn(await client.ok('find_duplicates', FRAMES))).toEqual(['1 2']);
    expect(sheetsRead()).toEqual(['1', '2', '2']);
  });

  test('the signatures in the cache of an earlier release are not read again', async () => {
    const { client, sheetsRead } = await behindProxy(scenes(whole(), trimmed()));
    await client.ok('find_duplicates', FRAMES);
    const [now, earlier] = ['evidence-2', 'frames-1'].map((name) => join(client.services.workspace.stateFolder, name));
    renameSync(now, earlier);
    expect(idsIn(await client.ok('find_duplicates', FRAMES))).toEqual(['1 2']);
    expect([sheetsRead(), existsSync(earlier)]).toEqual([['1', '2'], false]);
  });

  test('a damaged cache is read anew', async () => {
    const { client } = await setUp(scenes(whole(), trimmed()));
    await client.ok('find_duplicates', FRAMES);
    const folder = join(client.services.workspace.stateFolder, 'evidence-2');
    const entries = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => /\w{32}$/.test(name));
    expect(entries).toHaveLength(4);
    for (const name of entries) writeFileSync(join(folder, name), 'torn');
    expect(idsIn(await client.ok('find_duplicates', FRAMES))).toEqual(['1 2']);
  });
});

describe('a broken file with neither a sheet nor a phash', () => {
  const original = () => whole(holding(mp4()));
  const remains = (bytes: Buffer) => video('download.mp4', { duration: 240, phash: null, ...holding(bytes) });

  test.each([
    ['is cut off', cutOff(mp4(), 0.6)],
    ['ends in zeros', zeroed(mp4(), 0.5)],
  ])('that %s is found by its bytes, and loses to the whole file', { tags: ['slow'] }, async (_, bytes) => {
    const { client } = await setUp(scenes(remains(bytes), another(), original()));
    expect((await client.ok('find_duplicates')).groups).toEqual([]);
    expect((await client.ok('find_duplicates', FRAMES)).groups).toMatchObject([
      { scene_ids: ['1', '3'], pairs: [{ offset_seconds: 0, overlap: 1 }] },
    ]);
    expect((await client.ok('smart_resolve', FRAMES)).groups).toMatchObject([
      { verdict: 'review', keeper_id: '3', holds: expect.arrayContaining(['broken_file']) },
    ]);
  });

  test.each([
    ['is another film of the same length and size', cutOff(mp4(300_000, 2))],
    ['begins alike, and goes on otherwise', cutOff(Buffer.concat([cutOff(mp4(), 0.5), cutOff(mp4(300_000, 2), 0.5)]))],
    ['is nearly all zeros', zeroed(mp4(), 0.05)],
  ])('that %s joins no group', { tags: ['slow'] }, async (_, bytes) => {
    const { client } = await setUp(scenes(remains(bytes), original()));
    expect((await client.ok('find_duplicates', FRAMES)).groups).toEqual([]);
  });
});

describe('a partial copy', () => {
  const library = (): SceneFixture[] => [
    {
      files: [whole()],
      markers: [
        ['Titles', 3, 5, 1],
        ['Across', 8, 20, 1],
        ['Dive', 100, null, 1],
      ],
      resume: 4,
    },
    { files: [trimmed()], markers: [['Splash', 50, 55.5, 1]], resume: 30 },
  ];
  const markersOf = ({ scene_markers }: Data) =>
    Object.fromEntries(scene_markers.map((marker: Data) => [marker.title, [marker.seconds, marker.end_seconds]]));

  test('waits for review, loses to the whole film whatever its size, and takes its times along', async () => {
    const [first, second] = library();
    const { stash, client } = await setUp([{ ...first, resume: 0 }, second]);
    const before = await stash.snapshot();
    const waiting = await client.ok('smart_resolve', FRAMES);
    expect(waiting).toMatchObject({ plan_id: null, coverage: { with_frames: 2 } });
    expect(waiting.groups).toMatchObject([
      {
        verdict: 'review',
        keeper_id: '1',
        decided_by: 'partial_copy',
        matched_by: ['frames'],
        pairs: [{ offset_seconds: 12 }],
      },
    ]);
    expect(waiting.groups[0].holds).toContain('partial_copy');

    const { change_id } = await client.apply('smart_resolve', { ...FRAMES, accept: ['2'] });
    const merged = await stash.scene(1);
    expect(markersOf(merged)).toEqual({ Titles: [3, 5], Across: [8, 20], Dive: [100, null], Splash: [62, 67.5] });
    expect(merged.resume_time).toBe(42);
    const purge = (await client.call('purge_files', { change_id })).data;
    expect(purge).toMatchObject({ file_count: 0, acceptable: ['2'] });
    expect(purge.skipped[0].reasons).toContain('partial_copy');
    await client.apply('undo');
    expect(await stash.snapshot()).toEqual(before);
  });

  test.each([
    ['is picked as the keeper', { keep: ['2'] }, 2],
    ['is picked, and the oldest record stays', { keep: ['2'], survivor: 'oldest' }, 1],
  ])('that %s drops what falls outside it, until the undo', { tags: ['slow'] }, async (_, args, survivor) => {
    const { stash, client } = await setUp(library());
    const before = await stash.snapshot();
    const plan = await client.ok('smart_resolve', { scene_ids: ['1', '2'], accept: ['1'], ...args });
    expect(plan.groups[0].dropped).toMatchObject([
      { field: 'markers', scene_id: '1', value: { title: 'Titles', seconds: 3 } },
      { field: 'resume_time', scene_id: '1', value: 4 },
    ]);
    await client.ok('apply_plan', { plan_id: plan.plan_id });
    const merged = await stash.scene(survivor);
    expect(markersOf(merged)).toEqual({ Across: [0, 8], Dive: [88, null], Splash: [50, 55.5] });
    expect(merged.resume_time).toBe(30);
    await client.apply('undo');
    expect(await stash.snapshot()).toEqual(before);
  });

  test('gets the markers of a sync on the same frames, once, and is told which it lacks', async () => {
    const { stash, client } = await setUp(library());
    const sync = { target_id: '2', source_ids: ['1'], fields: ['markers'] };
    const { dropped } = await client.apply('sync_scene', sync);
    expect(dropped).toMatchObject([{ field: 'markers', scene_id: '1', value: { title: 'Titles', seconds: 3 } }]);
    expect(markersOf(await stash.scene(2))).toEqual({ Across: [0, 8], Dive: [88, null], Splash: [50, 55.5] });
    expect(await client.ok('sync_scene', sync)).toMatchObject({ carried: [] });
    expect((await stash.scene(2)).scene_markers).toHaveLength(3);
  });

  test.each(['1', '2'])(
    'that was synced leaves no marker twice in a merge into scene %s',
    { tags: ['slow'] },
    async (keeper) => {
      const { stash, client } = await setUp([{ files: [whole()] }, library()[1]]);
      await client.apply('sync_scene', { target_id: '1', source_ids: ['2'] });
      const synced = await stash.scene(1);
      expect([markersOf(synced), synced.resume_time]).toEqual([{ Splash: [62, 67.5] }, 42]);
      await client.apply('smart_resolve', { scene_ids: ['1', '2'], accept: ['1'], keep: [keeper] });
      expect((await stash.scene(keeper)).scene_markers).toMatchObject([{ seconds: keeper === '1' ? 62 : 50 }]);
    },
  );
});

describe('the second opinion', () => {
  test('holds two films that share a phash, on every way to a deletion', async () => {
    const { stash, client } = await setUp(scenes(whole(), another(1)));
    expect((await client.ok('smart_resolve')).groups).toMatchObject([{ verdict: 'review', holds: ['frames_differ'] }]);
    const deletion = await client.call('delete_scene', { scene_ids: ['1'], keeper_id: '2', delete_files: true });
    expect(deletion.data.refused).toMatchObject([{ holds: ['frames_differ'] }]);
    const { change_id } = await client.apply('smart_resolve', { accept: ['1'] });
    expect((await client.call('purge_files', { change_id })).data.skipped).toMatchObject([
      { reasons: ['frames_differ'] },
    ]);
    expect(stash.disk.list()).toEqual(['another.mp4', 'whole.mp4']);
  });

  test('lets a re-encode be safe, unless frames alone link it', { tags: ['slow'] }, async () => {
    const { client } = await setUp(scenes(whole(), reEncode()));
    const { groups, frames_not_checked } = await client.ok('smart_resolve');
    expect([groups[0].verdict, groups[0].checked.includes('frames'), frames_not_checked]).toEqual(['safe', true, 0]);
    expect((await client.ok('smart_resolve', { match: ['phash', 'frames'] })).counts.safe).toBe(1);
    expect((await client.ok('smart_resolve', FRAMES)).groups).toMatchObject([
      { verdict: 'review', holds: ['weak_match'] },
    ]);
  });

  test('asks for no sheet of a byte copy', async () => {
    const same = { oshash: '5e1f0c7a93b4d268' };
    const { client, sheetsRead } = await behindProxy(scenes(reEncode(same), { ...reEncode(same), path: 'copy.mp4' }));
    expect([(await client.ok('smart_resolve')).counts.safe, sheetsRead()]).toEqual([1, []]);
  });

  const changed = (change: (body: Buffer) => Buffer | string): ProxyAction => ({
    rewrite: (reply) => ({ ...reply, body: change(reply.body) }),
  });
  const huge = (jpeg: Buffer) =>
    Buffer.from(jpeg).fill(0xfe, jpeg.indexOf('\xff\xc0', 0, 'latin1') + 5, jpeg.indexOf('\xff\xc0', 0, 'latin1') + 9);
  test.each<[string, string, ProxyAction]>([
    ['is missing', 'sprite', { status: 404 }],
    ['is refused', 'sprite', { status: 403 }],
    ['is empty', 'sprite', { body: '' }],
    ['is cut off', 'sprite', changed((jpeg) => jpeg.subarray(0, jpeg.length / 2))],
    [
      'is a header and rubbish',
      'sprite',
      changed((jpeg) => Buffer.concat([jpeg.subarray(0, 200), Buffer.alloc(900, 0xff)])),
    ],
    ['claims four billion pixels', 'sprite', changed(huge)],
    ['weighs 20 MB', 'sprite', changed((jpeg) => Buffer.concat([jpeg, Buffer.alloc(20e6)]))],
    [
      'is older than its file',
      'sprite',
      { rewrite: (reply) => ({ ...reply, headers: { 'last-modified': 'Mon, 01 May 2023 00:00:00 GMT' } }) },
    ],
    ['has the cues of a longer film', 'thumbs', changed((vtt) => String(vtt).replaceAll('00:03:', '00:09:'))],
    [
      'has the cues of another file',
      'thumbs',
      changed((vtt) => String(vtt).replace(/\w+_sprite/g, '0123456789abcdef_sprite')),
    ],
    ['has cues for larger tiles', 'thumbs', changed((vtt) => String(vtt).replaceAll(',80,45', ',160,90'))],
  ])('a sheet that %s is no evidence, and the run goes on', { tags: ['slow'] }, async (_, part, action) => {
    const library = scenes(whole(), { ...another(1), size: 2e9 }, trimmed());
    const { client } = await behindProxy(library, (path) => (path === `/scene/2/vtt/${part}` ? action : undefined));
    const { data, text } = await client.call('smart_resolve');
    expect(data).toMatchObject({
      frames_not_checked: 1,
      groups: [{ holds: [], checked: expect.not.arrayContaining(['frames']) }],
    });
    expect(text).toContain('frames were not checked');
    const found = await client.ok('find_duplicates', FRAMES);
    expect([idsIn(found), found.coverage.with_frames]).toEqual([['1 3'], 2]);
  });
});
