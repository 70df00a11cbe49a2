import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { listPlanIds } from '../../../src/changes/plan-store.js';
import { connect } from '../../support/client.js';
import { curatedLibrary, picture } from '../../support/library.js';
import { startProxy } from '../../support/proxy.js';
import { onRealStash, startStash } from '../../support/stash.js';
import { allGroups, BOX, GB, idsOf, namesOf, P720, pair, setUp, TIMES, video } from './support.js';

const range = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
const digest = (base64: string) =>
  createHash('sha256').update(Buffer.from(base64, 'base64')).digest('hex').slice(0, 16);
const coverOf = async (stash) => (await stash.snapshot()).scenes['films/best.mp4'].cover;

async function merged(library, args = {}, options = {}) {
  const { stash, client } = await setUp(library, options);
  const { groups, plan_id } = await client.ok('smart_resolve', args);
  await client.ok('apply_plan', { plan_id });
  return { stash, client, plan_id, group: groups[0], scene: await stash.scene(groups[0].survivor_id) };
}

describe('a resolve', () => {
  it.each([
    ['harbour at dawn', 'Harbour at Dawn'],
    ['HARBOUR AT DAWN', 'Harbour at Dawn'],
    ['Harbour at dawn', 'Harbour at dawn'],
    ['harbour', 'harbour'],
  ])('makes "%s" and a loser\'s "Harbour at Dawn" into "%s"', async (title, kept) => {
    expect((await merged(pair({ title }, { title: 'Harbour at Dawn' }))).scene.title).toBe(kept);
  });

  it('moves the curation of the worse copy to the better, says so, and deletes no file', async () => {
    const curated = {
      title: 'Harbour',
      tags: range(18),
      plays: TIMES.slice(0, 3),
      rating: 80,
      file: { size: 1.2 * GB },
    };
    const { stash, group, scene } = await merged(pair({ title: 'Harbour at Dawn' }, curated));
    expect(group.explanation).toBe(
      'Keep #1 (1920×1080). #2 is 1280×720. Its 18 tags, 3 plays and rating move to #1. Its title "Harbour" is dropped. 1.2 GB can be freed afterwards.',
    );
    expect([idsOf(scene.tags), scene.play_count, scene.rating100]).toEqual([range(18), 3, 80]);
    expect(namesOf(scene)).toEqual(['best.mp4', 'spare.mp4']);
    expect(stash.disk.list()).toEqual(['films/best.mp4', 'old/spare.mp4']);
  });

  it('keeps every play and O with its time, even times that coincide, also after a repeat', async () => {
    const [a, b] = [
      { plays: TIMES.slice(0, 2), os: [TIMES[0]], played: 100 },
      { plays: TIMES.slice(1, 4), os: TIMES.slice(0, 2), played: 50, organized: true },
    ];
    const { stash, client, plan_id } = await merged(pair(a, b), { accept: [1] });
    await client.ok('apply_plan', { plan_id });
    const scene = await stash.scene(1);
    expect(scene).toMatchObject({ play_count: 5, o_counter: 3, play_duration: 150, organized: true });
    expect(scene.play_history.toSorted()).toEqual([...a.plays, ...b.plays].sort());
  });

  it('keeps or lists each value when every field differs, custom fields too', async () => {
    const side = (n: number) => ({
      ...{ title: `T${n}`, code: `C${n}`, details: `D${n}`, director: `R${n}`, date: `202${3 - n}-01-01` },
      ...{ rating: n * 20, studio: n, resume: n * 10, cover: picture(n), urls: [`https://e.org/${n}`] },
      ...{ tags: [n], performers: [n], galleries: [n], markers: [[`M${n}`, n, null, 9]] },
      groups: [
        [n, n],
        [3, n === 1 ? null : 7],
      ],
      stash_ids: [[`https://box${n}.example/graphql`, `s${n}`]],
      custom_fields: { both: n, [`only ${n}`]: 'x' },
    });
    const library = pair(side(1), side(2));
    const { stash, client, group, scene } = await merged(library, {}, { version: '0.31' });
    expect(scene).toMatchObject({ title: 'T1', code: 'C1', details: 'D1', director: 'R1', resume_time: 10 });
    expect(scene).toMatchObject({ date: '2021-01-01', rating100: 40, urls: ['https://e.org/1', 'https://e.org/2'] });
    expect(scene.custom_fields).toEqual({ both: 1, 'only 1': 'x', 'only 2': 'x' });
    expect(scene.groups.map(({ group: { id }, scene_index }) => `${id}:${scene_index}`).sort()).toEqual([
      '1:1',
      '2:2',
      '3:7',
    ]);
    for (const list of ['tags', 'performers', 'galleries', 'scene_markers']) expect(idsOf(scene[list])).toEqual([1, 2]);
    expect(scene.stash_ids).toHaveLength(2);
    expect(Object.fromEntries(group.dropped.map(({ field, value }) => [field, value]))).toEqual({
      ...{ title: 'T2', code: 'C2', details: 'D2', director: 'R2', studio: { id: '2', name: 'studios 2' } },
      ...{ date: '2022-01-01', rating100: 20, resume_time: 20, cover: true, custom_fields: { both: 2 } },
    });
    await client.apply('undo');
    expect(await stash.snapshot()).toEqual(await (await startStash({ library, version: '0.31' })).snapshot());
  });

  it("takes an identified loser's values over those of a keeper that is not", async () => {
    const loser = { title: 'Heron Lake', cover: picture(2), stash_ids: [[BOX, 'a']] };
    const { stash, scene, group } = await merged(pair({ title: 'heron.1080p', code: 'C1', cover: picture(1) }, loser));
    expect(scene).toMatchObject({ title: 'Heron Lake', code: 'C1' });
    expect(await coverOf(stash)).toBe(digest(picture(2)));
    expect(group.explanation).toContain(`The keeper's title "heron.1080p" and cover are dropped.`);
  });

  it('takes the cover when only the loser has one', async () => {
    expect(await coverOf((await merged(pair({}, { cover: picture(2) }))).stash)).toBe(digest(picture(2)));
  });

  it('and its undo says so where Stash cannot take that cover away again', async () => {
    const { stash, client } = await setUp(pair({}, { cover: picture(2) }));
    await client.apply('smart_resolve');
    const { problems } = await client.ok('undo');
    const stays = { outcome: 'inexact', reason: expect.stringContaining('Scene 1 keeps its new cover') };
    expect(problems).toMatchObject((await coverOf(stash)) ? [stays] : []);
  });

  it('puts back a cover that Stash clears in the merge', async () => {
    const stash = await startStash({ library: pair({ cover: picture(1) }), version: '0.31' });
    const clear = async () => void (await stash.gql('mutation{sceneUpdate(input:{id:1,cover_image:null}){id}}'));
    const proxy = await startProxy(stash.url, {
      onRequest: ({ query }) => (query.includes('sceneMerge') ? { rewrite: clear } : undefined),
    });
    await (await connect(proxy)).apply('smart_resolve');
    expect(await coverOf(stash)).toBe(digest(picture(1)));
  });

  it('leaves scenes with missing files alone, and keeps one copy when both are disposable', async () => {
    const reminders = range(5).map((n) => ({ id: 10 + n, files: [video(`gone ${n}.mp4`, { missing: true }, 10 + n)] }));
    const inbox = pair({ file: { path: 'inbox/a.mp4' } }, { file: { path: 'inbox/b.mp4' } });
    const { stash, client } = await setUp([...inbox, ...reminders]);
    const { 'inbox/a.mp4': _a, 'inbox/b.mp4': _b, ...before } = (await stash.snapshot()).scenes;
    const { change_id } = await client.apply('smart_resolve', { disposable_paths: [`${stash.root}/inbox`] });
    await client.ok('purge_files', { change_id });
    expect(stash.disk.list()).toEqual(['inbox/a.mp4']);
    expect((await stash.snapshot()).scenes).toEqual({ ...before, 'inbox/a.mp4': expect.anything() });
  });

  it('refuses B over A once A over B is applied', async () => {
    const { stash, client } = await setUp(pair());
    const [first, second] = [await client.ok('smart_resolve'), await client.ok('smart_resolve', { keep: [2] })];
    await client.ok('apply_plan', { plan_id: first.plan_id });
    expect((await client.call('apply_plan', { plan_id: second.plan_id })).error.code).toBe('stale_plan');
    expect(namesOf(await stash.scene(1))).toEqual(['best.mp4', 'spare.mp4']);
  });

  it('saves no plan when it is cancelled', async () => {
    const stash = await startStash({ library: pair() });
    const control = new AbortController();
    const proxy = await startProxy(stash.url, {
      onRequest: ({ path }) => {
        if (!path.endsWith('/stream')) return undefined;
        control.abort();
        return 'hang';
      },
    });
    const { mcp, services } = await connect(proxy);
    await expect(mcp.callTool({ name: 'smart_resolve', arguments: {} }, { signal: control.signal })).rejects.toThrow();
    await services.jobs.idle();
    expect(listPlanIds(services.workspace.stateFolder)).toEqual([]);
  });

  it('plans in read_only without suggesting that it be applied', async () => {
    const { client } = await setUp(pair(), { mode: 'read_only' });
    const { data, text } = await client.call('smart_resolve');
    expect(data).toMatchObject({ can_apply: false, counts: { safe: 1 } });
    expect(text).not.toContain('apply_plan');
  });

  it('keeps hidden fields out of every result', { tags: ['slow'] }, async () => {
    const secret = {
      title: 'Secret title',
      studio: 'Secret studio',
      tags: ['Secret tag'],
      file: { path: 'Secret/a.mp4', interactive: true },
    };
    const library = pair(
      { title: 'Secret too', studio: 'Secret other' },
      { ...secret, markers: [['Secret marker', 1, null, 'Secret tag']] },
    );
    const privacy = { hide_fields: ['title', 'path', 'tags', 'studio', 'name'] };
    const { client } = await setUp(library, { settings: { privacy } });
    const calls = [
      ['diff_scenes', { scene_ids: [1, 2] }],
      ['smart_resolve', { protect_paths: ['Secret'] }],
      ['sync_scene', { target_id: 1, source_ids: [2], conflicts: 'manual' }],
      ['sync_scene', { target_id: 1, source_ids: [2], dry_run: true }],
      ['delete_scene', { scene_ids: [2], keeper_id: 1 }],
      ['delete_scene', { scene_ids: [2], delete_files: true, dry_run: true }],
    ];
    const results = [];
    for (const [name, args] of calls) results.push(await client.call(name, args));
    await client.apply('smart_resolve', { accept: [1] });
    results.push(
      await client.call('purge_files', { scene_ids: [1] }),
      await client.call('purge_files', { scene_ids: [1], accept_files: [2] }),
    );
    expect(results.map(({ status }) => status)).not.toContain('error');
    expect(JSON.stringify(results)).not.toMatch(/Secret|cannot be rendered|undefined/);
  });
});

