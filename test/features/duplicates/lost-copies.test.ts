import { describe, expect, it } from 'vitest';
import { trashTest } from '../../../src/features/duplicates/copies/paths.js';
import { namesDifferInPart } from '../../../src/features/duplicates/judge/part-names.js';
import { seeded } from '../../support/library.js';
import { allGroups, firstGroup, GB, P720, pair, setUp, video } from './support.js';
import { cutOff, holding, mp4, zeroed } from './videos.js';

const WHOLE = mp4(3e6);
/** A whole file of its own, since byte copies would join two pairs, and the same after some damage. */
const damaged = (seed: number, damage: (bytes: Buffer) => Buffer) =>
  [holding(mp4(3e6, seed)), holding(damage(mp4(3e6, seed)))] as const;
const UHD = { width: 3840, height: 2160 };

/** The hold, the file that must stay, the one that looks better by its numbers, and words of the explanation. */
const MISLEADING = [
  ['audio_lost', P720, { audio_codec: '' }, 'has sound (aac), and the keeper has none'],
  ['quality_gap', { size: 4 * GB }, { ...UHD, codec: 'hevc', size: 150e6 }, '(150 MB, hevc) is under a quarter'],
  ['quality_gap', { size: 8 * GB }, { codec: 'hevc', size: 60e6 }, 'even allowing for the codecs'],
  ['quality_gap', { size: 8.1 * GB }, { codec: 'av1' }, 'av1'],
  ['quality_gap', { ...P720, codec: 'wmv3', size: 6.1 * GB }, { codec: 'vp9' }, 'wmv3'],
  ['quality_gap', { fps: 0 }, { fps: 1 }, 'only 1 fps'],
  ['quality_gap', P720, { fps: 2 }, 'has 30 fps'],
  ['shape_gap', {}, { width: 3840 }, 'is 3840×1080'],
  ['shape_gap', {}, { height: 2160 }, 'is 1920×2160'],
  ['shape_gap', {}, { width: 4096, height: 2048 }, 'VR'],
  ['shape_gap', { height: 800 }, {}, 'is 1920×800'],
  ['part_names', { path: 'Tides Part 2.mp4', size: 1.09 * GB }, { path: 'Tides Part 1.mp4' }, 'different parts'],
  ['in_trash', P720, { path: '#recycle/a.mp4' }, 'lies in a trash folder'],
  ['broken_file', ...damaged(2, cutOff), '93% of the 3 MB that its header promises'],
  ['broken_file', ...damaged(3, zeroed), 'holds zeros where its video should be, at 93%'],
  // Its two ends are whole, so both files have one oshash.
  ['broken_file', ...damaged(4, (bytes) => zeroed(bytes, 0.4, 0.45)), 'at 43%'],
] as const;

/** The file that stays, and its plain spare. */
const FAIR = [
  [{ size: 2 * GB }, P720],
  [{ codec: 'hevc', size: 0.7 * GB }, { size: 4 * GB }],
  [{ codec: 'av1' }, { size: 8 * GB }],
  [{ audio_codec: '' }, { ...P720, audio_codec: '' }],
  [{}, { ...P720, audio_codec: '' }],
  [{ height: 1088 }, { width: 854, height: 480 }],
  [{ path: 'Dunes.mp4' }, { path: 'Dunes (1).mp4' }],
  [{ path: 'Dunes.mp4' }, { path: 'Dunes 2.mp4' }],
  [{ path: 'Dunes Part 2.mp4' }, { path: 'dunes.pt2.720p.mp4', ...P720 }],
  [{ fps: 0 }, { size: 2 * GB }],
  [holding(WHOLE), { ...P720, ...holding(mp4(1e6)) }],
];

/** Each pair is a film and a folder of its own. The first file's scene has the lower id. */
function libraryOf(pairs: readonly (readonly object[])[], merged = false) {
  return pairs.flatMap((files, index) => {
    const [first, second] = files.map((facts: { path?: string }, side) =>
      video('', { ...facts, path: `${index}/${facts.path ?? `${'ab'[side]}.mp4`}` }, index + 1),
    );
    const id = 2 * index + 1;
    return merged
      ? [{ id, files: [first, second] }]
      : [
          { id, files: [first] },
          { id: id + 1, files: [second] },
        ];
  });
}

