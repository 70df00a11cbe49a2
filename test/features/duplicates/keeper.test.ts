import { describe, expect, it } from 'vitest';
import { isUnder } from '../../../src/features/duplicates/copies/paths.js';
import { dayOf } from '../../../src/features/duplicates/judge/dates.js';
import { keeperRules } from '../../../src/features/duplicates/judge/rules.js';
import { phash } from '../../support/library.js';
import { describeShared } from '../../support/shared.js';
import { allGroups, BOX, firstGroup, GB, P720, pair, setUp, TIMES, video } from './support.js';

describeShared("the SmartResolve plugin's answers", 'keeper-cases.jsonl', (text) => {
  it('are ours, in all 300 groups', { tags: ['slow'], timeout: 120_000 }, async () => {
    const cases = text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    // One library holds them all, each case with ids, folders and a phash of its own.
    const idIn = (index: number, id: string | number) => index * 10_000 + Number(id);
    const library = cases.flatMap(({ scenes }, index) =>
      scenes.map((scene) => ({
        ...scene,
        id: idIn(index, scene.id),
        files: scene.files.map((file, place) => ({
          ...file,
          path: `case ${index}/${file.path}`,
          phash: place === 0 ? phash(index) : null,
        })),
      })),
    );
    const { client } = await setUp(library);
    const { groups } = await allGroups(client, { duration_diff: -1 });
    expect([cases.length, groups.length]).toEqual([300, 300]);

    const worth = ({ codec, size }) => size * ({ hevc: 1.5, vp9: 1.5, av1: 2 }[codec] ?? 1);
    for (const group of groups) {
      const index = Math.floor(Number(group.keeper_id) / 10_000);
      const { scenes, expect: wanted } = cases[index];
      // The plugin knows no holds. These are the three that the cases can raise.
      const [kept] = scenes.find(({ id }) => String(id) === wanted.keeper_id).files;
      const lost = scenes.filter(({ id }) => String(id) !== wanted.keeper_id).map(({ files }) => files);
      const holds = [
        lost.some(([file]) => worth(file) > 4 * worth(kept)) && 'quality_gap',
        lost.some(([file]) => file.width > file.height !== kept.width > kept.height) && 'shape_gap',
        lost.some((files) => files.length > 1) && 'unmatched_file',
      ].filter(Boolean);
      const losers = Object.entries(wanted.losers).map(([id, loser]) => ({
        ...loser,
        scene_id: String(idIn(index, id)),
        mark_for_deletion: loser.mark_for_deletion && holds.length === 0,
      }));
      expect(group, `case ${index}`).toMatchObject({
        keeper_id: String(idIn(index, wanted.keeper_id)),
        decided_by: wanted.decided_by,
        holds,
        losers,
      });
    }
  });
});

/** Scene 2 would lose on its id alone. */
const twins = (first = {}, second = {}) =>
  pair(first, { ...second, file: { width: 1920, height: 1080, ...second.file } });

