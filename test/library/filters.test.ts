import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { count, hiding, open } from './support.js';

const titled = (...titles: string[]) => titles.map((title) => ({ title }));

describe('text', () => {
  test('words, wildcards and quotes are text', async () => {
    const { ids } = await open(titled('Big Buck', 'Big Sea', 'a_b', 'axb', '100% kelp', 'say "hi"', '[1]', 'ÄRGER'));
    expect(await ids({ title__contains: 'big buck' })).toEqual([1]);
    expect(await ids({ title: 'a_b' })).toEqual([3]);
    expect(await ids({ title: 'big buck' })).toEqual([]);
    expect(await ids({ title__contains: '%' })).toEqual([5]);
    expect(await ids({ title__contains: '"hi"' })).toEqual([6]);
    expect(await ids({ title: '[1]' })).toEqual([7]);
    expect(await ids({ title__contains: 'ärg' })).toEqual([8]);
    expect(await ids({ title: "x' OR 1=1 --" })).toEqual([]);
  });

  test('a path matches by any file, with spaces, and however its accents are stored', async () => {
    const paths = [['big buck/a.mp4'], ['big/buck.mp4'], ['x/b.mp4', 'big buck/b.mp4'], ['Cafe\u0301/c.mp4']];
    const { ids, stash } = await open(paths.map((each) => ({ files: each.map((path) => ({ path })) })));
    expect(await ids({ path__startswith: `${stash.root}/big buck/` })).toEqual([1, 3]);
    expect(await ids({ files__path__not__contains: 'big buck' })).toEqual([2, 4]);
    expect(await ids({ folder: `${stash.root}/Caf\u00e9` })).toEqual([4]);
    expect(await ids({ path__contains: 'caf\u00e9' })).toEqual([4]);
    for (const filter of [
      { folder: `${stash.root}/big/` },
      { folder__contains: '/big/' },
      { folder__startswith: `${stash.root}/big/` },
    ])
      expect(await ids(filter)).toEqual([2]);
    expect(await ids({ basename__not_in: ['a.mp4', 'b.mp4'] })).toEqual([2, 4]);
  });

  test('a regular expression that would backtrack for ever is answered', async () => {
    const { ids, client } = await open(titled(`${'a'.repeat(5000)}!`, 'aaa'));
    expect(await ids({ any_of: [{ title__regex: '^(a+)+$' }, { id: 99 }] })).toEqual([2]);
    const { error } = await client.call('search_library', { filter: { title__regex: '(?=a)' } });
    expect(error).toMatchObject({ code: 'invalid_argument', next: expect.stringContaining('RE2') });
  });
});

describe('values as people write them', () => {
  test('dates, numbers and flags in other spellings find the same', async () => {
    const { ids, client } = await open([
      { title: 'a', date: '2021-06-07', rating: 80, organized: true },
      { title: 'b', date: '2021-12-25', rating: 60 },
    ]);
    for (const date of [
      '2021/6/7',
      '20210607',
      '7 June 2021',
      'June 7th, 2021',
      'Monday, June 7, 2021',
      '2021-06-07 8:30 PM',
      'Jun 2021',
      '2021-06-07T23:00+02:00',
    ])
      expect(await ids({ date }), date).toEqual([1]);
    for (const date of ['25/12/2021', '12/25/2021', '25.12.2021']) expect(await ids({ date }), date).toEqual([2]);
    expect(await ids({ organized: 'false' })).toEqual([2]);
    expect(await ids({ rating100__between: '["70", 90]' })).toEqual([1]);
    expect(
      (await client.ok('search_library', { type: 'SCENE', filter: '{"date__lte": 2021}', limit: '1' })).total,
    ).toBe(2);
  });

  test.each([
    [{ date: '06/07/2021' }, 'ambiguous: it may be 2021-06-07 or 2021-07-06'],
    [{ date__gt: '2021-02-30' }, 'not a date'],
    [{ titel: 'x' }, 'Nearest: title'],
    [{ title__contain: 'x' }, 'Nearest: contains'],
    [{ rating100__gte: 'high' }, 'takes a number'],
    [{ rating100__between: [90, 10] }, 'the lower first'],
    [{ organized: 'maybe' }, 'true or false'],
    [{ tags: ['Sea', 'Boats'] }, 'any of them or all of them'],
    [{ title__contains: 'x'.repeat(1001) }, 'the limit is 1000'],
    [{ id__in: count(1001) }, 'the limit is 1000'],
    [count(5).reduce((inner) => ({ any_of: [inner] }), {}), '5 levels deep'],
    [{ any_of: count(101).map((id) => ({ id })) }, '100 conditions'],
  ])('refusal %#', async (filter, message) => {
    const { client } = await open([]);
    const { status, error } = await client.call('search_library', { filter });
    expect([status, error.code]).toEqual(['error', 'invalid_argument']);
    expect(error.message).toContain(message);
  });
});

