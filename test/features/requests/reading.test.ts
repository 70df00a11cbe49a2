import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { idsOf, setUp } from './support.js';

describe('what a user asks to know', () => {
  test('"audit my library and change nothing"', { tags: ['slow'] }, async () => {
    const { stash, client } = await setUp({ mode: 'read_only' });
    const before = await stash.snapshot();
    expect((await client.ok('validate_library')).findings[0]).toMatchObject({ check: 'duplicate_stash_ids' });
    const { data, text } = await client.call('smart_resolve');
    expect(data).toMatchObject({ can_apply: false, planned: 4 });
    expect(text).not.toContain('apply_plan');
    expect(await stash.snapshot()).toEqual(before);
  });

  test('"which studio takes the most space?"', async () => {
    const { client } = await setUp();
    const { data, text } = await client.call('library_stats', { group_by: 'studio', sort: 'size' });
    expect(data.rows.find(({ name }) => name)).toMatchObject({ name: 'Northlight', size: 24_900_000_000 });
    expect(text).toContain('"Northlight" #3: 3 scenes, 24.9 GB');
  });

  test('"make me a playlist of my five-star scenes"', async () => {
    const { client } = await setUp();
    const { path } = await client.ok('export_data', {
      filter: { rating100: 100 },
      format: 'm3u',
      path: 'five stars.m3u',
    });
    expect(readFileSync(path, 'utf8').match(/(?<=scene\/)\d+/g)).toEqual(['1', '8', '18', '20']);
  });

  test('"which 4K films of under half an hour have I not watched?"', async () => {
    const { client } = await setUp();
    for (const duration__lt of [1800, '30:00', '0:30:00']) {
      const { items } = await client.ok('search_library', {
        filter: { play_count: 0, resolution: '4K', duration__lt },
      });
      expect(idsOf(items)).toEqual(['16']);
    }
  });

  test('"what did I watch last?"', async () => {
    const { client } = await setUp();
    const { items } = await client.ok('search_library', { sort: '-last_played_at', limit: 1 });
    expect(items).toMatchObject([{ title: 'Harbour', last_played_at: '2024-04-06T20:15:00Z' }]);
  });

  test('"give me a spreadsheet of everything with Pebble in it"', async () => {
    const { client } = await setUp();
    const { content } = await client.ok('export_data', { format: 'csv', filter: { performers: 'Pebble' } });
    expect(content.match(/^\d+,[^,]+/gm)).toEqual(['3,Kelp Forest Drift', '18,Otters of the Estuary']);
  });
});