describe('a scene that holds two copies', () => {
  it('gets the better as its primary once, and then needs only a purge', { tags: ['slow'] }, async () => {
    const { stash, client } = await setUp([
      { id: 7, os: [TIMES[0]], files: [video('720.mp4', P720), video('1080.mp4')] },
    ]);
    expect((await client.ok('purge_files', { scene_ids: [7] })).skipped).toMatchObject([{ reasons: ['better_copy'] }]);
    const { groups, plan_id } = await client.ok('smart_resolve');
    expect(groups).toMatchObject([{ verdict: 'safe', keeper_id: '7', decided_by: 'resolution', losers: [] }]);
    const { change_id } = await client.ok('apply_plan', { plan_id });

    const { data, text } = await client.call('smart_resolve');
    expect(data).toMatchObject({ plan_id: null, groups: [], to_purge: { scene_ids: ['7'], bytes: GB } });
    expect(text).toContain('the next step is purge_files');
    await client.ok('purge_files', { change_id });
    expect([namesOf(await stash.scene(7)), stash.disk.list()]).toEqual([['1080.mp4'], ['1080.mp4']]);
  });

  it('is held when its primary file has a funscript that the better one lacks', async () => {
    const { client } = await setUp([{ files: [video('720.mp4', { ...P720, interactive: true }), video('1080.mp4')] }]);
    expect(await client.ok('smart_resolve')).toMatchObject({ plan_id: null, groups: [{ holds: ['sidecar'] }] });
  });

  it('keeps the file that the user chose, until the scene is named again', { tags: ['slow'] }, async () => {
    const { stash, client } = await setUp(pair());
    await client.apply('smart_resolve', { keep: [2] });
    expect((await client.ok('smart_resolve')).plan_id).toBeNull();
    expect((await client.ok('smart_resolve', { scene_ids: [2] })).planned).toBe(1);
    await client.ok('purge_files', { scene_ids: [2] });
    expect(stash.disk.list()).toEqual(['old/spare.mp4']);
  });
});

