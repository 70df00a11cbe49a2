import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { connect } from '../../support/client.js';
import { curatedLibrary, phash, picture } from '../../support/library.js';
import { onRealStash, startStash } from '../../support/stash.js';
import { BOX, idsOf, P720, pair, setUp, TIMES, video } from './support.js';

const INTO_1 = { target_id: 1, source_ids: [2] };
const MARKER = ['Heron', 60, 75, 1, [2]];
const disagreeing = () =>
  pair(
    { title: 'Mine', date: '2021-01-01', rating: 40, tags: [1], stash_ids: [[BOX, 'a']] },
    { title: 'Theirs', date: '2020-01-01', rating: 80, tags: [2], code: 'C2' },
  );
const watched = () =>
  pair(
    { plays: TIMES.slice(0, 2), played: 100, markers: [['Own', 5, null, 1]] },
    { plays: TIMES.slice(2, 5), os: [TIMES[0], TIMES[0]], played: 50, markers: [MARKER] },
  );

describe('sync_scene', () => {
  it.each([
    [{}, { title: 'Mine', date: '2020-01-01', rating100: 80 }],
    [{ conflicts: 'target_wins' }, { title: 'Mine', date: '2021-01-01', rating100: 40 }],
    [{ conflicts: 'source_wins' }, { title: 'Theirs', date: '2020-01-01', rating100: 80 }],
    [
      { conflicts: 'manual', choices: { title: 'source', date: 'Target', rating: 2 } },
      { title: 'Theirs', date: '2021-01-01', rating100: 80 },
    ],
  ])('settles conflicts by %j, and leaves the source alone', async (args, wanted) => {
    const { stash, client } = await setUp(disagreeing());
    const source = await stash.scene(2);
    await client.ok('sync_scene', { ...INTO_1, ...args });
    const target = await stash.scene(1);
    expect(target).toMatchObject({ ...wanted, code: 'C2' });
    expect(idsOf(target.tags)).toEqual([1, 2]);
    expect(await stash.scene(2)).toEqual(source);
  });

  it('lists the conflicts that are still open, and writes nothing meanwhile', async () => {
    const { stash, client } = await setUp(disagreeing());
    const before = await stash.snapshot();
    const { data, text } = await client.call('sync_scene', {
      ...INTO_1,
      conflicts: 'manual',
      choices: { date: 'target' },
    });
    expect(data.open_conflicts).toEqual([
      {
        field: 'title',
        values: [
          { scene_id: '1', value: 'Mine' },
          { scene_id: '2', value: 'Theirs' },
        ],
      },
      {
        field: 'rating100',
        values: [
          { scene_id: '1', value: 40 },
          { scene_id: '2', value: 80 },
        ],
      },
    ]);
    expect(text).toContain('#1 has "Mine"; #2 has "Theirs"');
    expect(text).not.toContain('nothing to change');
    expect(await stash.snapshot()).toEqual(before);
  });

  it('copies only the named fields, and never the ignore tag', async () => {
    const { stash, client } = await setUp(pair({}, { title: 'T', tags: [1, 99], performers: [1], plays: [TIMES[0]] }));
    const { not_safe } = await client.ok('sync_scene', { ...INTO_1, fields: ['Tags'] });
    expect(await stash.scene(1)).toMatchObject({ title: '', tags: [{ id: '1' }], performers: [], play_count: 0 });
    expect(not_safe).toMatchObject([{ scene_id: '2', exceptions: ['ignore_tag', 'performers'] }]);
  });

  it('adds only new plays, the time watched since, and markers that the target lacks', async () => {
    const { stash, client } = await setUp(watched());
    await client.ok('sync_scene', INTO_1);
    expect(await stash.scene(1)).toMatchObject({ play_count: 5, o_counter: 2, play_duration: 150 });
    expect(await client.ok('sync_scene', INTO_1)).toMatchObject({ change_id: null });

    await stash.gql(
      `mutation{sceneAddPlay(id:2,times:["${TIMES[5]}"]){count} sceneSaveActivity(id:2,playDuration:30)}`,
    );
    await client.ok('sync_scene', INTO_1);
    const scene = await stash.scene(1);
    expect(scene).toMatchObject({ play_count: 6, o_counter: 2, play_duration: 180 });
    expect(scene.scene_markers.map(({ title }) => title)).toEqual(['Own', 'Heron']);
  });

  it.each([
    [{ played: 30 }, { played: 50 }, 80],
    [{ played: 100, plays: [TIMES[0]] }, { played: 40 }, 140],
    [{ played: 100 }, { played: 40, plays: [TIMES[0]] }, 140],
    [{ played: 10, plays: [TIMES[0]] }, { played: 90, plays: [TIMES[0]] }, 100],
    [{ played: 50, plays: [TIMES[0]] }, { played: 100, plays: TIMES.slice(0, 3) }, 150],
    // Copied before, by some other program.
    [{ played: 90, plays: TIMES.slice(0, 2) }, { played: 40, plays: [TIMES[0]] }, 90],
  ])(
    'adds up the play time of %j and %j once, through two syncs and a merge',
    { tags: ['slow'] },
    async (own, other, total) => {
      const { stash, client } = await setUp(pair(own, { ...other, title: 'Something to copy' }));
      for (const tool of ['sync_scene', 'sync_scene', 'smart_resolve']) {
        await client.apply(tool, tool === 'sync_scene' ? INTO_1 : {});
        expect((await stash.scene(1)).play_duration).toBe(total);
      }
      expect(await stash.scene(2)).toBeNull();
    },
  );

  it('counts each second once, whatever is watched, synced, undone and merged in turn', {
    tags: ['slow', 'once'],
  }, async () => {
    const files = [{}, P720, { width: 640, height: 360 }].map((facts, index) => [video(`${index}.mp4`, facts)]);
    const library = files.map((own, index) => ({ id: index + 1, files: own, played: 100 }));
    const stash = await startStash({ library });
    const scene = fc.integer({ min: 1, max: 3 });
    const event = fc.record({ a: scene, b: scene, seconds: fc.integer({ min: 1, max: 900 }), undo: fc.boolean() });
    for (const events of fc.sample(fc.array(event, { minLength: 8, maxLength: 8 }), { seed: 7, numRuns: 6 })) {
      await stash.reset(library);
      const fresh = await connect(stash, { mode: 'full_access' });
      for (const { a, b, seconds, undo } of events) {
        await stash.gql(`mutation{sceneSaveActivity(id:${b},playDuration:${seconds})}`);
        if (a === b) continue;
        await fresh.ok('sync_scene', { target_id: a, source_ids: [b] });
        if (undo) await fresh.ok('undo');
      }
      await fresh.apply('smart_resolve', { scene_ids: [2, 3] });
      await fresh.ok('undo');
      await fresh.apply('smart_resolve', {});
      expect((await stash.scene(1)).play_duration).toBe(events.reduce((total, { seconds }) => total + seconds, 300));
    }
  });

  it('takes two sources with one history for one viewing', async () => {
    const watchedOnce = { plays: [TIMES[0]], played: 100 };
    const { stash, client } = await setUp([
      ...pair({}, watchedOnce),
      { id: 3, files: [video('c.mp4')], ...watchedOnce },
    ]);
    for (const _ of [1, 2]) await client.ok('sync_scene', { target_id: 1, source_ids: [2, 3] });
    expect(await stash.scene(1)).toMatchObject({ play_count: 1, play_duration: 100 });
  });

  it('says that play time moves where no play does', async () => {
    const { client } = await setUp(pair({ played: 100 }, { played: 40 }));
    expect((await client.call('sync_scene', INTO_1)).text).toContain('#1 gets: play time');
  });

  it('lists all that a deleted source holds and that was not copied', async () => {
    const held = { title: 'Same', details: 'Precious', studio: 1, tags: [1, 99], urls: ['https://a.example/'] };
    const history = { plays: TIMES.slice(0, 2), os: [TIMES[0]], played: 40, markers: [MARKER] };
    const { client } = await setUp(pair({ title: 'Same', plays: [TIMES[0]] }, { ...held, ...history }));
    const { data, text } = await client.call('sync_scene', {
      ...INTO_1,
      fields: ['tags'],
      then_delete_sources: true,
      disable_protections: ['o_count', 'ignore_tag'],
    });
    expect(data.deleted).toEqual(['2']);
    expect(Object.fromEntries(data.dropped.map(({ field, value }) => [field, value]))).toEqual({
      tags: ['99'],
      urls: ['https://a.example/'],
      details: 'Precious',
      studio: { id: '1', name: 'studios 1' },
      play_history: [TIMES[1]],
      o_history: [TIMES[0]],
      markers: ['1'],
      play_duration: 40,
    });
    expect(text).toContain(
      '1 tag, 1 URL, details "Precious", studio "studios 1", 1 play, 1 O, 1 marker and play time 0:40',
    );
  });

  it('names the keeper as the short clip when it is', async () => {
    const { client } = await setUp(pair({ file: { duration: 100 } }));
    expect((await client.call('sync_scene', INTO_1)).text).toContain('A clip as short as the keeper (1:40)');
  });

  it.each([['1'], ['2']])(
    'doubles nothing when the pair is merged into %s later, after a restart',
    { tags: ['slow'] },
    async (keeper) => {
      const { stash, client } = await setUp(watched());
      const original = await stash.snapshot();
      await client.ok('sync_scene', INTO_1);
      const synced = await stash.snapshot();
      // The source comes back under another id.
      await client.ok('delete_scene', { scene_ids: [2], disable_protections: ['o_count'] });
      const { id } = (await client.ok('undo')).created.find(({ type }) => type === 'scene');
      const survivor = keeper === '1' ? '1' : id;

      const later = await connect(stash, { mode: 'full_access', dataFolder: client.dataFolder });
      await later.apply('smart_resolve', { keep: [survivor], accept: [survivor] });
      const scene = await stash.scene(survivor);
      expect(scene).toMatchObject({ play_count: 5, o_counter: 2, play_duration: 150 });
      expect(scene.scene_markers.map(({ title }) => title)).toEqual(['Own', 'Heron']);
      await later.ok('undo');
      expect(await stash.snapshot()).toEqual(synced);
      await later.ok('undo');
      expect(await stash.snapshot()).toEqual(original);
    },
  );

  it('doubles nothing when the target has been merged into a third scene meanwhile', async () => {
    const { stash, client } = await setUp([
      ...watched(),
      { id: 3, files: [video('4k.mp4', { width: 3840, height: 2160 })] },
    ]);
    await client.ok('sync_scene', INTO_1);
    for (const id of [1, 2]) await client.apply('smart_resolve', { scene_ids: [id, 3], accept: [3] });
    const scene = await stash.scene(3);
    expect([scene.play_count, scene.o_counter, scene.play_duration, scene.scene_markers.length]).toEqual([
      5, 2, 150, 2,
    ]);
  });

  it('deletes just the sources that are safe by then, in the same undoable change', async () => {
    const { stash, client } = await setUp([
      ...pair({}, { performers: [1], markers: [MARKER] }),
      { id: 3, os: [TIMES[0]], files: [video('c.mp4', P720)] },
      { id: 4, files: [video('d.mp4', { phash: phash(2) })] },
    ]);
    const before = await stash.snapshot();
    const { data, text } = await client.call('sync_scene', {
      target_id: 1,
      source_ids: [2, 3, 4],
      then_delete_sources: true,
    });
    expect(data).toMatchObject({
      applied: 1,
      deleted: ['2'],
      not_safe: [{ exceptions: ['o_count'] }, { holds: ['weak_match'] }],
    });
    expect(text).toContain('Scan');
    expect(Object.keys((await stash.snapshot()).scenes)).toEqual(['films/best.mp4', 'c.mp4', 'd.mp4']);
    expect(stash.disk.list()).toHaveLength(4);
    await client.ok('undo');
    expect(await stash.snapshot()).toEqual(before);
  });

  it('judges the sources again on what Stash holds once the plan has run', async () => {
    const { stash, client } = await setUp(pair({}, { performers: [1] }), { mode: 'cautious' });
    const { data } = await client.call('sync_scene', INTO_1);
    expect(data.safe_to_delete).toEqual(['2']);
    stash.disk.remove('films/best.mp4');
    const outcome = await client.ok('apply_plan', { plan_id: data.plan_id });
    expect(outcome).toMatchObject({ safe_to_delete: [], not_safe: [{ holds: ['file_missing'] }] });
  });

  it('writes nothing when a source has changed since the plan', async () => {
    const { stash, client } = await setUp(pair({}, { title: 'Old' }), { mode: 'cautious' });
    const { plan_id } = (await client.call('sync_scene', INTO_1)).data;
    await stash.gql('mutation{sceneUpdate(input:{id:2,title:"New"}){id}}');
    expect((await client.call('apply_plan', { plan_id })).error.code).toBe('stale_plan');
    expect((await stash.scene(1)).title).toBe('');
  });

  it('unites custom fields by key', async () => {
    const library = pair({ custom_fields: { a: 1, b: 1 } }, { custom_fields: { b: 2, c: 2 } });
    const { stash, client } = await setUp(library, { version: '0.31' });
    await client.ok('sync_scene', { ...INTO_1, conflicts: 'source_wins' });
    expect((await stash.scene(1)).custom_fields).toEqual({ a: 1, b: 2, c: 2 });
  });

  it.each([
    [{ source_ids: [1, 2] }, 'both the target and a source'],
    [{ source_ids: [9] }, 'no scene with id 9'],
    [{ fields: ['preformers'] }, 'performers'],
    [{ fields: [] }, 'names no field'],
    [{ choices: { title: 7 } }, 'names none of these scenes'],
    [{ choices: { markers: 'source' } }, 'nothing to choose'],
  ])('refuses %j', async (args, words) => {
    const { client } = await setUp(disagreeing());
    const { status, text } = await client.call('sync_scene', { ...INTO_1, ...args });
    expect([status, text]).toEqual(['error', expect.stringContaining(words)]);
  });

  it('has nothing to do the second time, on generated libraries', {
    tags: ['slow', 'once'],
    timeout: 120_000,
  }, async () => {
    const stash = await startStash({ library: [] });
    const modes = fc.constantFrom('smart', 'target_wins', 'source_wins');
    const property = fc.asyncProperty(fc.integer(), modes, async (seed, conflicts) => {
      const library = curatedLibrary(seed, 3);
      await stash.reset(library);
      const client = await connect(stash, { mode: 'full_access' });
      const before = await stash.snapshot({ covers: false });
      const [target_id, ...source_ids] = library.duplicates[0];
      expect(await client.ok('sync_scene', { target_id, source_ids, conflicts })).toMatchObject({ applied: 1 });
      expect(await client.ok('sync_scene', { target_id, source_ids, conflicts })).toMatchObject({
        change_id: null,
        carried: [],
      });
      await client.ok('undo');
      expect(await stash.snapshot({ covers: false })).toEqual(before);
    });
    await fc.assert(property, { seed: 1, numRuns: onRealStash ? 6 : 15, endOnFailure: true });
  });
});