describe('relations', () => {
  const library = {
    tags: [
      { id: 1, name: 'Water' },
      { id: 2, name: 'Sea', aliases: ['Océan'], parents: [1] },
      { id: 3, name: '1' },
      { id: 4, name: '2020' },
    ],
    performers: [
      { id: 1, name: 'Heron', disambiguation: 'grey', country: 'NL', custom_fields: { wingspan: 180 } },
      { id: 2, name: 'Heron', disambiguation: 'purple', custom_fields: { wingspan: 90 } },
    ],
    groups: [{ id: 1, name: 'Coasts', aliases: 'Shores, Beaches' }],
    scenes: [
      { title: 'a', tags: [1], performers: [1], plays: ['2020-01-01T00:00:00Z', '2024-01-01T00:00:00Z'] },
      { title: 'b', tags: [2, 4], performers: [2], groups: [[1, 1]], plays: ['2022-01-01T00:00:00Z'] },
      { title: 'c', tags: [3] },
    ],
  } as never;

  test('by id, name or alias, in any case, with sub-tags on request', async () => {
    const { ids } = await open(library);
    for (const tags of [2, '2', '#2', { id: '2' }, ' sea ', 'OCÉAN', '2020'])
      expect(await ids({ tags }), String(tags)).toEqual([2]);
    expect(await ids({ groups: 'beaches' })).toEqual([2]);
    expect(await ids({ tags: 'Water' })).toEqual([1]);
    expect(await ids({ tags: 'Water', descendants: true })).toEqual([1, 2]);
    expect(await ids({ performers: 'heron (purple)' })).toEqual([2]);
    expect(await ids({ tags: { name: '1' } })).toEqual([3]);
  });

  test('by the fields of related records, and by custom fields', async () => {
    const { ids } = await open(library);
    expect(await ids({ performers__country: 'NL' })).toEqual([1]);
    expect(await ids({ performers__country: 'XX' })).toEqual([]);
    expect(await ids({ tags__parents: 'Water' })).toEqual([2]);
    expect(await ids({ custom_fields__wingspan__gt: 100 }, 'performer')).toEqual([1]);
  });

  test('an empty list matches nothing, and two bounds hold for one play', async () => {
    const { ids } = await open(library);
    for (const key of ['tags__in', 'tags__all', 'tags__none', 'id__in', 'title__in', 'any_of'])
      expect(await ids({ [key]: [] }), key).toEqual([]);
    expect(await ids({ play_history__gte: '2021', play_history__lte: '2023' })).toEqual([2]);
  });

  test('an unknown name gets the nearest, and an ambiguous one is never guessed', async () => {
    const { client } = await open(library);
    const errorOf = async (filter) => (await client.call('search_library', { filter })).error;
    expect(await errorOf({ tags: 'Watr' })).toMatchObject({
      code: 'unknown_name',
      message: expect.stringContaining('Nearest: "Water" (id 1)'),
    });
    expect(await errorOf({ performers: 'Heron' })).toMatchObject({
      code: 'ambiguous_name',
      message: expect.stringMatching(/grey.*purple/),
    });
    expect((await errorOf({ tags: '1' })).code).toBe('ambiguous_name');
    expect((await errorOf({ tags__none: [77] })).code).toBe('not_found');
  });

  test('what is hidden cannot be probed by a filter, a sort, a grouping or a hint', async () => {
    const { client } = await open(library, hiding('path', 'name', 'date'));
    const probes = [
      { path__contains: 'a' },
      { files__path__regex: 'a' },
      { any_of: [{ folder: 'a' }] },
      { year: 2020 },
      { tags: 'Watr' },
      { tags__name__startswith: 'W' },
    ];
    const results = await Promise.all([
      ...probes.map((filter) => client.call('search_library', { filter })),
      client.call('search_library', { sort: '-basename' }),
      client.call('library_stats', { group_by: 'folder' }),
      client.call('search_library', { filter: { tags: '1' } }),
    ]);
    expect(results.map(({ error }) => error.code)).toEqual([...Array(8).fill('hidden_field'), 'ambiguous_name']);
    expect(JSON.stringify(results)).not.toContain('Water');
  });
});