const ALL = [...MISLEADING.map(([, good, bad]) => [bad, good]), ...FAIR];
const heldAt = (index: number) => MISLEADING[index]?.[0];

/** Every file of a misleading pair, and the first of a fair one. */
const STAYING = libraryOf(ALL, true)
  .flatMap(({ files }, index) => files.slice(0, heldAt(index) ? 2 : 1).map(({ path }) => path))
  .sort();

describe('where the rules would pick the wrong file', () => {
  it('a resolve holds the group and says why, and only plain spares are purged', async () => {
    const { stash, client } = await setUp(libraryOf(ALL));
    const { groups, plan_id } = await allGroups(client);
    expect(groups).toHaveLength(ALL.length);
    for (const group of groups) {
      const index = (Number(group.scene_ids[0]) - 1) / 2;
      const [hold, , , words = 'Keep'] = MISLEADING[index] ?? [];
      // A broken or trashed file cannot win.
      const keeper_id = group.scene_ids[hold === 'broken_file' || hold === 'in_trash' ? 1 : 0];
      const wanted = hold ? { verdict: 'review', holds: [hold] } : { verdict: 'safe', holds: [] };
      expect(group, `pair ${index}`).toMatchObject({ ...wanted, keeper_id });
      expect(group.explanation).toContain(words);
      expect(group.checked.includes('container'), `pair ${index}`).toBe('bytes' in ALL[index][0]);
    }
    const { change_id } = await client.ok('apply_plan', { plan_id });
    expect(await client.ok('purge_files', { change_id })).toMatchObject({ checked: ['metadata', 'oshash'] });
    expect(stash.disk.list()).toEqual(STAYING);
  });

  it('each of hundreds of groups is judged on its own files, however late they are read', {
    tags: ['slow'],
  }, async () => {
    const isBroken = (index: number) => index % 7 === 0;
    const pairs = Array.from({ length: 260 }, (_, index) => {
      const bytes = mp4(40_000 + index);
      return [holding(isBroken(index) ? cutOff(bytes) : bytes), { ...P720, ...holding(mp4(30_000 + index)) }];
    });
    const { client } = await setUp(libraryOf(pairs));
    const { groups } = await allGroups(client);
    const judged = groups
      .map(({ keeper_id, holds, checked }) => [Number(keeper_id), holds, checked.includes('container')])
      .sort(([a], [b]) => a - b);
    expect(judged).toEqual(
      pairs.map((_, index) => (isBroken(index) ? [2 * index + 2, ['broken_file'], true] : [2 * index + 1, [], true])),
    );
  });

  it('a purge of scenes that hold both raises the same holds, which accept_files overrules for a sound keeper', {
    tags: ['slow'],
  }, async () => {
    const library = libraryOf(ALL, true);
    const { stash, client } = await setUp(library);
    const scene_ids = library.map(({ id }) => id);
    const { skipped, acceptable } = await client.ok('purge_files', { scene_ids });
    expect(skipped.map(({ reasons }) => reasons[0])).toEqual(MISLEADING.map(([hold]) => hold));
    expect(skipped[0].explanation).toBe('The other file has sound (aac), and the keeper has none.');
    expect(stash.disk.list()).toEqual(STAYING);

    const [firm, loose] = [true, false].map((isFirm) =>
      skipped.filter(({ reasons }) => ['broken_file', 'in_trash'].includes(reasons[0]) === isFirm),
    );
    expect(acceptable).toEqual(loose.map(({ file_id }) => file_id));
    for (const { file_id } of firm)
      expect((await client.call('purge_files', { scene_ids, accept_files: [file_id] })).status).toBe('error');
    expect(await client.ok('purge_files', { scene_ids, accept_files: acceptable })).toMatchObject({
      applied: loose.length,
    });
  });

  it.each(['delete_scene', 'sync_scene'])('%s raises the same holds', { tags: ['slow'] }, async (tool) => {
    const { stash, client } = await setUp(libraryOf(ALL));
    for (const index of ALL.keys()) {
      const [kept, lost] = [2 * index + 1, 2 * index + 2];
      const { data } = await client.call(
        tool,
        tool === 'delete_scene'
          ? { scene_ids: [lost], keeper_id: kept, delete_files: true }
          : { source_ids: [lost], target_id: kept, then_delete_sources: true },
      );
      const holds = (data.refused ?? data.not_safe).flatMap((scene) => scene.holds);
      expect([holds, (await stash.scene(lost)) !== null], `pair ${index}`).toEqual(
        heldAt(index) ? [[heldAt(index)], true] : [[], false],
      );
    }
  });

  it('hidden paths stay out of the explanations', async () => {
    const { client } = await setUp(libraryOf(ALL), { settings: { privacy: { hide_fields: ['path'] } } });
    const result = await client.call('smart_resolve', { limit: 100 });
    expect([result.status, JSON.stringify(result)]).toEqual(['success', expect.not.stringMatching(/\.mp4|recycle/)]);
  });
});

