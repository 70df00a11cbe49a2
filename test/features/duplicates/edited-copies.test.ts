import { describe, expect, test } from 'vitest';
import type { Data } from '../../support/gql.js';
import { P720, setUp, video } from './support.js';

const FRAMES = { match: ['frames'] };
const scene = (name: string, phashOf: number, duration: number, footage: object, facts = {}) => ({
  files: [video(`${name}.mp4`, { duration, footage: { seed: 1, ...footage }, ...facts }, phashOf)],
});
const film = () => scene('film', 1, 240, {}, P720);
const [NIGHT, SEA] = [
  { seed: 2, light: 'night' },
  { seed: 3, sea: true },
];
const withAdvert = () =>
  scene('advert', 2, 260, {
    cuts: [
      [100, NIGHT],
      [120, { seed: 1, start: 100 }],
    ],
  });

/** A sheet's tiles lie three seconds apart. */
function expectSegments({ segments }: Data, ...expected: number[][]) {
  expect(segments).toHaveLength(expected.length);
  for (const [at, { from, to, other_from, other_to }] of segments.entries()) {
    const errors = [from, to, other_from, other_to].map((seconds, end) => Math.abs(seconds - expected[at][end]));
    expect(Math.max(...errors), JSON.stringify(segments)).toBeLessThan(3.3);
  }
}

describe('an edited copy', () => {
  test('with an advert waits for review, loses to its film, and takes each marker along by its segment', {
    tags: ['slow'],
  }, async () => {
    const markers = [
      ['Before', 40, null, 1],
      ['Across', 90, 130, 1],
      ['Buy now', 110, null, 1],
      ['Buy more', 105, 120, 1],
      ['After', 200, 210, 1],
    ];
    const { stash, client } = await setUp([{ ...withAdvert(), markers, resume: 150 }, film()]);
    const before = await stash.snapshot();
    const found = await client.call('find_duplicates', FRAMES);
    expect(found.data).toMatchObject({ groups: [{ scene_ids: ['1', '2'] }], shared: [] });
    expectSegments(found.data.groups[0].pairs[0], [0, 100, 0, 100], [100, 240, 120, 260]);
    expect(found.text).toContain('#2 and #1 differ by an edit. In #2, 0:00 to 1:');

    const waiting = await client.call('smart_resolve', FRAMES);
    expect(waiting.data).toMatchObject({ plan_id: null, groups: [{ verdict: 'review', keeper_id: '2' }] });
    expect(waiting.text).toContain('It is not certain which, so look at both before you accept this keeper');
    expect(waiting.text).toContain('They share 2 stretches');
    const plan = await client.ok('smart_resolve', { ...FRAMES, accept: ['1'] });
    expect(plan.groups[0].dropped.map(({ value }: Data) => value.title).sort()).toEqual(['Buy more', 'Buy now']);
    await client.ok('apply_plan', { plan_id: plan.plan_id });
    const { scene_markers, resume_time } = await stash.scene(2);
    const times = Object.fromEntries(scene_markers.map((each: Data) => [each.title, [each.seconds, each.end_seconds]]));
    expect([times, resume_time]).toEqual([{ Before: [40, null], Across: [90, 110], After: [180, 190] }, 130]);
    await client.apply('undo');
    expect(await stash.snapshot()).toEqual(before);
  });

  test.each([
    ['plays faster', scene('fast', 2, 192, { speed: 1.25 }), [[0, 192, 0, 240]]],
    ['plays 4% faster and is trimmed', scene('pal', 2, 210, { speed: 1.04, start: 15 }), [[0, 210, 15, 233.4]]],
    [
      'has a stretch cut out',
      scene('cut', 2, 210, { cuts: [[80, { seed: 1, start: 110 }]] }),
      [
        [0, 80, 0, 80],
        [80, 210, 110, 240],
      ],
    ],
    ['is turned', scene('turned', 2, 240, { turned: true }, { width: 1080, height: 1920 }), [[0, 240, 0, 240]]],
  ])(
    'that %s is found, and loses to its film though it has more pixels',
    { tags: ['slow'] },
    async (_, copy, segments) => {
      const { client } = await setUp([copy, film()]);
      const [group] = (await client.ok('smart_resolve', FRAMES)).groups;
      expect(group).toMatchObject({
        verdict: 'review',
        keeper_id: '2',
        holds: expect.arrayContaining(['partial_copy']),
      });
      expectSegments(group.pairs[0], ...segments);
      expect(group.pairs[0].turned).toBe(copy.files[0].path === 'turned.mp4' ? 270 : undefined);
    },
  );

  test('with an advert laid over it loses to its film, and the marker in the advert is dropped', {
    tags: ['slow'],
  }, async () => {
    const cuts = [
      [100, NIGHT],
      [112, { seed: 1, start: 112 }],
    ];
    const markers = [
      ['Buy now', 106, null, 1],
      ['After', 200, null, 1],
    ];
    const { stash, client } = await setUp([{ ...scene('overlaid', 1, 240, { cuts }), markers }, film()]);
    expect((await client.ok('smart_resolve')).groups).toMatchObject([
      { verdict: 'review', keeper_id: '2', decided_by: 'partial_copy' },
    ]);
    const plan = await client.ok('smart_resolve', { accept: ['1'] });
    expect(plan.groups[0].dropped).toMatchObject([{ field: 'markers', value: { title: 'Buy now' } }]);
    await client.ok('apply_plan', { plan_id: plan.plan_id });
    expect((await stash.scene(2)).scene_markers).toMatchObject([{ title: 'After', seconds: 200 }]);
  });

  test('is held though its advert covers a single tile', { tags: ['slow'] }, async () => {
    const cuts = [
      [99, NIGHT],
      [103, { seed: 1, start: 103 }],
    ];
    const { client } = await setUp([scene('overlaid', 1, 240, { cuts }), film()]);
    const { data, text } = await client.call('smart_resolve');
    expect(data).toMatchObject({ plan_id: null, groups: [{ holds: expect.arrayContaining(['partial_copy']) }] });
    expect(text).toContain('The keeper lacks about 3 s of it');
  });

  test('whose scenes are in another order keeps each marker to the stretch in which it begins', {
    tags: ['slow'],
  }, async () => {
    const cuts = [
      [60, { seed: 1, start: 120 }],
      [120, { seed: 1, start: 60 }],
      [180, { seed: 1, start: 180 }],
    ];
    const markers = [['Across', 40, 80, 1]];
    const { stash, client } = await setUp([{ ...scene('reordered', 2, 240, { cuts }), markers }, film()]);
    await client.apply('smart_resolve', { ...FRAMES, accept: ['1'], keep: ['2'] });
    const [{ seconds, end_seconds }] = (await stash.scene(2)).scene_markers;
    expect([seconds, Math.abs(end_seconds - 60) < 3]).toEqual([40, true]);
  });

  test('that was slowed down to an odd frame rate loses to its shorter film', { tags: ['slow'] }, async () => {
    const { client } = await setUp([
      scene('slow', 2, 300, { speed: 0.8 }, { fps: 24 * 0.8 }),
      scene('film', 1, 240, {}, { ...P720, fps: 24 }),
    ]);
    const { data, text } = await client.call('smart_resolve', FRAMES);
    expect(data.groups).toMatchObject([{ verdict: 'review', keeper_id: '2' }]);
    expect(text).toContain('it is an edit of the keeper');
    expect((await client.call('smart_resolve', { ...FRAMES, keep: ['1'] })).text).toContain(
      'the keeper is an edit of it',
    );
  });

  test('that is cropped to 60% is found, and waits for review though it shares a phash', {
    tags: ['slow'],
  }, async () => {
    const { client } = await setUp([scene('cropped', 1, 240, { crop: 0.6 }), film()]);
    expect((await client.ok('smart_resolve')).groups).toMatchObject([
      { verdict: 'review', holds: expect.arrayContaining(['partial_copy']), pairs: [{ reframed: true, overlap: 1 }] },
    ]);
  });
});

