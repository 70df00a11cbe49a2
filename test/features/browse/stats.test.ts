import { expect, test } from 'vitest';
import { count, hiding, open } from '../../library/support.js';

const file = (path, size, duration, more = {}) => ({ path, size, duration, ...more });
const library = {
  performers: [
    { id: 1, name: 'Heron', country: 'NL' },
    { id: 2, name: 'Gull', country: 'NL' },
    { id: 3, name: 'Fox' },
  ],
  scenes: [
    {
      studio: 'Tide',
      tags: ['Sea', 'Boats'],
      performers: [1, 2],
      date: '2020-05-01',
      rating: 100,
      plays: ['2023-01-01T10:00:00Z'],
      files: [file('a/1.mp4', 1000, 60), file('b/1.mp4', 500, 60)],
    },
    { studio: 'Tide', tags: ['Sea'], date: '2020', rating: 50, files: [file('a/2.mp4', 2000, 30)] },
    { files: [file('b/3.mp4', 9000, 10, { codec: 'hevc', width: 720, height: 1280 })] },
  ],
};

test('totals count every file for size, and the primary one for length', async () => {
  const { client } = await open(library);
  const { totals, library: counts } = await client.ok('library_stats');
  expect(totals).toEqual({
    count: 3,
    size: 12_500,
    duration: 100,
    play_count: 1,
    play_duration: 0,
    o_counter: 0,
    rated: 2,
    average_rating: 75,
  });
  expect(counts).toContainEqual({ type: 'performer', count: 3 });
  expect((await client.ok('library_stats', { filter: { tags: 'Boats' } })).totals).toMatchObject({
    count: 1,
    size: 1500,
  });
  expect((await client.ok('library_stats', { filter: { id__in: [] } })).totals).toMatchObject({
    count: 0,
    average_rating: null,
  });
});

test('groups by relations, facts and the fields of related records', async () => {
  const { client, stash } = await open(library);
  const by = async (group_by, more = {}) =>
    (await client.ok('library_stats', { group_by, ...more })).rows
      .map((row) => `${row.name ?? row.value} ${row.count}`)
      .join(', ');
  expect(await by('studio')).toBe('Tide 2, null 1');
  expect(await by('Tag')).toBe('Sea 2, null 1, Boats 1');
  expect(await by('year')).toBe('2020 2, null 1');
  expect(await by('codec', { sort: 'size' })).toBe('hevc 1, h264 2');
  expect(await by('resolution', { sort: 'value' })).toBe('720p 1, 1080p 2');
  expect(await by('folder')).toBe(`${stash.root}/a 2, ${stash.root}/b 1`);
  expect(await by('country')).toBe('null 2, NL 1');
  expect(await by('country', { type: 'performer' })).toBe('NL 2, null 1');
  expect((await client.call('library_stats', { group_by: 'studo' })).error.message).toContain('Nearest: studio');
});

test("a file's size counts in its own folder, and not in that of its scene's primary file", async () => {
  const files = [file('films/1.mp4', 1000, 60), file('old/1.avi', 500, 60)];
  const { client, stash } = await open([{ files }, { files: [file('films/2.mp4', 20, 30)] }]);
  const by = async (group_by) =>
    (await client.ok('library_stats', { group_by, sort: 'size' })).rows.map(
      ({ value, count, size, duration }) => `${value.replace(stash.root, '')} ${count} ${size} ${duration}`,
    );
  expect(await by('folder')).toEqual(['/films 2 1020 90', '/old 0 500 0']);
  expect(await by('files__folder')).toEqual(['/films 2 1020 90', '/old 1 500 60']);
});

test('later pages come from the first answer', async () => {
  const { client, requests } = await open(count(30).map((id) => ({ title: 'Wave', tags: [id] })));
  const first = await client.ok('library_stats', { group_by: 'tag' });
  const before = requests.length;
  const second = await client.ok('library_stats', { group_by: 'tag', cursor: first.next_cursor });
  expect([...first.rows, ...second.rows].map(({ id }) => Number(id))).toEqual(count(30));
  expect([requests.length - before, second.next_cursor]).toEqual([0, null]);
});

test('hidden measures and names are left out', async () => {
  const { client } = await open(library, hiding('rating100', 'name'));
  const result = await client.call('library_stats', { group_by: 'studio' });
  expect(result.data.rows[0]).toMatchObject({ id: '1', count: 2 });
  expect(JSON.stringify(result)).not.toMatch(/Tide|average|rated/);
});
