import { describe, expect, test } from 'vitest';
import { findIds } from '../../../src/library/search.js';
import { allIds, count, hiding, open } from '../../library/support.js';
import { connect } from '../../support/client.js';
import { picture } from '../../support/library.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';

const twins = (length: number) => count(length).map((id) => ({ title: 'Twin', rating: 20 + (id % 2) * 20 }));

test('a page that Stash can filter is one request, with related names', async () => {
  const { client, requests } = await open();
  await client.ok('search_library');
  const before = requests.length;
  const filter = { rating100__gte: 100, title__contains: 'harb', date__lt: '2022', duration__gte: 600 };
  const page = await client.ok('search_library', {
    filter,
    sort: '-date',
    fields: ['title', 'studio', 'groups', 'code'],
  });
  expect(requests.length - before).toBe(1);
  expect(page).toMatchObject({ total: 1, next_cursor: null });
  expect(page.items).toEqual([
    {
      id: '1',
      title: 'Harbour',
      code: null,
      studio: { id: '1', name: 'Tidewater Films' },
      groups: [{ id: '1', name: 'Coasts', scene_index: 1 }],
    },
  ]);
});

test('q combines with a filter, whichever file each of them matches', async () => {
  const { client } = await open([
    { files: [{ path: 'sea/a.mp4' }, { path: 'old/kelp.mp4' }] },
    { files: [{ path: 'sea/b.mp4' }] },
    { files: [{ path: 'old/kelp 2.mp4' }] },
  ]);
  expect(await allIds(client, { q: 'kelp' })).toEqual([1, 3]);
  expect(await allIds(client, { q: 'kelp', filter: { path__contains: '/sea/' } })).toEqual([1]);
  expect(await allIds(client, { q: 'kelp', filter: { id__in: [2, 3] } })).toEqual([3]);
});

test('nested and inverse fields, with long lists cut and counted', async () => {
  const { client, stash } = await open({
    tags: [
      { id: 1, name: 'Water' },
      { id: 2, name: 'Sea', parents: [1] },
    ],
    scenes: count(130).map((id) => ({ title: `Wave ${id}`, tags: [2], files: [{ path: `${id}.mp4` }] })),
  });
  const scene = await client.ok('get_entities', { type: 'scene', ids: 1, fields: 'files__path, tags.parents' });
  expect(scene.items).toEqual([
    {
      id: '1',
      files: [{ id: '1', path: `${stash.root}/1.mp4` }],
      tags: [{ id: '2', name: 'Sea', parents: [{ id: '1', name: 'Water' }] }],
    },
  ]);
  const { items, not_found } = await client.ok('get_entities', { type: 'tag', ids: [2, 9], fields: ['scenes'] });
  expect([items[0].scenes.length, items[0].scenes_total, items[0].scenes[0], not_found]).toEqual([
    100,
    130,
    { id: '1', title: 'Wave 1' },
    ['9'],
  ]);
  expect((await client.call('get_entities', { type: 'tag', ids: [9] })).error.code).toBe('not_found');
});

test.each(['0.30', '0.31'] as const)(
  'every field of every type can be shown on Stash %s',
  { tags: ['slow'] },
  async (version) => {
    const { client } = await open(undefined, { version });
    for (const type of ['scene', 'performer', 'studio', 'tag', 'group', 'gallery', 'image', 'marker']) {
      const { error } = await client.call('search_library', { type, fields: ['?'] });
      const fields = error.next.replace(/^Use one of: |\.$/g, '').split(', ');
      const { items } = await client.ok('search_library', { type, fields, limit: 2 });
      const { items: same } = await client.ok('get_entities', { type, ids: [items[0].id], fields, refresh: true });
      expect(same).toEqual([items[0]]);
      const sorts = (await client.call('search_library', { type, sort: '?' })).error.next.replace(
        /^Use one of: |\.$/g,
        '',
      );
      for (const sort of sorts.split(', ')) await client.ok('search_library', { type, sort, limit: 1 });
    }
  },
  120_000,
);

