import { describe, expect, test } from 'vitest';
import { under } from '../../../src/library/filters/pattern.js';
import { allIds, hiding, open } from '../../library/support.js';

const nfd = (text: string) => text.normalize('NFD');
const film = (path: string, file = {}, scene = {}) => ({ files: [{ path, ...file }], ...scene });

const LIBRARY = {
  scenes: [
    film(
      'films/sea/terns.mp4',
      { size: 1, codec: 'hevc' },
      { title: 'Terns', rating: 100, markers: [['Dive', 1, null, 'Gulls']] },
    ),
    film('films/sea/north/auks.MKV', { size: 20, width: 720, height: 1280, audio_codec: 'opus' }, { tags: ['Auks'] }),
    film('films/seals.mp4', {
      size: 300,
      width: 500,
      height: 500,
      audio_codec: '',
      mod_time: '2021-03-04T23:30:00-05:00',
    }),
    film(
      'films/sea 2/kelp.mp4.part.webm',
      { size: 4000, width: 0, height: 0 },
      { markers: [['Sway', 1, null, 'Kelp', ['Terns']]] },
    ),
    film('loose.mp4', { size: 50_000 }, { markers: [['Rest', 1, null, 'Terns']] }),
    { title: 'No file' },
  ],
  tags: [{ name: 'Birds' }, { name: 'Auks', parents: ['Birds'] }],
};

test('filters on endings, folders, sound, file times and orientation', async () => {
  const { ids, stash, client } = await open(LIBRARY);
  const sea = `${stash.root}/films/sea`;
  for (const [filter, expected] of [
    [{ path__endswith: '.mp4' }, [1, 3, 5]],
    [{ basename__endswith: '.mkv' }, []],
    [{ path__not__endswith: '.mp4' }, [2, 4, 6]],
    [{ folder__endswith: 'sea/' }, [1]],
    [{ folder__under: sea }, [1, 2]],
    [{ folder__under: `${sea}//` }, [1, 2]],
    [{ folder__under: [`${sea}/north`, `${sea} 2`] }, [2, 4]],
    [{ folder__under: '/' }, [1, 2, 3, 4, 5]],
    [{ folder__not__under: sea }, [3, 4, 5, 6]],
    [{ audio_codec: 'OPUS' }, [2]],
    [{ audio_codec__null: true }, [3, 6]],
    [{ mod_time: '2021-03-05' }, [3]],
    [{ mod_time__gte: '2024' }, [1, 2, 4, 5]],
    [{ orientation: 'Portrait' }, [2]],
    [{ orientation__in: ['square', 'landscape'] }, [1, 3, 5]],
  ])
    expect(await ids(filter), JSON.stringify(filter)).toEqual(expected);
  const fields = ['audio_codec', 'mod_time', 'orientation'];
  expect((await client.ok('get_entities', { type: 'scene', ids: [3], fields })).items).toEqual([
    { id: '3', audio_codec: null, mod_time: '2021-03-05T04:30:00Z', orientation: 'square' },
  ]);
  for (const [filter, words] of [
    [{ orientation: 'wide' }, 'landscape, portrait, square'],
    [{ title__under: 'a' }, 'no operator for title'],
    [{ folder__under: [''] }, 'is empty'],
    [{ studio: '' }, 'studio__null: true'],
    [{ rating100: '' }, 'rating100__null: true'],
  ])
    expect((await client.call('search_library', { filter })).text).toContain(words);
});

test('a Windows folder is found with either slash and in any case', () => {
  const { test: isUnder } = under(['d:/films/sea/']);
  expect(['D:\\Films\\Sea', 'D:\\Films\\Sea\\North', 'D:\\Films\\Seals'].map(isUnder)).toEqual([true, true, false]);
});

test("a marker's all_tags holds its primary tag and its others", async () => {
  const { ids, client } = await open(LIBRARY);
  expect(await ids({ all_tags: 'Terns' }, 'marker')).toEqual([2, 3]);
  expect(await ids({ all_tags__all: ['Terns', 'Kelp'] }, 'marker')).toEqual([2]);
  expect(await ids({ all_tags__none: ['Terns'] }, 'marker')).toEqual([1]);
  expect(await ids({ markers__all_tags: 'Gulls' })).toEqual([1]);
  const { items } = await client.ok('search_library', { type: 'marker', fields: ['all_tags'] });
  expect(items[1].all_tags.map(({ name }) => name)).toEqual(['Kelp', 'Terns']);
  const { rows } = await client.ok('library_stats', { type: 'marker', group_by: 'all_tags' });
  expect(rows[0]).toMatchObject({ name: 'Terns', count: 2 });
});

test('the new facts are hidden with what they follow from', async () => {
  const { client } = await open(LIBRARY, hiding('tags', 'path'));
  for (const [type, filter] of [
    ['marker', { all_tags: 'Gulls' }],

    ['scene', { folder__under: '/' }],
  ])
    expect((await client.call('search_library', { type, filter })).error.code).toBe('hidden_field');
  expect((await client.ok('search_library', { filter: { audio_codec: 'opus' } })).total).toBe(1);
});