describe('many groups', () => {
  it('or one very large group still give a result that says what to look at', { tags: ['slow'] }, async () => {
    const copies = range(150).map((n) => ({ title: `Take ${n}`, files: [video(`${n}.mp4`, { duration: 20 })] }));
    const { text, data } = await (await setUp(copies)).client.call('smart_resolve');
    expect(data).toMatchObject({ counts: { review: 1 }, groups: [{ keeper_id: '1', holds: ['short_clip'] }] });
    expect(text).toMatch(/141 more scenes lose too\. Look first: .* The same goes for 146 more scenes\./);
  });

  it('make one plan, largest saving first, and are paged without asking Stash again', {
    tags: ['slow', 'once'],
    timeout: 120_000,
  }, async () => {
    const library = range(180).flatMap((film) => [
      { files: [video(`${'long folder name/'.repeat(9)}${film}.mp4`, {}, film)], title: `Film ${film}` },
      {
        files: [video(`old/${film}.mp4`, { ...P720, size: film * 1e6, interactive: film % 6 === 0 }, film)],
        title: 'x'.repeat(900),
      },
    ]);
    const stash = await startStash({ library });
    const proxy = await startProxy(stash.url);
    const client = await connect(proxy);
    const first = await client.ok('smart_resolve');
    expect(first).toMatchObject({ planned: 150, counts: { safe: 150, sync: 0, review: 30 } });
    const asked = proxy.requests.length;
    const held = await allGroups(client, { cursor: first.review_cursor });
    const rest = await allGroups(client, { cursor: first.next_cursor });
    expect(held.groups.map(({ holds }) => holds)).toEqual(Array(30).fill(['sidecar']));
    expect([...first.groups, ...rest.groups].map((group) => group.reclaimable_bytes / 1e6)).toEqual(
      range(180).reverse(),
    );
    expect(proxy.requests).toHaveLength(asked);
  });
});