describe("where the plugin's code departs from its manual, and at each tolerance", () => {
  it.each([
    ['a higher frame rate wins', { file: { fps: 30 } }, { file: { fps: 60 } }, '2', 'framerate'],
    ['29.97 ties 30', { file: { fps: 29.97 } }, { file: { fps: 30 } }, '1', 'scene_id'],
    ['VP9 has no tier', { file: { codec: 'mpeg4' } }, { file: { codec: 'vp9' } }, '1', 'scene_id'],
    ['h264 beats VP9', { file: { codec: 'vp9' } }, { file: { codec: 'h264' } }, '2', 'codec'],
    ['two days tie', { date: '2020-06-03' }, { date: '2020-06-01' }, '1', 'scene_id'],
    ['three days do not', { date: '2020-06-04' }, { date: '2020-06-01' }, '2', 'date'],
    ['a year is its last day', { date: '2020' }, { date: '2020-12-01' }, '2', 'date'],
    ['1% more bytes tie', { file: { size: 1.01 * GB } }, {}, '1', 'scene_id'],
    ['one more does not', { file: { size: 1.01 * GB + 1 } }, {}, '2', 'size'],
    ['1 MiB ties for small files', { file: { size: 5e6 + 2 ** 20 } }, { file: { size: 5e6 } }, '1', 'scene_id'],
    ['an unknown size of picture is 0', { file: { width: 0, height: 0 } }, {}, '2', 'resolution'],
  ])('%s', async (_name, first, second, keeper_id, decided_by) => {
    expect(await firstGroup(twins(first, second))).toMatchObject({ keeper_id, decided_by });
  });

  it.each([
    ['performers', { performers: [1, 2] }, { performers: [3] }, ['performers']],
    ['groups', { groups: [[1, 1]] }, { groups: [[2, 1]] }, ['groups']],
    ['a null index', { groups: [[1, 1]] }, { groups: [[1, null]] }, ['groups']],
    ['tags', { tags: [1, 2, 3] }, { tags: [4, 5] }, ['tags']],
    ['one tag', { tags: [1] }, { tags: [4] }, []],
    ['tags, with a stash id', {}, { tags: [4, 5], stash_ids: [[BOX, 'a']] }, []],
    ['the ignore tag in capitals', {}, { tags: ['IGNORE:smart resolve'] }, ['ignore_tag']],
    ['a date one day earlier', { date: '2020-06-02' }, { date: '2020-06-01' }, ['older_date']],
  ])('protections compare sets, not counts: %s', async (_name, keeper, loser, exceptions) => {
    expect((await firstGroup(pair(keeper, loser))).losers[0].exceptions).toEqual(exceptions);
  });

  it('measures a tolerance from the best survivor', async () => {
    const scenes = [1984, 1992, 2008].map((width, at) => ({ id: at + 1, files: [video(`${at}.mp4`, { width })] }));
    const group = await firstGroup(scenes);
    expect(group.keeper_id).toBe('2');
    expect(group.losers.map(({ lost_on }) => lost_on)).toEqual(['resolution', 'scene_id']);
  });

  it('judges a scene by its best matched file, never by one that shows something else', async () => {
    const other = video('other.mp4', { width: 3840, height: 2160 }, 2);
    const [keeper, loser] = pair();
    expect((await firstGroup([keeper, { ...loser, files: [other, ...loser.files] }])).keeper_id).toBe('1');
    const better = video('4k.mp4', { width: 3840, height: 2160 });
    expect((await firstGroup([keeper, { ...loser, files: [...loser.files, better] }])).keeper_id).toBe('2');
  });

  it('puts an invalid date last', () => {
    for (const date of ['2021-02-30', '2021-13', '0001-01-01', 'soon', '']) expect(dayOf(date)).toBe(dayOf(null));
    expect(dayOf('2020-02')).toBe(dayOf('2020-02-29'));
    expect(dayOf(null)).toBe(dayOf('2999-12-31'));
  });
});