describe('a broken or trashed copy', () => {
  const broken = { file: holding(cutOff(WHOLE)) };
  const whole = { file: holding(WHOLE) };

  it('cannot be named as the keeper', async () => {
    const { client } = await setUp(pair(broken, whole));
    expect((await client.call('smart_resolve', { keep: [1] })).error.message).toContain('cannot be the keeper');
  });

  it('goes once somebody has accepted that', async () => {
    const { stash, client } = await setUp(pair(broken, whole));
    const { change_id } = await client.apply('smart_resolve', { accept: [1] });
    const { skipped, acceptable } = await client.ok('purge_files', { change_id });
    expect(skipped).toMatchObject([{ reasons: ['broken_file'] }]);
    await client.ok('purge_files', { change_id, accept_files: acceptable });
    expect(stash.disk.list()).toEqual(['old/spare.mp4']);
  });

  it('is held for a hole of 7% of its bytes, wherever that lies', { tags: ['slow'] }, async () => {
    const { stash, client } = await setUp(pair(whole, { file: holding(mp4(2e6)) }));
    for (let percent = 1; percent <= 93; percent += 4) {
      stash.disk.overwrite('films/best.mp4', zeroed(WHOLE, percent / 100, (percent + 7) / 100));
      expect((await client.ok('smart_resolve')).groups, `from ${percent}%`).toMatchObject([{ holds: ['broken_file'] }]);
    }
  });

  it('costs no spare if its hole is too small for a verdict to see', async () => {
    const holed = { file: holding(zeroed(WHOLE, 0.52, 0.53)) };
    const { stash, client } = await setUp(pair(holed, { file: holding(mp4(2e6)) }));
    const { change_id } = await client.apply('smart_resolve');
    const { skipped } = await client.ok('purge_files', { change_id });
    expect(skipped).toMatchObject([{ reasons: ['broken_file', 'better_copy'] }]);
    expect(stash.disk.list()).toEqual(['films/best.mp4', 'old/spare.mp4']);
  });

  it('gives way to a second file, even one that it was once chosen over', async () => {
    const { stash, client } = await setUp(pair(whole, { file: holding(mp4(2e6)) }));
    await client.apply('smart_resolve', { keep: [2] });
    stash.disk.overwrite('old/spare.mp4', zeroed(mp4(2e6)));
    expect((await client.ok('smart_resolve')).groups).toMatchObject([
      { decided_by: 'broken_file', holds: ['broken_file'] },
    ]);
  });

  it.each([[broken], [{ file: { path: '.Trashes/501/a.mp4' } }]])('is no copy that stays (%#)', async (other) => {
    const { client } = await setUp(pair(other, whole));
    const { data } = await client.call('delete_scene', { scene_ids: [2], delete_files: true, dry_run: true });
    expect(data.last_copies).toEqual(['2']);
  });
});

