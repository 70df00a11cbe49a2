import { expect, test } from 'vitest';
import { open } from '../../library/support.js';
import { seeded } from '../../support/library.js';

test.each([1, 2, 3])('a month counts its own events, and the months add up to the total (seed %i)', async (seed) => {
  const { int } = seeded(seed);
  const times = (most: number) =>
    Array.from({ length: int(0, most) }, (_, at) => `2024-0${int(1, 4)}-${int(10, 28)}T10:0${at}:00Z`);
  const scenes = Array.from({ length: 12 }, () => ({ title: 'Film', plays: times(7), os: times(2), played: 600 }));
  const { client } = await open(scenes);
  for (const [group_by, list, measure] of [
    ['play_history', 'plays', 'play_count'],
    ['o_history', 'os', 'o_counter'],
  ]) {
    const { rows, totals } = await client.ok('library_stats', { group_by });
    for (const row of rows) {
      const events = scenes.map((scene) => scene[list].filter((time) => time.slice(0, 7) === row.value).length);
      const scenesInRow = row.value ? events.filter(Boolean) : scenes.filter((scene) => scene[list].length === 0);
      expect([row[measure], row.count]).toEqual([events.reduce((a, b) => a + b), scenesInRow.length]);
      expect(Object.keys(row).filter((key) => /^(play|o)_/.test(key))).toEqual([measure]);
    }
    expect(rows.reduce((sum, row) => sum + row[measure], 0)).toBe(totals[measure]);
    expect(totals[measure]).toBe(scenes.flatMap((scene) => scene[list]).length);
  }
});

test('markers have a length, to add up, filter and sort by', async () => {
  const { client, ids } = await open([
    {
      title: 'Film',
      markers: [
        ['Long', 10, 100.5, 'Gulls'],
        ['Short', 200.1, 210.2, 'Gulls'],
        ['A moment', 300, null, 'Boats'],
      ],
    },
  ]);
  const { totals, rows } = await client.ok('library_stats', { type: 'marker', group_by: 'primary_tag' });
  expect([totals.duration, rows.map(({ duration }) => duration)]).toEqual([101, [101, 0]]);
  expect(await ids({ duration__gt: 90.2 }, 'marker')).toEqual([1]);
  expect(await ids({ duration: 10.1 }, 'marker')).toEqual([2]);
  const { items } = await client.ok('search_library', { type: 'marker', sort: 'duration' });
  expect(items.map(({ duration }) => duration)).toEqual([null, 10.1, 90.5]);
});

test('a filter on a period says how many of the plays fell within it', async () => {
  const plays = ['2023-12-31T23:00:00Z', '2024-03-01T10:00:00Z', '2024-03-09T10:00:00Z'];
  const { client } = await open([
    { title: 'One', plays },
    { title: 'Two', plays: plays.slice(0, 1) },
  ]);
  for (const filter of [{ play_history: '2024-03' }, { play_history__gte: '2024', play_history__lt: '2025' }]) {
    const { data, text } = await client.call('library_stats', { filter });
    expect(data.totals).toMatchObject({ count: 1, play_count: 3, play_count_in_period: 2 });
    expect(text).toContain('3 plays (2 of them in the period');
  }
});
