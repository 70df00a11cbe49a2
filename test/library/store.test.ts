import { expect, onTestFinished, test, vi } from 'vitest';
import { storeOf } from '../../src/toolkit/store.js';
import { connect } from '../support/client.js';
import { startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';
import { count, open } from './support.js';

const library = {
  tags: [
    { id: 1, name: 'Sea' },
    { id: 2, name: 'Ice' },
  ],
  scenes: [{ title: 'Reef', tags: [1] }, { title: 'Floe' }],
};
const rename = (stash, title) =>
  stash.gql('mutation($title:String){sceneUpdate(input:{id:1,title:$title}){id}}', { title });
const REEF = { type: 'scene', ids: [1], fields: ['title'] };

test('get_entities says when it answers from memory; refresh and searches ask Stash', async () => {
  const { client, stash } = await open(library);
  expect((await client.ok('get_entities', REEF)).cached_seconds).toBeUndefined();
  await rename(stash, 'Atoll');
  const remembered = await client.call('get_entities', REEF);
  expect(remembered.data).toMatchObject({ items: [{ title: 'Reef' }], cached_seconds: expect.any(Number) });
  expect(remembered.text).toContain('refresh');
  expect((await client.ok('get_entities', { ...REEF, refresh: true })).items[0].title).toBe('Atoll');
  await rename(stash, 'Lagoon');
  expect((await client.ok('search_library')).items[0].title).toBe('Lagoon');
  expect((await client.ok('get_entities', REEF)).items[0].title).toBe('Lagoon');
  expect(storeOf(client.services).statistics()).toMatchObject({ hits: 2, misses: 1 });
});

test('our own writes and undos show at once, on inverse sides and in counts', async () => {
  const { client } = await open(library);
  const ice = async () =>
    (await client.ok('get_entities', { type: 'tag', ids: [2], fields: ['scenes', 'scene_count'] })).items[0];
  expect(await ice()).toMatchObject({ scenes: [], scene_count: 0 });
  await client.apply('update_entities', { type: 'scene', ids: [2], add: { tags: ['Ice'] }, set: { title: 'Berg' } });
  expect(await ice()).toMatchObject({ scenes: [{ id: '2', title: 'Berg' }], scene_count: 1 });
  await client.apply('undo');
  expect(await ice()).toMatchObject({ scenes: [], scene_count: 0 });
  const tags = async () => (await client.ok('get_entities', { ...REEF, fields: ['tags'] })).items[0].tags;
  expect(await tags()).toHaveLength(1);
  await client.apply('delete_entities', { type: 'tag', ids: [1] });
  expect(await tags()).toEqual([]);
});

test('one object per entity, batched, loading only what is missing', async () => {
  const { client, requests } = await open(library);
  const store = storeOf(client.services);
  const reef = await store.get('scene', '1', ['title', 'date']);
  expect(reef).toEqual({ id: '1', title: 'Reef', date: null });
  const before = requests.length;
  const [again] = await Promise.all(['1', '1', '1'].map((id) => store.get('scene', id, ['title', 'code'])));
  expect(again).toEqual({ id: '1', title: 'Reef', code: null });
  expect(store.statistics().entries).toBe(1);
  expect(requests.slice(before).map(({ query }) => [query.includes('code'), query.includes('title')])).toEqual([
    [true, false],
  ]);
  await store.getMany('scene', ['1', '2'], ['tags__description', 'files__path']);
  const loaded = requests.length;
  expect(await store.get('tag', '1', ['name', 'description'])).toEqual({ id: '1', name: 'Sea', description: null });
  expect(requests.length).toBe(loaded);
  expect(await store.find('scene', { tags: 'Sea' }, ['tags__name', 'tag_count'])).toEqual([
    { id: '1', tags: [{ id: '1', name: 'Sea' }], tag_count: 1 },
  ]);
  expect(await store.get('scene', 2)).toMatchObject({ title: 'Floe', tags: [] });
  expect(await store.get('scene', '9', [])).toBeUndefined();
});

test('each type has its time to live', async () => {
  const { client } = await open(library, { settings: { cache: { ttl_minutes: { tag: 60 } } } });
  const store = storeOf(client.services);
  const both = () => Promise.all([store.get('scene', '1', ['title']), store.get('tag', '1', ['name'])]);
  await both();
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 31 * 60_000 });
  onTestFinished(() => void vi.useRealTimers());
  await both();
  expect(store.statistics()).toMatchObject({ hits: 1, misses: 3 });
});

test('limits hold: entries, bytes, and 1,000 for find', async () => {
  const scenes = count(1001).map((id) => ({ title: `Wave ${id}` }));
  const { client, stash } = await open(scenes, { settings: { cache: { max_entries: 5 } } });
  const store = storeOf(client.services);
  await expect(store.find('scene', {}, ['title'])).rejects.toMatchObject({ code: 'too_many' });
  const titles: unknown[] = [];
  for await (const { title } of store.iterate('scene', {}, ['title'])) titles.push(title);
  expect(titles).toEqual(scenes.map(({ title }) => title));
  expect(store.statistics().entries).toBe(5);
  const small = await connect(stash, { settings: { cache: { max_megabytes: 0.0001 } } });
  expect((await small.ok('get_entities', { ...REEF, ids: count(50) })).items).toHaveLength(50);
  expect(storeOf(small.services).statistics().bytes).toBeLessThanOrEqual(100);
});

test('a read that a write overtook is not remembered', async () => {
  const stash = await startStash({ library });
  let overtake: (() => Promise<unknown>) | undefined;
  const rewrite = async () => {
    const write = overtake;
    overtake = undefined;
    return void (await write?.());
  };
  const client = await connect(await startProxy(stash.url, { onRequest: () => ({ rewrite }) }));
  await client.ok('get_status');
  overtake = () => client.apply('update_entities', { type: 'scene', ids: [1], set: { title: 'Atoll' } });
  expect((await client.ok('get_entities', REEF)).items[0].title).toBe('Reef');
  expect((await client.ok('get_entities', REEF)).items[0].title).toBe('Atoll');
});
