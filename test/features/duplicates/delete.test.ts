import { describe, expect, it } from 'vitest';
import { connect } from '../../support/client.js';
import { phash } from '../../support/library.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { GB, namesOf, P720, pair, setUp, TIMES, video } from './support.js';

const SPARE = { scene_ids: [2], delete_files: true };
const CURATED = { title: 'Harbour', tags: [1], plays: [TIMES[0]], markers: [['Gulls', 60, 75, 1, [2]]] };
const LINKED = { file: { symlink: 'old/spare.mp4' } };
const holding = (...seconds) => [{ id: 1, files: [video('films/best.mp4'), ...seconds] }];
const twoSpellings = (scenes) => ({ scenes, linked_folders: { Films: 'films' } });

describe('delete_scene', () => {
  it('without files is undone even after a Scan has made a blank scene of the file', async () => {
    const { stash, client } = await setUp(pair({}, CURATED));
    const before = await stash.snapshot({ covers: false });
    expect((await client.call('delete_scene', { scene_ids: [2] })).text).toContain('next Scan will make a blank scene');
    expect(await stash.scene(2)).toBeNull();
    await stash.scan();
    expect((await stash.snapshot()).scenes['old/spare.mp4']).toMatchObject({ tags: [] });
    await client.ok('undo');
    expect(await stash.snapshot({ covers: false })).toEqual(before);
  });

  it('with files previews each file, its funscript, the trash and the last copy', async () => {
    const lone = { id: 3, files: [video('lone.mp4', { interactive: true }, 2)] };
    const { stash, client } = await setUp([...pair(), lone]);
    const { data, text } = await client.call('delete_scene', { scene_ids: [2, 3], delete_files: true, dry_run: true });
    expect(data.preview.changes.filter(({ action }) => action === 'delete_file')).toMatchObject([
      { path: `${stash.root}/old/spare.mp4`, last_copy: false },
      { path: `${stash.root}/lone.mp4`, last_copy: true, funscript: `${stash.root}/lone.funscript` },
    ]);
    expect(text).toMatch(/lone\.funscript[\s\S]*trash/);
    expect(await client.ok('apply_plan', { plan_id: data.plan_id })).toMatchObject({
      freed_bytes: 2 * GB,
      trashed_bytes: 2 * GB,
    });
    expect([stash.disk.list(), stash.disk.trash()]).toEqual([
      ['films/best.mp4'],
      ['lone.funscript', 'lone.mp4', 'spare.mp4'],
    ]);
  });

  it.each([
    ['both copies go', pair(), [1, 2], ['1', '2']],
    ['the other copy is missing', pair({ file: { missing: true } }), [2], ['2']],
    ['the other scene is refused, and so stays', pair({ os: [TIMES[0]] }), [1, 2], []],
  ])('judges the last copy against the scenes that stay: %s', async (_name, library, scene_ids, last) => {
    const { client } = await setUp(library);
    const { data } = await client.call('delete_scene', { scene_ids, delete_files: true, dry_run: true });
    expect(data.last_copies).toEqual(last);
  });

  it.each([
    ['o_count', { os: [TIMES[0]] }, {}],
    ['ignore_tag', { tags: [99] }, {}],
    ['performers', { performers: [1] }, { keeper_id: 1 }],
  ])('is refused by %s until the call itself switches that off', async (code, loser, args) => {
    const { stash, client } = await setUp(pair({}, loser), { settings: { resolve: { disable_protections: [code] } } });
    const { status, text } = await client.call('delete_scene', { ...SPARE, ...args });
    expect([status, text]).toEqual(['denied', expect.stringContaining(`disable_protections ["${code}"]`)]);
    expect(stash.disk.list()).toHaveLength(2);
    await client.ok('delete_scene', { ...SPARE, ...args, disable_protections: [code] });
    expect([await stash.scene(2), stash.disk.list()]).toEqual([null, ['films/best.mp4']]);
  });

  it.each([
    ['weak_match', pair({}, { file: { phash: phash(2) } }), { keeper_id: 1 }],
    ['weak_match', pair({ files: [video('other.mp4', {}, 2), video('second.mp4')] }), { keeper_id: 1 }],
    ['unmatched_file', pair({}, { files: [video('a.mp4'), video('part two.mp4', {}, 2)] }), { keeper_id: 1 }],
    ['file_missing', pair({ file: { missing: true } }), { keeper_id: 1 }],
    ['sidecar', pair({}, { file: { interactive: true } }), { keeper_id: 1 }],
    ['sidecar', pair({ file: { interactive: true } }, { file: { path: 'films/best.mkv', interactive: true } }), {}],
    ['protected_path', pair({}, { file: { path: 'archive/a.mp4' } }), {}],
  ])('is refused by the hold %s (%#)', async (hold, library, args) => {
    const { stash, client } = await setUp(library, { settings: { resolve: { protect_paths: ['archive'] } } });
    const before = [await stash.snapshot(), stash.disk.list()];
    const { status, data } = await client.call('delete_scene', { ...SPARE, ...args });
    expect([status, data.refused[0].holds]).toEqual(['denied', [hold]]);
    expect([await stash.snapshot(), stash.disk.list()]).toEqual(before);
  });

  it('reports a mixed case scene by scene', async () => {
    const { stash, client } = await setUp([...pair(), { id: 3, files: [video('other.mp4', {}, 2)] }]);
    const outcome = await client.ok('delete_scene', { scene_ids: [2, 3], keeper_id: 1, delete_files: true });
    expect(outcome).toMatchObject({ applied: 1, refused: [{ scene_id: '3', holds: ['weak_match'] }] });
    expect(stash.disk.list()).toEqual(['films/best.mp4', 'other.mp4']);
  });

  it('refuses to delete the keeper, in one call or by two plans', async () => {
    const { stash, client } = await setUp(pair());
    expect((await client.call('delete_scene', { scene_ids: [1, 2], keeper_id: 1 })).error.message).toContain(
      'both kept and deleted',
    );
    const plan = async (args) =>
      (await client.call('delete_scene', { ...args, delete_files: true, dry_run: true })).data.plan_id;
    const plans = [
      await plan({ scene_ids: [2] }),
      await plan({ scene_ids: [1], keeper_id: 2 }),
      await plan({ scene_ids: [1] }),
    ];
    const statuses = [];
    for (const plan_id of plans) statuses.push((await client.call('apply_plan', { plan_id })).status);
    expect([statuses, stash.disk.list()]).toEqual([['success', 'error', 'error'], ['films/best.mp4']]);
  });

  it.each([[{ keeper_id: 1 }], [{}]])('keeps the file that the other copy is only a link to (%j)', async (args) => {
    const { stash, client } = await setUp(pair(LINKED));
    expect((await client.call('delete_scene', { ...SPARE, ...args })).error.code).toBe('keeper_unproved');
    expect(stash.disk.list()).toEqual(['films/best.mp4', 'old/spare.mp4']);
  });

  it('gets three files of one name into the trash', async () => {
    const { stash, client } = await setUp([1, 2, 3].map((id) => ({ id, files: [video(`${id}/film.mp4`, {}, id)] })));
    await client.ok('delete_scene', { scene_ids: [1, 2, 3], delete_files: true });
    expect(stash.disk.trash()).toHaveLength(3);
  });

  it('deletes a scene that has no file', async () => {
    const { stash, client } = await setUp([{ id: 1, title: 'Reminder', files: [] }], { trash: false });
    await client.ok('delete_scene', { scene_ids: [1], delete_files: true });
    expect(await stash.scene(1)).toBeNull();
  });
});