describe('diff_scenes', () => {
  it('shows what is added, removed and changed, the files, and the keeper', async () => {
    const { client } = await setUp(
      pair(
        { title: 'Mine', code: 'C1', tags: [1, 2], markers: [MARKER], cover: picture(1) },
        { title: 'Theirs', director: 'Crew', tags: [2, 3], markers: [MARKER], cover: picture(1) },
      ),
      { mode: 'read_only' },
    );
    const { data, text } = await client.call('diff_scenes', { scene_ids: [1, 2] });
    expect(data.differences).toEqual([
      {
        field: 'tags',
        scene_id: '2',
        change: 'changed',
        added: [{ id: '3', name: 'tags 3' }],
        removed: [{ id: '1', name: 'tags 1' }],
      },
      { field: 'title', scene_id: '2', change: 'changed', before: 'Mine', after: 'Theirs' },
      { field: 'code', scene_id: '2', change: 'removed', before: 'C1', after: null },
      { field: 'director', scene_id: '2', change: 'added', before: null, after: 'Crew' },
    ]);
    expect(data).toMatchObject({
      keeper_id: '1',
      decided_by: 'resolution',
      files: [{ height: 1080 }, { height: 720 }],
    });
    expect(text).toContain('old/spare.mp4", 1280×720');
  });

  it('pages through long lists without losing an entry', async () => {
    const tags = Array.from({ length: 400 }, (_, index) => `A tag with a long name, number ${index}`);
    const { client } = await setUp(pair({}, { tags }));
    const seen = [];
    let cursor: string | undefined;
    do {
      const page = await client.ok('diff_scenes', { scene_ids: [1, 2], cursor });
      seen.push(...page.differences.flatMap(({ added }) => added.map(({ name }) => name)));
      cursor = page.next_cursor;
    } while (cursor);
    expect(seen).toEqual(tags);
  });
});
