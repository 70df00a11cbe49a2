import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openReview, textOf } from '../../review/support.js';
import { connect, tempFolder } from '../../support/client.js';
import { pairs } from '../../support/pairs.js';
import { runProgram } from '../../support/program.js';
import { type SceneFixture, startStash } from '../../support/stash.js';
import { withVisibleDisk } from '../../support/visible-disk.js';
import { playable, playableBytes, withPlainFiles } from './playable.js';

const OLD = 'old/harbour 1.mp4';
const UNSEEN = { stash: { path_map: { '/': '/nowhere' } } };

async function setUp(scenes: SceneFixture[], settings?: object) {
  const stash = await withVisibleDisk(await startStash({ library: playable(scenes) }));
  const client = await connect(stash, { mode: 'full_access', settings: settings ?? stash.settings });
  const state = async () => ({
    ...withPlainFiles(await stash.snapshot()),
    disk: stash.disk.list(),
    trash: stash.disk.trash(),
  });
  const erase = (id: number) => client.ok('delete_scene', { scene_ids: [id], delete_files: true });
  return { stash, client, state, erase, before: await state() };
}

async function purged(settings?: object, resolve = {}) {
  const all = await setUp(pairs(1), settings);
  const merge = await all.client.apply('smart_resolve', resolve);
  const merged = await all.state();
  const purge = await all.client.ok('purge_files', { change_id: merge.change_id });
  expect(all.stash.disk.list()).toEqual(['new/harbour 1.mp4']);
  return { ...all, merge, merged, purge, trashName: purge.files[0].trash_name };
}