describe('paging', () => {
  test.each(['id', '-id', 'title', '-rating100', 'random', 'height'])(
    'by %s, equal rows come once each',
    async (sort) => {
      const { client } = await open(twins(40));
      expect((await allIds(client, { sort, limit: 7 })).toSorted((a, b) => a - b)).toEqual(count(40));
    },
  );

  test.each(['id', '-rating100'])('by %s, rows that leave the filter make no other row be skipped', async (sort) => {
    const { client, stash } = await open(twins(20));
    const seen: string[] = [];
    for (let cursor: string | undefined, more = true; more; more = Boolean(cursor)) {
      const page = await client.ok('search_library', { filter: { organized: false }, sort, limit: 6, cursor });
      const ids = page.items.map(({ id }) => id);
      await stash.gql('mutation($ids:[ID!]){bulkSceneUpdate(input:{ids:$ids,organized:true}){id}}', { ids });
      seen.push(...ids);
      cursor = page.next_cursor;
    }
    expect(seen.map(Number).sort((a, b) => a - b)).toEqual(count(20));
  });

  test('a cursor works in another process, and not for another search', async () => {
    const { client, stash } = await open(twins(9));
    const other = await connect(stash);
    for (const args of [
      { sort: 'id' },
      { sort: 'title' },
      { filter: { any_of: [{ rating100: 20 }, { rating100: 40 }] } },
    ]) {
      const { next_cursor: cursor, items } = await client.ok('search_library', { ...args, limit: 4 });
      const rest = await other.ok('search_library', { ...args, cursor });
      expect([...items, ...rest.items].map(({ id }) => Number(id)).sort()).toEqual(count(9));
      expect((await client.call('search_library', { type: 'tag', cursor })).error.message).toContain('does not belong');
    }
  });

  test('large rows make short pages, and none is lost', async () => {
    const { client } = await open(count(30).map((id) => ({ title: `Reef ${id}`, details: '海'.repeat(1500) })));
    expect(await allIds(client, { fields: ['details'] })).toEqual(count(30));
    const ids: number[] = [];
    for (let cursor: string | undefined, more = true; more; more = Boolean(cursor)) {
      const page = await client.ok('get_entities', { type: 'scene', ids: count(30), cursor });
      ids.push(...page.items.map(({ id }) => Number(id)));
      cursor = page.next_cursor;
    }
    expect(ids).toEqual(count(30));
  });

  test('a scan asks for at most 1,000 rows, and loses none when earlier ones are deleted', async () => {
    const stash = await startStash({ library: { tags: count(2100).map((id) => ({ id })), scenes: twins(2100) } });
    let deleted = false;
    const { url, requests } = await startProxy(stash.url, {
      async onRequest({ query, variables }) {
        if (deleted || !query.includes('findTags') || variables.filter0.page !== 2) return;
        deleted = true;
        await stash.gql('mutation{tagsDestroy(ids:[1,2,3])}');
      },
    });
    const { services } = await connect({ url }, { settings: { stash: { sql_reads: false } } });
    for (const type of ['tag', 'scene'] as const)
      expect((await findIds(services.stash, type, {}, services)).map(Number)).toEqual(count(2100));
    expect(deleted).toBe(true);
    expect(Math.max(...requests.map(({ variables }) => variables.filter0?.per_page ?? 0))).toBe(1000);
    expect(
      await findIds(services.stash, 'scene', { rating100: 20 }, { ...services, among: ['4', '1', '2', '9999'] }),
    ).toEqual(['2', '4']);
  });
});

test('hidden fields and invisible characters reach no result', async () => {
  const library = [
    { title: 'Reef\u202e\u200b', details: 'CANARY', performers: ['CANARY'], files: [{ path: 'CANARY/CANARY.mp4' }] },
  ];
  const { client } = await open(library, hiding('path', 'details', 'performers'));
  const fields = ['*', 'basename', 'folder', 'files__path', 'performers__name'];
  for (const result of [
    await client.call('search_library', { fields }),
    await client.call('get_entities', { type: 'scene', ids: [1] }),
  ]) {
    expect(result.data.items[0].title).toBe('Reef');
    expect(JSON.stringify(result)).not.toContain('CANARY');
  }
});

test('view_scenes shows real covers, and only when allowed', async () => {
  const library = [{ title: 'Reef', cover: picture(1) }, { title: 'Dune' }];
  const { client, stash } = await open(library, {
    apiKey: 'key-CANARY',
    settings: { privacy: { allow_images: true } },
  });
  const { content, data } = await client.call('view_scenes', { scene_ids: [2, 1] });
  expect(content.filter(({ type }) => type === 'image')).toEqual([
    { type: 'image', mimeType: 'image/png', data: picture(1) },
  ]);
  expect(data).toMatchObject({ shown: [{ id: '1', title: 'Reef' }], not_shown: [{ id: '2', reason: 'no_cover' }] });
  const refused = await (await connect(stash)).call('view_scenes', { scene_ids: [1] });
  expect([refused.status, refused.content.length]).toEqual(['denied', 1]);
});