describe('purge_files', () => {
  it('frees the spare of a resolve, and an undo then restores the records and names the trash', async () => {
    const { stash, client } = await setUp(pair({}, CURATED));
    const { change_id } = await client.apply('smart_resolve');
    expect(await client.ok('purge_files', { change_id })).toMatchObject({
      trashed_bytes: GB,
      files: [{ outcome: 'deleted' }],
    });
    expect([stash.disk.list(), namesOf(await stash.scene(1))]).toEqual([['films/best.mp4'], ['best.mp4']]);
    expect(await client.ok('purge_files', { change_id })).toMatchObject({ change_id: null });

    stash.disk.emptyTrash();
    const { text, data } = await client.call('undo', { change_id });
    expect(text).toMatch(/trash[\s\S]*spare\.mp4" is not at that path/);
    expect(data.problems).toMatchObject([
      { outcome: 'inexact', reason: expect.stringContaining('Scene 2 comes back without file 2') },
    ]);
    const { scenes } = await stash.snapshot();
    expect(scenes.Harbour).toMatchObject({ files: [], play_count: 1, scene_markers: [{ title: 'Gulls' }] });
    expect(scenes['films/best.mp4']).toMatchObject({ tags: [], play_count: 0, scene_markers: [] });
    expect((await client.call('purge_files', { change_id })).error.code).toBe('nothing_to_purge');
    expect((await client.ok('undo')).problems).toMatchObject([
      { reason: expect.stringContaining('File 2 is neither in the trash') },
    ]);
  });

  it('is denied without a trash folder, with the way to allow it', async () => {
    const { stash, client } = await setUp(holding(video('spare.mp4', P720)), { trash: false });
    const { status, error } = await client.call('purge_files', { scene_ids: [1] });
    expect([status, error.next]).toEqual(['denied', expect.stringContaining('allow_permanent_delete')]);
    expect(stash.disk.list()).toHaveLength(2);
  });

  it.each([
    ['unmatched_file', { phash: phash(2) }, false],
    ['unmatched_file', { phash: null }, false],
    ['protected_path', { path: 'archive/a.mp4' }, false],
    ['weak_match', { phash: phash(1, 6) }, true],
    ['duration_gap', { duration: 1790 }, true],
    ['quality_gap', { size: 5 * GB }, true],
    ['sidecar', { interactive: true }, true],
    ['sidecar', { captions: ['en'] }, true],
    ['better_copy', { width: 3840, height: 2160 }, true],
  ])('leaves a file for the reason %s (%#)', async (reason, facts, isAcceptable) => {
    const doubtful = video('doubtful.mp4', { ...P720, ...facts });
    const settings = { resolve: { protect_paths: ['archive'] } };
    const { stash, client } = await setUp(holding(doubtful, video('spare.mp4', P720)), { settings });
    const { data, text } = await client.call('purge_files', { scene_ids: [1] });
    expect(data).toMatchObject({
      applied: 1,
      skipped: [{ file_id: '2', reasons: [reason] }],
      acceptable: isAcceptable ? ['2'] : [],
    });
    expect(text).toContain(`[${reason}]`);
    expect(stash.disk.list()).toContain(doubtful.path);

    const { status } = await client.call('purge_files', { scene_ids: [1], accept_files: [2] });
    expect([status, stash.disk.list().includes(doubtful.path)]).toEqual(
      isAcceptable ? ['success', false] : ['error', true],
    );
  });

  it('frees the trimmed copy of an accepted group on purpose, but never its part two', async () => {
    const files = [video('trimmed.mp4', { ...P720, duration: 1700 }, 2), video('part two.mp4', P720, 3)];
    const { stash, client } = await setUp(pair({}, { files }));
    const { change_id } = await client.apply('smart_resolve', { scene_ids: [1, 2], accept: [1] });
    const { applied, acceptable, skipped } = await client.ok('purge_files', { change_id });
    expect([applied, acceptable, skipped.length]).toEqual([0, ['2'], 2]);
    const { text } = await client.call('purge_files', { change_id, accept_files: acceptable });
    expect(text).toContain('Accepted in spite of a doubt');
    expect(stash.disk.list()).toEqual(['films/best.mp4', 'part two.mp4']);
  });

  it('keeps what the resolve was told to protect', async () => {
    const { client } = await setUp(pair());
    const { change_id } = await client.apply('smart_resolve', { protect_paths: ['old'], accept: [1] });
    expect((await client.ok('purge_files', { change_id })).skipped).toMatchObject([{ reasons: ['protected_path'] }]);
  });

  it('keeps a spare that the keeper is only a link to', async () => {
    const { stash, client } = await setUp(pair(LINKED));
    const { change_id } = await client.apply('smart_resolve');
    const { error, data } = await client.call('purge_files', { change_id });
    expect([error.code, data.trashed_bytes]).toEqual(['keeper_unproved', 0]);
    expect(stash.disk.list()).toEqual(['films/best.mp4', 'old/spare.mp4']);
  });

  it('keeps one file that has two spellings, even when told to delete it', async () => {
    const { stash, client } = await setUp(twoSpellings(holding(video('Films/best.mp4'))));
    expect((await client.ok('purge_files', { scene_ids: [1] })).skipped).toMatchObject([{ reasons: ['same_path'] }]);
    expect((await client.call('purge_files', { scene_ids: [1], accept_files: [2] })).error.code).toBe(
      'keeper_unproved',
    );
    expect([stash.disk.list().includes('films/best.mp4'), stash.disk.trash()]).toEqual([true, []]);
  });

  it('gets three files of one name into the trash', async () => {
    const { stash, client } = await setUp(holding(...[1, 2, 3].map((folder) => video(`${folder}/film.mp4`, P720))));
    await client.ok('purge_files', { scene_ids: [1] });
    expect([stash.disk.list(), stash.disk.trash().length]).toEqual([['films/best.mp4'], 3]);
  });

  it("deletes nothing while the keeper's drive is offline, before the plan or since", async () => {
    const { stash, client } = await setUp(holding(video('old/spare.mp4', P720)));
    const { plan_id } = (await client.call('purge_files', { scene_ids: [1], dry_run: true })).data;
    stash.disk.remove('films');
    expect((await client.ok('purge_files', { scene_ids: [1] })).skipped).toMatchObject([{ reasons: ['file_missing'] }]);
    expect((await client.call('apply_plan', { plan_id })).error.code).toBe('keeper_unproved');
    expect(stash.disk.list()).toEqual(['old/spare.mp4']);
    stash.disk.restore('films');
    expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ trashed_bytes: GB });
  });

  it('reports one failure of three exactly, and tries only that one again', async () => {
    const library = [1, 2, 3].map((id) => ({
      id,
      files: [video(`${id}.mp4`, {}, id), video(`drive ${id}/a.mp4`, P720, id)],
    }));
    const { stash, client } = await setUp(library);
    stash.disk.remove('drive 2');
    const first = await client.ok('purge_files', { scene_ids: [1, 2, 3] });
    expect(first).toMatchObject({ applied: 2, failed: 1, trashed_bytes: 2 * GB });
    expect(first.files.map(({ outcome }) => outcome)).toEqual(['deleted', 'kept', 'deleted']);
    stash.disk.restore('drive 2');
    expect(await client.ok('apply_plan', { plan_id: first.plan_id })).toMatchObject({
      applied: 3,
      trashed_bytes: 3 * GB,
    });
    expect(stash.disk.trash()).toHaveLength(3);
  });

  it('purges nothing of a merge that read back differently', async () => {
    const stash = await startStash({ library: pair({}, CURATED) });
    const meddle = async () => void (await stash.gql('mutation{sceneUpdate(input:{id:1,tag_ids:[]}){id}}'));
    const proxy = await startProxy(stash.url, {
      onRequest: ({ query }) => (/sceneMerge|sceneUpdate/.test(query) ? { rewrite: meddle } : undefined),
    });
    const client = await connect(proxy, { mode: 'full_access' });
    const { plan_id } = await client.ok('smart_resolve');
    const { change_id, failed } = (await client.call('apply_plan', { plan_id })).data;
    expect(failed).toBe(1);
    expect((await client.call('purge_files', { change_id })).error.next).toContain(plan_id);
    expect(await client.ok('purge_files', { scene_ids: [1] })).toMatchObject({
      skipped: [{ reasons: ['unfinished_change'] }],
      acceptable: [],
    });
    expect(stash.disk.list()).toHaveLength(2);
  });

  it('follows a survivor that has been deleted and brought back', { tags: ['slow'] }, async () => {
    const { stash, client } = await setUp(pair());
    const { change_id } = await client.apply('smart_resolve');
    await client.ok('delete_scene', { scene_ids: [1] });
    await client.ok('undo');
    await client.ok('purge_files', { change_id });
    expect(stash.disk.list()).toEqual(['films/best.mp4']);
  });

  it.each([
    [{}, 'either scene_ids or change_id'],
    [{ scene_ids: [1], change_id: 'change-1' }, 'either scene_ids or change_id'],
    [{ change_id: 'change-1' }, 'no change with that id'],
    [{ scene_ids: [9] }, 'no scene with id 9'],
    [{ scene_ids: [1], accept_files: [1] }, 'cannot take file 1'],
  ])('refuses %j', async (args, words) => {
    const { client } = await setUp(holding(video('spare.mp4', P720)));
    expect((await client.call('purge_files', args)).error.message).toContain(words);
  });
});