describe('a purge', () => {
  test.each(['keeper', 'oldest'])(
    'its undo leaves the merge, and the next gives back the film (survivor: %s)',
    async (survivor) => {
      const { stash, client, state, before, merged, purge } = await purged(undefined, { survivor });
      expect(await client.ok('undo')).toMatchObject({
        undoes: [purge.change_id],
        problems: [],
        files: [{ outcome: 'restored' }],
      });
      expect(await state()).toEqual(merged);
      expect((await client.ok('list_changes')).totals).toMatchObject({ files_deleted: 0, trashed_bytes: 0 });
      const undo = await client.ok('undo');
      expect([undo.problems, await state()]).toEqual([[], before]);
      const id = survivor === 'keeper' ? undo.created[0].id : 1;
      expect(Buffer.from(await (await stash.get(`/scene/${id}/stream`)).arrayBuffer())).toEqual(playableBytes(OLD));
      await client.ok('undo', { change_id: undo.change_id });
      expect(await state()).toEqual(merged);
    },
  );

  test.each(['keeper', 'oldest'])(
    'undoing only the merge leaves the file in the trash, and later each scene gets its own (survivor: %s)',
    { tags: ['slow'] },
    async (survivor) => {
      const { stash, client, state, before, merge, purge, trashName } = await purged(undefined, { survivor });
      await client.ok('undo', { change_id: merge.change_id });
      expect(stash.disk.trash()).toEqual([trashName]);
      await client.ok('undo', { change_id: purge.change_id });
      expect(await state()).toEqual(before);
    },
  );

  test.each(['keeper', 'oldest'])(
    'each scene gets its own file though the merge was redone and undone while it lay in the trash (survivor: %s)',
    { tags: ['slow'] },
    async (survivor) => {
      const { client, state, before, merge, purge } = await purged(undefined, { survivor });
      let { change_id } = merge;
      for (let turn = 0; turn < 3; turn++) ({ change_id } = await client.ok('undo', { change_id }));
      await client.ok('undo', { change_id: purge.change_id });
      expect(await state()).toEqual(before);
    },
  );

  test.each(['keeper', 'oldest'])(
    'with an emptied trash the records come back, and can be merged again (survivor: %s)',
    { tags: ['slow'] },
    async (survivor) => {
      const { stash, client, state, merge, trashName } = await purged(undefined, { survivor });
      rmSync(join(stash.trash, trashName));
      const after = await state();
      const undo = await client.ok('undo');
      expect([undo.undoes.at(-1), undo.created.length]).toEqual([merge.change_id, 1]);
      await client.ok('undo', { change_id: undo.change_id });
      expect(await state()).toEqual(after);
    },
  );

  test.each([OLD, 'old/TRASH_NAME'])(
    'out of reach, the answer names the file, and the same undo finds it at %s',
    { tags: ['slow'] },
    async (place) => {
      const { stash, client, state, merged, trashName } = await purged(UNSEEN);
      const { data, error, text } = await client.call('undo');
      expect([error.code, stash.disk.trash()]).toEqual(['file_in_trash', [trashName]]);
      expect(data.files).toMatchObject([{ path: `${stash.root}/${OLD}`, trash_name: trashName, outcome: 'in_trash' }]);
      expect(text).toContain(trashName);
      renameSync(join(stash.trash, trashName), join(stash.library, place.replace('TRASH_NAME', trashName)));
      await client.ok('undo');
      expect(await state()).toEqual(merged);
    },
  );

  test('the spare waits for its deleted scene, though a scan has made a blank one of the keeper', {
    tags: ['slow'],
  }, async () => {
    const { stash, client, state, merged, purge } = await purged();
    const deletion = await client.ok('delete_scene', { scene_ids: [2] });
    await stash.scan();
    const early = await client.call('undo', { change_id: purge.change_id });
    expect([early.text, stash.disk.trash().length]).toEqual([
      expect.stringContaining('Undo the change that removed'),
      1,
    ]);
    for (const { change_id } of [deletion, purge]) await client.ok('undo', { change_id });
    expect(await state()).toEqual(merged);
  });

  test('a file that was dragged from the trash to another folder, and scanned there, goes to its scene', {
    tags: ['slow'],
  }, async () => {
    const { stash, client, purge, trashName } = await purged();
    expect(purge).toMatchObject({ freed_bytes: playableBytes(OLD).length, trashed_bytes: playableBytes(OLD).length });
    mkdirSync(join(stash.library, 'found'));
    renameSync(join(stash.trash, trashName), join(stash.library, 'found', trashName));
    await stash.scan();
    expect(await client.ok('undo')).toMatchObject({ undoes: [purge.change_id], problems: [] });
    const paths = ['new/harbour 1.mp4', 'found/harbour 1.mp4'];
    expect((await stash.scene(2)).files.map(({ path }) => path)).toEqual(paths.map((path) => `${stash.root}/${path}`));
    expect(Object.keys((await stash.snapshot()).scenes)).toHaveLength(1);
  });

  test('a file that was put in the wrong place can still be given back later', { tags: ['slow'] }, async () => {
    const { stash, client, state, before, purge, trashName } = await purged(UNSEEN);
    await client.call('undo');
    renameSync(join(stash.trash, trashName), join(stash.library, 'astray.bin'));
    await client.ok('undo');
    renameSync(join(stash.library, 'astray.bin'), join(stash.library, OLD));
    await client.ok('undo', { change_id: purge.change_id });
    expect(await state()).toEqual(before);
  });

  test('a file that turns up after the undo found it gone goes to its own scene', { tags: ['slow'] }, async () => {
    const { stash, client, state, before, purge, trashName } = await purged();
    rmSync(join(stash.trash, trashName));
    await client.ok('undo');
    writeFileSync(join(stash.library, OLD), playableBytes(OLD));
    await client.ok('undo', { change_id: purge.change_id });
    expect(await state()).toEqual(before);
  });

  test('the spare comes back to a folder whose keeper has been lost, but not to an unplugged disk', {
    tags: ['slow'],
  }, async () => {
    const files = ['usb/a.mp4', 'usb/b.mp4'].map((path) => ({ path, oshash: 'aa' }));
    const { stash, client } = await setUp([{ files }]);
    const { change_id } = await client.ok('purge_files', { scene_ids: [1] });
    const [folder, unplugged] = [join(stash.library, 'usb'), join(stash.library, 'unplugged')];
    rmSync(join(folder, 'a.mp4'));
    renameSync(folder, unplugged);
    mkdirSync(folder);
    expect((await client.call('undo')).error.message).toContain('unplugged');
    rmSync(folder, { recursive: true });
    renameSync(unplugged, folder);
    await client.ok('undo', { change_id });
    expect((await stash.scene(1)).files.map(({ path }) => path)).toContain(`${stash.root}/usb/b.mp4`);
    expect([stash.disk.list(), stash.disk.trash()]).toEqual([['usb/b.mp4'], []]);
  });

  test('another file at the old path is not overwritten', async () => {
    const { stash, client, state, merged, trashName } = await purged();
    writeFileSync(join(stash.library, OLD), 'mine');
    expect((await client.call('undo')).error.code).toBe('name_taken');
    expect([readFileSync(join(stash.library, OLD), 'utf8'), stash.disk.trash()]).toEqual(['mine', [trashName]]);
    rmSync(join(stash.library, OLD));
    await client.ok('undo');
    expect(await state()).toEqual(merged);
  });

  test.each(['library', 'trash'])(
    'a path_map that puts the %s in the wrong folder moves and undoes nothing',
    { tags: ['slow'] },
    async (wrong) => {
      const { stash, client, state } = await purged();
      const [elsewhere, after] = [tempFolder(), await state()];
      mkdirSync(join(elsewhere, 'old'));
      const path_map = {
        [stash.root]: stash.library,
        [join(stash.root, '../trash')]: stash.trash,
        [join(stash.root, '..', wrong)]: elsewhere,
      };
      const misled = await connect(stash, {
        mode: 'full_access',
        dataFolder: client.dataFolder,
        settings: { stash: { path_map } },
      });
      expect((await misled.call('undo')).error.message).toContain('path_map');
      expect(await state()).toEqual(after);
    },
  );
});