describe('the rules', () => {
  const twins = (first: object, second: object) => [first, second].map((side, at) => ({ id: at + 1, ...side }));
  const files = (first: object, second: object) =>
    twins({ files: [video('a.mp4', first)] }, { files: [video('b.mp4', second)] });

  it.each([
    ['a rate of 0 is unknown', files({ fps: 0 }, {}), {}, '1', 'scene_id'],
    ['so is one over 240', files({}, { fps: 90_000 }), {}, '1', 'scene_id'],
    ['240 is not', files({}, { fps: 240 }), {}, '2', 'framerate'],
    ['bit_rate is off unless named', files({}, { bit_rate: 9e6 }), {}, '1', 'scene_id'],
    ['bit_rate', files({}, { bit_rate: 9e6 }), { rule_order: ['bit_rate'] }, '2', 'bit_rate'],
    ['largest', files({}, { size: 2 * GB }), { rule_order: ['largest'] }, '2', 'largest'],
  ])('%s', async (_name, library, args, keeper_id, decided_by) => {
    expect(await firstGroup(library, args)).toMatchObject({ keeper_id, decided_by });
  });

  it.each(['1970-01-01', '1900-01-01', '1899-12-30'])('let %s beat no real date', async (date) => {
    const library = twins({ date, files: [video('a.mp4')] }, { date: '2019-06-04', files: [video('b.mp4')] });
    const { stash, client } = await setUp(library);
    expect((await client.ok('smart_resolve')).groups).toMatchObject([
      { keeper_id: '2', decided_by: 'date', verdict: 'safe' },
    ]);
    await client.apply('smart_resolve', { keep: [1] });
    expect((await stash.scene(1)).date).toBe('2019-06-04');
  });
});

it.each([
  ['Tides Part 1', 'Tides Part 2'],
  ['Tides.pt1.1080p', 'tides_pt_02'],
  ['TidesPart1', 'TidesPart2'],
  ['Tides CD1', 'Tides CD2'],
  ['Tides-cd1', 'Tides Part 2'],
  ['Tides (Disc 1)', 'Tides (Disk 2)'],
  ['Tides Part I', 'Tides Part II'],
  ['Tides, part one', 'Tides, Part Two'],
  ['Tides I', 'Tides II'],
  ['Tides_p1', 'Tides_p2'],
  ['Tides ch1', 'Tides ch2'],
  ['Tides Part A', 'Tides Part B'],
  ['Tides S01E01', 'Tides S01E02'],
  ['Tides.s01e02', 'Tides.s02e02'],
  ['Tides 1x01', 'Tides 1x02'],
  ['Tides E01', 'Tides E02'],
  ['Tides Ep. 3', 'Tides Episode #4'],
  ['Tides (1 of 2)', 'Tides (2of2)'],
  ['Tides Vol. 1', 'Tides Vol. 2'],
  ['Tides - Scene 1', 'Tides - Scene 2'],
  ['Tides 1st half', 'Tides 2nd half'],
  ['Gezeiten Teil 1', 'Gezeiten Teil 2'],
  ['Marées épisode 1', 'Marées Épisode 2'],
  ['潮 第1話', '潮 第２話'],
  ['Tides', 'Tides Part 2'],
  ['Tides S01E02', 'Tides S01E02 part 2'],
  ['Tides/CD1/film', 'Tides/CD2/film'],
  ['D:\\Tides\\Season 1\\01', 'D:\\Tides\\Season 2\\01'],
])('%s and %s are different parts', (a, b) => {
  expect([namesDifferInPart(`${a}.mp4`, `${b}.mkv`), namesDifferInPart(`${b}.mp4`, `${a}.mp4`)]).toEqual([true, true]);
});

it.each([
  ['Dunes', 'Dunes (1)'],
  ['Dunes', 'Dunes - Copy (2)'],
  ['Dunes copy', 'Dunes copy 2'],
  ['Dunes 2', 'Dunes 3'],
  ['Dunes 720p', 'Dunes 1080p'],
  ['Dunes 1280x720 x264', 'Dunes 1920x1080 x265'],
  ['Dunes', 'Dunes.DVD.2019'],
  ['Dunes', 'Dunes 6ch 720'],
  ['Dunes DVD5', 'Dunes DVD9'],
  ['Dunes Part 2', 'Dunes Part 2 (1)'],
  ['Dunes Part 02', 'Dunes pt. II'],
  ['Dunes Part 1', 'Dunes CD1'],
  ['Dunes S01E02', 'Dunes 1x02'],
  ['Dunes S01E02', 'Dunes Episode 2'],
  ['Dunes S01E02', 'download-4711'],
  ['Counterpart 1', 'Counterpart 2'],
  ['Deep 1', 'Deep 2'],
  ['scene 1', 'scene 2'],
  ['/mnt/disk1/Dunes', '/mnt/disk2/Dunes'],
  ['/volume1/Dunes', '/volume2/Dunes'],
])('%s and %s are not', (a, b) => {
  expect([namesDifferInPart(`${a}.mp4`, `${b}.mkv`), namesDifferInPart(`${b}.mp4`, `${a}.mp4`)]).toEqual([
    false,
    false,
  ]);
});