describe("the user's preferences", () => {
  const three = [
    { id: 1, files: [video('tv/hevc.mkv', { codec: 'hevc', size: 0.7 * GB })] },
    { id: 2, files: [video('films/h264.mp4', { size: 1.8 * GB })] },
    { id: 3, files: [video('films2/small.mp4', { ...P720, size: 0.5 * GB })] },
  ];

  it.each([
    [{}, '1', 'codec', 'Keep #1 (hevc). #2 is h264. #3 is 1280×720 (#1: 1920×1080).'],
    [{ codec_order: ['H.264', 'x265'] }, '2', 'codec', 'Keep #2 (h264).'],
    [{ rule_order: ['Size'] }, '3', 'size', 'Keep #3 (only 500 MB). #1 takes 700 MB.'],
    [{ disable_rules: ['resolution', 'codec'] }, '3', 'size', 'Keep #3'],
    [{ keep: [3] }, '3', 'keep', 'Keep #3 (your choice).'],
    [{ prefer_paths: ['films'] }, '2', 'prefer_paths', '#3 is in a less preferred folder.'],
    [{ prefer_paths: ['films2', 'films'] }, '3', 'prefer_paths', 'Keep #3 (in a preferred folder).'],
    [{ disposable_paths: ['tv', 'films/'] }, '3', 'disposable_paths', '#1 is in a disposable folder.'],
  ])('%j', async (args, keeper_id, decided_by, words) => {
    const group = await firstGroup(three, args);
    expect(group).toMatchObject({ keeper_id, decided_by });
    expect(group.explanation).toContain(words);
  });

  it('take standing values from the config, which a call overrides but cannot unprotect', async () => {
    const resolve = { codec_order: ['h264'], protect_paths: ['films2'] };
    const { client } = await setUp(three, { settings: { resolve } });
    expect((await client.ok('smart_resolve')).groups[0].keeper_id).toBe('2');
    const { groups } = await client.ok('smart_resolve', { codec_order: ['hevc'], protect_paths: [] });
    expect(groups[0]).toMatchObject({ keeper_id: '1', holds: ['protected_path'] });
  });

  it('blame the config for a rule that it misspells', async () => {
    const { client } = await setUp(three, { settings: { resolve: { rule_order: ['sise'] } } });
    expect((await client.call('diff_scenes', { scene_ids: [1, 2] })).error.message).toMatch(
      /config's resolve.*Nearest: size/,
    );
  });

  it('switch a protection off', async () => {
    const library = pair({}, { os: [TIMES[0]] });
    expect(await firstGroup(library)).toMatchObject({ verdict: 'review', losers: [{ mark_parent_for_sync: false }] });
    expect((await firstGroup(library, { disable_protections: ['o_count'] })).verdict).toBe('safe');
  });

  it('say so when a folder matches no file', async () => {
    const { client } = await setUp(three);
    expect((await client.ok('smart_resolve', { protect_paths: ['/flims'] })).warnings.join()).toContain('"/flims"');
  });

  it('run an added rule just before scene_id, unless rule_order places it', async () => {
    const { client } = await setUp([
      ...twins({}, { rating: 80 }),
      { id: 3, rating: 80, files: [video('c.mp4', P720)] },
    ]);
    const survivors = (copies) => copies.filter(({ scene }) => scene.rating100);
    client.services.use(keeperRules).add({ name: 'rated', survivors });
    const lostOn = async (args) =>
      (await client.ok('smart_resolve', args)).groups[0].losers.map(({ lost_on }) => lost_on);
    expect((await client.ok('smart_resolve')).groups[0]).toMatchObject({ keeper_id: '2', decided_by: 'rated' });
    expect((await client.ok('smart_resolve', { rule_order: ['rated'] })).groups[0].decided_by).toBe('resolution');
    expect(await lostOn({ disable_rules: ['rated'] })).toEqual(['scene_id', 'resolution']);
  });

  it.each([
    [{ rule_order: ['resolutoin'] }, 'Nearest: resolution'],
    [{ disable_rules: ['scene_id'] }, 'cannot be switched off'],
    [{ keep: [1, 2] }, 'a group has one keeper'],
    [{ keep: [9] }, 'in none of the groups'],
    [{ accept: [9] }, 'in none of the groups'],
    [{ protect_paths: [' '] }, 'no empty entry'],
    [{ scene_ids: [1, 9] }, 'no scene with id 9'],
    [{ scene_ids: [1, 2], filter: { organized: true } }, 'nothing to filter'],
    [{ cursor: 'diff.3' }, 'not one of smart_resolve'],
  ])('are refused when they are %j', async (args, words) => {
    const { client } = await setUp(three);
    const { status, error } = await client.call('smart_resolve', args);
    expect([status, error.message]).toEqual(['error', expect.stringContaining(words)]);
  });
});

describe('a folder', () => {
  it.each([
    ['/media/films/a.mp4', '/media/films', true],
    ['/media/films/a.mp4', '/media/films/', true],
    ['/media/films/a.mp4', '/media//films/*', true],
    ['/media/films/a.mp4', '/media/tv/../films', true],
    ['/media/films/a.mp4', 'films', true],
    ['/media/films/a.mp4', '/', true],
    ['/media/films2/a.mp4', '/media/films', false],
    ['/media/old films/a.mp4', 'films', false],
    ['/mnt/media/films/a.mp4', '/media', false],
    ['/media/Films/a.mp4', '/media/films', false],
    ['/media/Fjo\u0308rd/a.mp4', '/media/Fj\u00f6rd', true],
    ['D:\\Films\\Sea\\a.mp4', 'd:/films', true],
    ['D:\\Films\\Sea\\a.mp4', '"D:\\Films\\Sea\\"', true],
    ['D:\\Films\\Sea\\a.mp4', 'D:', true],
    ['D:\\Films\\Sea\\a.mp4', 'films\\sea', true],
    ['D:\\Films2\\a.mp4', 'D:\\Films', false],
    ['E:\\Films\\a.mp4', 'D:\\Films', false],
    ['\\\\nas\\Share\\a.mp4', '//NAS/share', true],
    ['\\\\?\\D:\\Films\\a.mp4', 'D:\\Films', true],
  ])('%s under %s: %s', (path, folder, answer) => {
    expect(isUnder(path, folder)).toBe(answer);
  });
});