describe('a deleted scene', () => {
  const film = (path: string, more = {}): SceneFixture => ({
    plays: ['2023-01-01T10:00:00Z'],
    markers: [['Gulls', 10, 25, 3, [1]]],
    files: [{ path, phash: 'c3a5c3a5c3a5c3a5', ...more }],
  });

  test('it comes back with its file and funscript, though Clean has run and its folder is gone', async () => {
    const { stash, client, state, erase, before } = await setUp([
      film('a/b/video.mp4', { interactive: true }),
      film('c.mp4'),
    ]);
    await erase(1);
    rmSync(join(stash.library, 'a'), { recursive: true });
    await stash.gql('mutation{metadataClean(input:{dryRun:false})}');
    await stash.scan();
    expect((await client.ok('undo')).problems).toEqual([]);
    expect(await state()).toEqual(before);
  });

  test('of two files of one name, trash_name and the undo each take the right one', { tags: ['slow'] }, async () => {
    const { stash, client, state, erase, before } = await setUp([film('a/video.mp4'), film('b/video.mp4')]);
    const [first, second] = [await erase(1), await erase(2)];
    expect(readFileSync(join(stash.trash, second.files[0].trash_name))).toEqual(playableBytes('b/video.mp4'));
    for (const { change_id } of [second, first]) await client.ok('undo', { change_id });
    expect(await state()).toEqual(before);
  });

  describe('beside a file that differs only between the ends, which an oshash covers', () => {
    const withMiddle = (middle: number) =>
      Buffer.concat([playableBytes('ends'), Buffer.alloc(70_000), Buffer.from([middle]), Buffer.alloc(70_000)]);
    async function twoDownloads() {
      const all = await setUp([]);
      const library = ['a', 'b'].map((folder, index) => film(`${folder}/video.mp4`, { bytes: withMiddle(index) }));
      await all.stash.reset(library);
      // The first attempt finds that they are no byte copies, and keeps both.
      await all.client.call('delete_scene', { scene_ids: [1], delete_files: true });
      return { ...all, path: join(all.stash.library, 'b/video.mp4') };
    }

    test('in the trash, its own comes back', { tags: ['slow'] }, async () => {
      const { client, erase, path } = await twoDownloads();
      for (const id of [1, 2]) await erase(id);
      await client.ok('undo');
      expect(readFileSync(path).equals(withMiddle(1))).toBe(true);
    });

    test('at its old path, it is not called restored', { tags: ['slow'] }, async () => {
      const { client, erase, path } = await twoDownloads();
      await erase(2);
      writeFileSync(path, withMiddle(0));
      expect(await client.ok('undo')).toMatchObject({
        files: [{ outcome: 'in_trash' }],
        problems: [{ code: 'name_taken' }],
      });
      writeFileSync(path, withMiddle(1));
      expect((await client.ok('undo')).files).toMatchObject([{ outcome: 'restored' }]);
    });
  });

  test.each([true, false])(
    'a file that was only unplugged comes back to it, though Stash has forgotten it (delete_files: %s)',
    { tags: ['slow'] },
    async (delete_files) => {
      const { stash, client, state, before } = await setUp([film('usb/a.mp4'), film('b.mp4')]);
      stash.disk.remove('usb/a.mp4');
      await client.ok('delete_scene', { scene_ids: [1], delete_files });
      await stash.gql('mutation{metadataClean(input:{dryRun:false})}');
      await stash.scan();
      stash.disk.restore('usb/a.mp4');
      if (!delete_files) await stash.scan();
      expect((await client.ok('undo')).problems).toEqual([]);
      expect(await state()).toEqual(before);
    },
  );

  test.each(['trash', 'library'] as const)(
    'undone without its file, it gets that once it turns up in the %s',
    { tags: ['slow'] },
    async (place) => {
      const { stash, client, state, erase, before } = await setUp([film('a.mp4')]);
      const { change_id } = await erase(1);
      rmSync(join(stash.trash, 'a.mp4'));
      await client.ok('undo');
      expect((await client.call('undo', { change_id })).error.code).toBe('nothing_to_undo');
      writeFileSync(join(stash[place], 'a.mp4'), playableBytes('a.mp4'));
      expect((await client.ok('undo', { change_id })).problems).toEqual([]);
      expect(await state()).toEqual(before);
      expect((await client.call('undo', { change_id })).error.code).toBe('nothing_to_undo');
    },
  );

  test('it takes its file where that was dragged from the trash, and scanned', { tags: ['slow'] }, async () => {
    const { stash, client, erase } = await setUp(pairs(1));
    await erase(1);
    renameSync(join(stash.trash, 'harbour 1.mp4'), join(stash.library, 'harbour 1.mp4'));
    await stash.scan();
    const { created, problems } = await client.ok('undo');
    const scene = await stash.scene(created[0].id);
    expect([problems, scene.title, scene.files[0].path]).toEqual([[], 'Harbour 1', `${stash.root}/harbour 1.mp4`]);
  });

  test('it does not take a byte copy of its name that had a blank scene before', { tags: ['slow'] }, async () => {
    const [film] = playable(pairs(1));
    const twin = { created_at: '2020-01-01T00:00:00Z', files: [{ ...film.files[0], path: 'inbox/harbour 1.mp4' }] };
    const stash = await withVisibleDisk(await startStash({ library: [film, twin] }));
    const client = await connect(stash, { mode: 'full_access', settings: stash.settings });
    await client.ok('delete_scene', { scene_ids: [1], delete_files: true });
    rmSync(join(stash.trash, 'harbour 1.mp4'));
    const { created } = await client.ok('undo');
    expect([(await stash.scene(created[0].id)).files, (await stash.scene(2)).files.length]).toEqual([[], 1]);
  });

  test('it has its captions again, and a funscript that has not come along is named', { tags: ['slow'] }, async () => {
    const { stash, client, erase } = await setUp([film('a.mp4', { interactive: true, captions: ['en'] })]);
    await erase(1);
    rmSync(join(stash.trash, 'a.funscript'));
    const { created, problems } = await client.ok('undo');
    expect(problems).toMatchObject([{ outcome: 'inexact', reason: expect.stringContaining('funscript') }]);
    const { findScene } = await stash.gql(`{findScene(id:${created[0].id}){captions{language_code}}}`);
    expect(findScene.captions).toEqual([{ language_code: 'en' }]);
  });

  test('out of reach, a name that Stash had to change is not guessed', { tags: ['slow'] }, async () => {
    const { erase } = await setUp([film('a/video.mp4'), film('b/video.mp4')], UNSEEN);
    const names = [await erase(1), await erase(2)].map(({ files }) => files[0].trash_name);
    expect(names).toEqual(['video.mp4', undefined]);
  });

  test('a byte copy goes to its own scene, and an older move follows its new id', { tags: ['slow'] }, async () => {
    const { client, state, before } = await setUp([film('a.mp4', { oshash: 'aa' }), film('b.mp4', { oshash: 'aa' })]);
    await client.ok('move_files', { scene_ids: [1], template: 'far/' });
    await client.ok('delete_scene', { scene_ids: [1], keeper_id: 2, delete_files: true });
    for (const _ of [1, 2]) expect((await client.ok('undo')).problems).toEqual([]);
    expect(await state()).toEqual(before);
  });

  test('out of reach, its values come back at once, and its file with the same undo', { tags: ['slow'] }, async () => {
    const { stash, client, state, erase, before } = await setUp([film('a.mp4')], UNSEEN);
    expect((await erase(1)).files[0].trash_name).toBe('a.mp4');
    const { created, problems } = await client.ok('undo');
    expect([problems[0].code, (await stash.scene(created[0].id)).play_count]).toEqual(['file_in_trash', 1]);
    renameSync(join(stash.trash, 'a.mp4'), join(stash.library, 'a.mp4'));
    await stash.scan();
    expect((await client.ok('undo')).problems).toEqual([]);
    expect(await state()).toEqual(before);
  });
});

test('the review page names the file to move where it cannot reach the trash, and brings it back where it can', {
  tags: ['slow'],
}, async () => {
  const { stash, client, state, merged, trashName } = await purged();
  const undoOnPage = async (settings: object) => {
    const page = await openReview(stash, { settings, dataFolder: client.dataFolder });
    const row = (await page.get('history')).split('<li>').find((each) => each.includes('Bring the files back'));
    const preview = await page.press(row, 'undo');
    expect(textOf(preview)).toContain('Bring a file back');
    return textOf(await page.press(preview, 'apply'));
  };
  expect(await undoOnPage(UNSEEN)).toContain(`move ${trashName} to ${stash.root}/${OLD}`);
  expect(await undoOnPage(stash.settings)).toContain('Back in Stash');
  expect(await state()).toEqual(merged);
});

test('doctor says whether an undo can bring files back', { tags: ['slow'] }, async () => {
  const { stash } = await setUp(pairs(1));
  const lineWith = async (settings: object) =>
    /^.* restore .*$/m.exec((await runProgram(['doctor'], { stash, settings })).stdout)?.[0];
  expect(await lineWith(stash.settings)).toMatch(/^ok/);
  expect(await lineWith(UNSEEN)).toMatch(/^warn.*cannot reach/);
});