describe('a compilation', () => {
  const library = () => [
    { ...film(), markers: [['Dive', 70, null, 1]] },
    scene('night', 3, 240, NIGHT),
    scene('best of', 4, 150, {
      start: 50,
      cuts: [
        [60, { ...NIGHT, start: 120 }],
        [120, SEA],
      ],
    }),
  ];

  test('joins no group, and one call names its films and what is found nowhere else', { tags: ['slow'] }, async () => {
    const { client } = await setUp(library());
    const { data, text } = await client.call('find_duplicates', { ...FRAMES, filter: { path__contains: 'best' } });
    expect(data).toMatchObject({
      groups: [],
      total_shared: 2,
      shared: [
        { scene_id: '3', other_id: '1' },
        { scene_id: '3', other_id: '2' },
      ],
    });
    expectSegments(data.shared[0], [0, 60, 50, 110]);
    expectSegments(data.shared[1], [60, 120, 120, 180]);
    expect(Math.abs(data.shared[0].unmatched_seconds - 30)).toBeLessThan(5);
    expect(text).toContain('No whole copies were found, but 2 pairs of scenes share stretches');
    expect(text).toMatch(/#3 holds stretches of other films.* 0:\d\d of it was found in no other film/);
    const ofFilm = await client.ok('find_duplicates', { ...FRAMES, filter: { path__contains: 'film' } });
    expect(ofFilm.shared).toEqual([data.shared[0]]);
  });

  test('shares a whole stretch with a film, though one copy of the film has an advert laid over that', {
    tags: ['slow'],
  }, async () => {
    const advertAt100 = (seconds: number, skipped: number) => ({
      cuts: [
        [100, SEA],
        [100 + seconds, { seed: 1, start: 100 + skipped }],
      ],
    });
    const { client } = await setUp([
      film(),
      scene('night', 3, 240, NIGHT),
      scene('best of', 4, 120, { start: 80, cuts: [[60, { ...NIGHT, start: 120 }]] }),
      scene('long advert', 5, 330, advertAt100(90, 0)),
      scene('overlaid', 6, 240, advertAt100(24, 24)),
    ]);
    const { groups, shared } = await client.ok('find_duplicates', FRAMES);
    expect(groups).toMatchObject([{ scene_ids: ['1', '4', '5'] }]);
    expectSegments(
      shared.find((pair: Data) => pair.scene_id === '3' && pair.other_id === '1'),
      [0, 60, 80, 140],
    );
  });

  test("gets a film's markers on the same frames, and can be dismissed", { tags: ['slow'] }, async () => {
    const { stash, client } = await setUp(library());
    await client.apply('sync_scene', { target_id: '3', source_ids: ['1'], fields: ['markers'] });
    expect((await stash.scene(3)).scene_markers).toMatchObject([{ seconds: expect.closeTo(20, 0) }]);
    await client.apply('dismiss_duplicates', { scene_ids: ['1', '3'] });
    expect((await client.ok('find_duplicates', FRAMES)).shared).toMatchObject([{ other_id: '2' }]);
  });
});