describe('purge_files, on what only a further question to Stash shows', () => {
  it('leaves a spare that another scene holds too', async () => {
    const shared = video('shared.mp4', P720);
    const { stash, client } = await setUp([
      { id: 1, files: [video('a.mp4'), shared, video('spare.mp4', P720)] },
      { id: 2, files: [video('b.mp4'), shared] },
    ]);
    const { data, text } = await client.call('purge_files', { scene_ids: [1] });
    expect(data).toMatchObject({ applied: 1, skipped: [{ reasons: ['shared_file'] }], acceptable: [] });
    expect(text).toContain('another scene holds');
    expect((await stash.scene(2)).files).toHaveLength(2);
  });

  it.each([
    [['de'], 0],
    [['en', 'de'], 0],
    [['en'], 1],
  ])('with captions in en and fr on the primary and %j on the spare, deletes %i', async (captions, applied) => {
    const files = [video('a.mp4', { captions: ['en', 'fr'] }), video('old/b 100%.mp4', { ...P720, captions })];
    const { client } = await setUp([{ id: 1, files }]);
    const skipped = applied ? [] : [{ reasons: ['sidecar'] }];
    expect(await client.ok('purge_files', { scene_ids: [1] })).toMatchObject({ applied, skipped });
  });
});

describe('delete_scene with files', () => {
  it('does not count a second file, which cannot be checked, as a copy that stays', async () => {
    const { stash, client } = await setUp([
      { id: 1, files: [video('usb/a.mp4'), video('usb/b.mp4')] },
      { id: 2, files: [video('c.mp4', P720)] },
    ]);
    const lastCopies = async () => (await client.call('delete_scene', { ...SPARE, dry_run: true })).data.last_copies;
    expect(await lastCopies()).toEqual([]);
    stash.disk.remove('usb');
    expect(await lastCopies()).toEqual(['2']);
  });

  it('says beforehand that a file stays while another scene holds it', async () => {
    const shared = video('shared.mp4', P720, 3);
    const { stash, client } = await setUp([
      { id: 1, files: [video('a.mp4'), shared] },
      { id: 2, files: [video('b.mp4', {}, 2), shared] },
    ]);
    const { data } = await client.call('delete_scene', { ...SPARE, dry_run: true });
    expect(data.notes).toEqual([expect.stringMatching(/More than one scene holds .*shared\.mp4/)]);
    await client.ok('apply_plan', { plan_id: data.plan_id });
    expect(stash.disk.list()).toEqual(['a.mp4', 'shared.mp4']);
  });

  it('lists a funscript which no Scan has seen', async () => {
    const { stash, client } = await setUp(pair());
    stash.disk.add('old/spare.funscript');
    const { data } = await client.call('delete_scene', { ...SPARE, dry_run: true });
    expect(data.funscript_count).toBe(1);
    await client.ok('apply_plan', { plan_id: data.plan_id });
    expect(stash.disk.trash()).toEqual(['spare.funscript', 'spare.mp4']);
  });

  it('spares a funscript that a scene with no fingerprint in common reads too', async () => {
    const scripted = (path: string) => [video(path, { phash: undefined, interactive: true })];
    const { stash, client } = await setUp(
      ['a (1).mkv', 'a (1).mp4'].map((path, n) => ({ id: n + 1, files: scripted(path) })),
    );
    expect((await client.call('delete_scene', SPARE)).data.refused).toMatchObject([{ holds: ['sidecar'] }]);
    await client.ok('delete_scene', { ...SPARE, scene_ids: [1, 2] });
    expect(stash.disk.list()).toEqual([]);
  });
});