describe('on generated libraries', { timeout: 120_000 }, () => {
  const forLibraries = (check) =>
    fc.assert(
      fc.asyncProperty(fc.integer(), fc.constantFrom('keeper', 'oldest'), (seed, survivor) =>
        check(curatedLibrary(seed), survivor),
      ),
      {
        seed: 1,
        numRuns: onRealStash ? 5 : 12,
        endOnFailure: true,
      },
    );
  const everything = ({ duplicates }, survivor) => ({ accept: duplicates.flat(), survivor });

  it('the keeper does not depend on order, and no keeper is a loser anywhere', { tags: ['slow', 'once'] }, async () => {
    const { stash, client } = await setUp([]);
    await forLibraries(async (library) => {
      await stash.reset(library);
      const { groups } = await allGroups(client);
      expect(groups.map(({ scene_ids }) => scene_ids).sort()).toEqual(library.duplicates.toSorted());
      const losers = groups.flatMap((group) => group.losers.map(({ scene_id }) => scene_id));
      for (const group of groups) {
        expect(losers).not.toContain(group.keeper_id);
        const [first, ...others] = group.scene_ids;
        for (const scene_ids of [group.scene_ids.toReversed(), [...others, first]])
          expect((await client.ok('smart_resolve', { scene_ids })).groups).toEqual([group]);
      }
    });
  });

  it('each value is on the survivor or listed as dropped, and an undo gives the library back', {
    tags: ['slow', 'once'],
  }, async () => {
    const stash = await startStash({ library: [] });
    await forLibraries(async (library, survivor) => {
      await stash.reset(library);
      const client = await connect(stash);
      const before = await stash.snapshot();
      const old = await Promise.all(library.scenes.map(({ id }) => stash.scene(id)));
      const { groups, plan_id } = await allGroups(client, everything(library, survivor));
      expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ applied: groups.length });
      const after = await stash.snapshot();

      for (const { scene_ids, survivor_id, keeper_id, dropped } of groups) {
        const now = await stash.scene(survivor_id);
        const scenes = old.filter(({ id }) => scene_ids.includes(id));
        const keyOf = ({ files }) => files[0].path.slice(stash.root.length + 1);
        expect(now.files[0]).toEqual(scenes.find(({ id }) => id === keeper_id).files[0]);
        for (const scene of scenes) {
          const lost = (field) => dropped.find((entry) => entry.field === field && entry.scene_id === scene.id)?.value;
          for (const field of ['title', 'code', 'details', 'director', 'date', 'rating100', 'resume_time', 'organized'])
            if (scene[field]) expect([now[field], lost(field)], field).toContain(scene[field]);
          if (scene.studio) expect([now.studio, lost('studio')]).toContainEqual(scene.studio);
          const { cover } = before.scenes[keyOf(scene)];
          if (cover && !lost('cover')) expect(after.scenes[keyOf(now)].cover).toBe(cover);
          for (const field of ['tags', 'performers', 'galleries', 'urls', 'stash_ids', 'scene_markers', 'files'])
            expect(now[field], field).toEqual(expect.arrayContaining(scene[field]));
          for (const link of scene.groups)
            expect(now.groups).toContainEqual({
              ...link,
              scene_index: link.scene_index ?? expect.toBeOneOf([null, expect.anything()]),
            });
        }
        for (const field of ['play_history', 'o_history'])
          expect(now[field].toSorted()).toEqual(scenes.flatMap((scene) => scene[field]).sort());
        expect(now.play_duration).toBe(scenes.reduce((total, scene) => total + scene.play_duration, 0));
      }
      expect((await client.ok('smart_resolve')).plan_id).toBeNull();

      await client.apply('undo');
      const undone = await stash.snapshot();
      // Stash 0.30 cannot take a cover away again.
      for (const [key, scene] of Object.entries(before.scenes)) scene.cover ??= undone.scenes[key]?.cover;
      expect(undone).toEqual(before);
    });
  });
});