test(
  'any filter, sort, fields or cursor gets an answer or a typed error',
  { tags: ['slow'] },
  async () => {
    const { client } = await open();
    const word = fc.constantFrom(
      ...'title tags date id files path studio cover custom_fields scenes duration play_history any_of descendants __proto__ constructor * not in all null regex between gt'.split(
        ' ',
      ),
      '',
    );
    const key = fc.array(word, { minLength: 1, maxLength: 3 }).map((words) => words.join('__'));
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom('Sea', 1, -1e308, 2 ** 31, '9999', '[', '\0', true, null),
        fc.jsonValue({ maxDepth: 1 }),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.dictionary(key, tie('value'), { maxKeys: 2 }),
      ),
    }));
    const { next_cursor } = await client.ok('search_library', { limit: 2 });
    const cursor = fc.oneof(
      fc.string(),
      fc
        .tuple(fc.nat(22), fc.constantFrom('', '9', '999999999', '-', '.'))
        .map(([at, text]) => next_cursor.slice(0, at) + text + next_cursor.slice(at + 1)),
    );
    const calls = fc.oneof(
      {
        weight: 5,
        arbitrary: fc.record({
          type: fc.constantFrom('scene', 'tag', 'marker'),
          filter: fc.dictionary(key, value, { minKeys: 1, maxKeys: 1 }),
        }),
      },
      fc.record({ sort: key }),
      fc.record({ fields: fc.array(key, { maxLength: 2 }) }),
      fc.record({ cursor }),
    );
    await fc.assert(
      fc.asyncProperty(calls, async (args) => {
        const { error, text } = await client.call('search_library', args);
        expect(error?.code ?? 'none', text).toMatch(/^(none|invalid_argument|not_found|unknown_name|stale_cursor)$/);
        expect(text).not.toContain('cannot be rendered');
      }),
      { seed: 5, numRuns: Number(process.env.FUZZ_RUNS ?? 400) },
    );
  },
  300_000,
);

test.each([
  ['o_count', 'scene', ['o_counter', 'o_history']],
  ['folder', 'scene', ['path', 'basename']],
  ['performer', 'scene', ['performers']],
  ['performers', 'performer', ['scenes']],
  ['markers', 'marker', ['scene']],
  ['play_history', 'scene', ['last_played_at']],
])('hiding %s hides on a %s also %j', async (name, type, fields) => {
  const times = ['2023-01-01T10:00:00Z'];
  const scene = {
    files: [{ path: 'a.mp4' }],
    performers: [1],
    markers: [['Dive', 5, null, 1]],
    plays: times,
    os: times,
  };
  const { client } = await open([scene], hiding(name));
  expect((await client.ok('search_library', { type, fields })).items).toEqual([{ id: '1' }]);
});