it.each([
  ['/media/deleted/a.mp4', true],
  ['/media/deleted scenes/a.mp4', false],
  ['D:\\$Recycle.Bin\\S-1-5-21\\$R0A1B2C.mp4', true],
  ['E:\\RECYCLER\\a.mp4', true],
  ['/Volumes/Films/.Trashes/501/a.mp4', true],
  ['/Users/a/.Trash/a.mp4', true],
  ['/mnt/films/.Trash-1000/files/a.mp4', true],
  ['/home/a/.local/share/Trash/files/a.mp4', true],
  ['/volume1/video/#recycle/a.mp4', true],
  ['/share/video/@Recycle/a.mp4', true],
  ['/mnt/tank/.recycle/a/a.mp4', true],
  ['/mnt/user/films/.Recycle.Bin/a.mp4', true],
  ['/media/Trash Pandas/a.mp4', false],
  ['/media/Recycled/a.mp4', false],
  ['/media/#recycle.mp4', false],
])('%s lies in a trash folder: %s', (path, isTrashed) => {
  expect(trashTest('/media/deleted/')(path)).toBe(isTrashed);
});

it('after a resolve and a purge, no deleted file was clearly better than the one that stays', {
  tags: ['slow'],
}, async () => {
  const random = seeded(12);
  const sometimes = (facts: object) => (random.chance(0.12) ? facts : {});
  const films = Array.from({ length: 120 }, (_, film) => {
    const isTiny = random.chance(0.3);
    const small = mp4(60_000, film);
    return Array.from({ length: random.int(2, 3) }, (_, copy) => {
      const height = random.pick([720, 1080, 2160]);
      const damage = isTiny && random.chance(0.3) ? random.pick([cutOff, zeroed]) : undefined;
      const facts = {
        ...{ height, width: (height * 16) / 9, audio_codec: 'aac', size: random.int(10, 25) * 1e8 },
        codec: random.pick(['h264', 'h264', 'hevc', 'av1']),
        ...sometimes({ audio_codec: '' }),
        ...sometimes({ width: (height * 32) / 9 }),
        ...sometimes({ size: 1e8 }),
        ...(isTiny && holding(damage?.(small) ?? small)),
      };
      const bin = random.chance(0.1) ? '@Recycle/' : '';
      return {
        ...video(`${bin}${film}/${copy}.mp4`, facts, film + 1),
        isBroken: Boolean(damage),
        isTrashed: bin !== '',
      };
    });
  });
  // Some films are one scene with several files from the start.
  const library = films.flatMap((files) => (random.chance(0.3) ? { files } : files.map((file) => ({ files: [file] }))));
  const { stash, client } = await setUp(library);
  const { change_id } = await client.apply('smart_resolve');
  await client.call('purge_files', { change_id });
  await client.call('purge_files', { scene_ids: (await client.ok('smart_resolve')).to_purge.scene_ids });

  const left = new Set(stash.disk.list());
  const worth = ({ size, codec }) => size * ({ hevc: 1.5, av1: 2 }[codec] ?? 1);
  const replaces = (kept, lost) =>
    left.has(kept.path) &&
    !kept.isBroken &&
    !kept.isTrashed &&
    (kept.audio_codec !== '' || lost.audio_codec === '') &&
    kept.width / kept.height === lost.width / lost.height &&
    worth(kept) >= worth(lost) / 4;
  const deleted = films.flatMap((files) =>
    files.filter(({ path }) => !left.has(path)).map((lost) => ({ lost, files })),
  );
  expect(deleted.length).toBeGreaterThan(40);
  expect(deleted.filter(({ lost, files }) => !files.some((kept) => replaces(kept, lost)))).toEqual([]);
});