describe('a dismissed pair with a third scene that looks like both', () => {
  async function dismissed() {
    const made = await setUp([...pair(), { id: 3, files: [video('c.mp4', P720)] }]);
    await made.client.ok('dismiss_duplicates', { scene_ids: [2, 3] });
    return made;
  }

  it('is not deleted in favour of the third', async () => {
    const { stash, client } = await dismissed();
    const before = await stash.snapshot();
    const { data } = await client.call('delete_scene', { scene_ids: [2, 3], keeper_id: 1, delete_files: true });
    expect(data.refused).toMatchObject([{ holds: ['dismissed'] }, { holds: ['dismissed'] }]);
    await client.ok('sync_scene', { target_id: 1, source_ids: [2, 3], then_delete_sources: true });
    expect(await stash.snapshot()).toEqual(before);
  });

  it.each([
    ['purge_files', { scene_ids: [1] }],
    ['delete_scene', { ...SPARE, keeper_id: 1 }],
    ['sync_scene', { target_id: 1, source_ids: [2], then_delete_sources: true }],
  ])('stays apart once %s has given up one of them for the third', { tags: ['slow'] }, async (tool, args) => {
    const { client } = await dismissed();
    if (tool === 'purge_files') await client.apply('smart_resolve', { scene_ids: [1, 2] });
    expect((await client.ok(tool, args)).applied).toBe(1);
    expect((await client.ok('find_duplicates')).total_groups).toBe(0);
    await client.ok('dismiss_duplicates', { scene_ids: [1, 3], restore: true });
    expect((await client.ok('find_duplicates')).groups).toMatchObject([{ scene_ids: ['1', '3'] }]);
  });
});