describe('an empty result', () => {
  test('gives the filter that was probably meant', { tags: ['slow'] }, async () => {
    const { client, stash, ids } = await open(LIBRARY);
    const at = (path: string) => `${stash.root}/${path}`;
    for (const [filter, meant, found, type = 'scene'] of [
      [{ tags: 'Gulls' }, { all_tags: 'Gulls' }, [1], 'marker'],
      [{ folder: at('films/sea'), size__gt: 5 }, { folder__under: at('films/sea'), size__gt: 5 }, [2]],
      [{ folder: 'films/sea' }, { folder__under: at('films/sea') }, [1, 2]],
      [{ folder__under: 'films/sea' }, { folder__under: at('films/sea') }, [1, 2]],
      [{ path: at('films/sea') }, { folder__under: at('films/sea') }, [1, 2]],
      [{ path__in: ['loose.mp4', 'films/seals.mp4'] }, { path__in: [at('loose.mp4'), at('films/seals.mp4')] }, [3, 5]],
      [{ path__startswith: 'films/sea/' }, { path__startswith: at('films/sea/') }, [1, 2]],
      [{ path: 'terns.mp4' }, { basename: 'terns.mp4' }, [1]],
      [{ folder: 'north' }, { folder__contains: 'north' }, [2]],
      [{ path__endswith: '.mkv' }, { path__contains: '.mkv' }, [2]],
      [{ title: 'terns' }, { title__contains: 'terns' }, [1]],
      [{ codec: 'H.265' }, { codec: 'hevc' }, [1]],
      [{ rating100: 5, codec: 'x265' }, { rating100: 100, codec: 'hevc' }, [1]],
      [{ any_of: [{ codec: 'h265' }, { size: 7 }] }, { any_of: [{ codec: 'hevc' }, { size: 7 }] }, [1]],
      [{ tags: 'Birds' }, { tags: 'Birds', descendants: true }, [2]],
    ]) {
      const { data, text } = await client.call('search_library', { type, filter });
      expect([data.total, data.suggested_filter], JSON.stringify(filter)).toEqual([0, meant]);
      expect(text).toContain(JSON.stringify(data.suggested_filter));
      expect(await ids(meant, type)).toEqual(found);
    }
    for (const tool of ['library_stats', 'export_data']) {
      const { data, text } = await client.call(tool, { filter: { codec: 'h265' } });
      expect([data.suggested_filter, text]).toEqual([{ codec: 'hevc' }, expect.stringContaining('another name')]);
    }
  });

  test('that is simply true says nothing more', async () => {
    const { client } = await open(LIBRARY);
    for (const filter of [
      { title: 'Otters' },
      { folder: 'desert' },
      { rating100: 3 },
      { size__gt: 1e9 },
      { tags__in: [] },
    ]) {
      const data = await client.ok('search_library', { filter });
      expect([data.total, data.warnings, data.suggested_filter]).toEqual([0, undefined, undefined]);
    }
  });
});

test('q and __contains find decomposed accents, and any script in another case', { tags: ['slow'] }, async () => {
  const { client, ids } = await open({
    scenes: [
      film(nfd('Café by the sea.mp4')),
      film('2.mp4', {}, { title: 'CAFÉ boats', rating: 20 }),
      film('3.mp4', {}, { title: 'БелыЙ медведь', rating: 80 }),
      film('4.mp4', {}, { details: nfd('Белый кит'), rating: 40 }),
      film('5.mp4', {}, { markers: [[nfd('ペンギン'), 1, null, 'Птицы']] }),
      film(`Été/${nfd('forêt')}.mp4`),
      film('cafeteria.mp4', {}, { title: '海の森' }),
    ],
    performers: [{ name: 'Ωκεανός', aliases: [nfd('Zoë')] }],
  });
  for (const [q, expected, type = 'scene'] of [
    ['café', [1, 2]],
    [nfd('café'), [1, 2]],
    ['café boats', [2]],
    ['café -boats', [1]],
    ['caf -café', [7]],
    ['"CAFÉ BY"', [1]],
    ['белый', [3, 4]],
    ['белый МЕДВЕДЬ', [3]],
    ['КИТ or boats', [2, 4]],
    ['ペンギン', [5]],
    ['海', [7]],
    ['été/forêt', [6]],
    ['выдра', []],
    ['ΩΚΕΑΝΌΣ', [1], 'performer'],
    ['zoë', [1], 'performer'],
    ['птицы', [1], 'tag'],
    ['птицы', [1], 'marker'],
  ])
    expect(await allIds(client, { type, q, limit: 1 }), q).toEqual(expected);
  expect(await allIds(client, { q: 'белый', sort: 'rating100', filter: { rating100__gt: 30 } })).toEqual([4, 3]);
  expect((await client.call('search_library', { q: 'é '.repeat(31) })).text).toContain('may hold 30 words');
  expect(await ids({ path__contains: 'CAFÉ' })).toEqual([1]);
  expect(await ids({ path__contains: 'été/forêt' })).toEqual([6]);
  expect(await ids({ details__contains: 'БЕЛЫЙ' })).toEqual([4]);
});

test('depth adds sub-folders up below the library folder', async () => {
  const { client, stash } = await open(LIBRARY);
  const sizes = async (args) =>
    (await client.ok('library_stats', { group_by: 'folder', sort: 'size', ...args })).rows.map(({ value, size }) => [
      value?.replace(stash.root, '~') ?? null,
      size,
    ]);
  expect(await sizes({ depth: 0 })).toEqual([
    ['~', 54_321],
    [null, 0],
  ]);
  expect(await sizes({ depth: 1 })).toEqual([
    ['~', 50_000],
    ['~/films', 4321],
    [null, 0],
  ]);
  expect(await sizes({ depth: 2, group_by: undefined })).toEqual([
    ['~', 50_000],
    ['~/films/sea 2', 4000],
    ['~/films', 300],
    ['~/films/sea', 21],
    [null, 0],
  ]);
  expect(await sizes({ depth: 9 })).toEqual(await sizes({}));
  expect((await client.call('library_stats', { group_by: 'studio', depth: 1 })).text).toContain('group_by "folder"');
  expect((await client.call('library_stats', { depth: -1 })).error.code).toBe('invalid_argument');
});
