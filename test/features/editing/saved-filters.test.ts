import { expect, test } from 'vitest';
import { allIds, hiding, open } from '../../library/support.js';
import { connect } from '../../support/client.js';
import { startProxy } from '../../support/proxy.js';
import { stopWithTest } from '../../support/stash.js';

const LIBRARY = {
  tags: [
    { id: 1, name: 'Sea' },
    { id: 2, name: 'Gulls', parents: [1] },
    { id: 3, name: 'Fog' },
  ],
  performers: [{ id: 1, name: 'Ann', favorite: true }, { id: 2 }],
  studios: [{ id: 1, name: 'North' }],
  scenes: [
    { title: 'Big Sea', rating: 80, tags: [1], performers: [1, 2], date: '2020-05-01', files: [{ path: 'a/1.mp4' }] },
    {
      title: 'Pier',
      rating: 100,
      tags: [2],
      studio: 1,
      date: '2021-05-01',
      files: [{ path: 'a/2.mp4', duration: 600.5 }],
    },
    {
      title: 'Quay',
      rating: 40,
      tags: [2, 3],
      performers: [2],
      files: [{ path: 'b/3.mp4', width: 3840, height: 2160 }],
    },
    {
      title: 'Big Fog',
      rating: 90,
      tags: [3],
      date: '2019-01-01',
      files: [{ path: 'b/4.mp4', width: 720, height: 1280 }],
    },
  ],
};
const [SEA, FOG] = [
  { id: '1', label: 'Sea' },
  { id: '3', label: 'Fog' },
];
const ALL = '{findSavedFilters{mode name find_filter{q page per_page sort direction} object_filter ui_options}}';
const SAVE = 'mutation($input:SaveFilterInput!){saveFilter(input:$input){id}}';

async function start(options = {}) {
  const opened = await open(LIBRARY, { mode: 'full_access', ...options });
  const { stash, client } = opened;
  return {
    ...opened,
    stored: async () => (await stash.gql(ALL)).findSavedFilters,
    /** As Stash's own page would. */
    store: async (name: string, object_filter: object, more = {}) =>
      (await stash.gql(SAVE, { input: { mode: 'SCENES', name, object_filter, ...more } })).saveFilter.id,
    create: (item: object) => client.call('create_entities', { type: 'saved_filter', items: [item] }),
  };
}

test("a filter is stored as Stash's pages store it, and is listed and run as it was asked for", async () => {
  const { client, create, stored } = await start();
  const filter = {
    rating100__gte: 60,
    tags__in: ['Sea'],
    tags__none: ['Fog'],
    descendants: true,
    organized: false,
    date__gte: '2020',
    title__not__contains: 'fog',
    markers__null: true,
  };
  const { data } = await create({ name: ' Evenings ', type: 'scene', filter, sort: '-rating100' });
  expect(await stored()).toEqual([
    {
      mode: 'SCENES',
      name: 'Evenings',
      find_filter: { q: '', page: 1, per_page: 40, sort: 'rating', direction: 'DESC' },
      ui_options: { display_mode: 0, zoom_index: 1 },
      object_filter: {
        rating100: { modifier: 'BETWEEN', value: { value: 60, value2: 100 } },
        tags: { modifier: 'INCLUDES', value: { items: [SEA], excluded: [FOG], depth: -1 } },
        organized: { modifier: 'EQUALS', value: 'false' },
        date: { modifier: 'GREATER_THAN', value: { value: '2019-12-31' } },
        title: { modifier: 'NOT_MATCHES_REGEX', value: '(?i)(?:fog)' },
        has_markers: { modifier: 'EQUALS', value: 'false' },
      },
    },
  ]);
  const [listed] = (await client.ok('search_library', { type: 'saved_filter', q: 'even' })).items;
  expect(listed).toMatchObject({ id: data.ids[0], name: 'Evenings', type: 'scene', sort: '-rating100' });
  expect((await client.ok('get_entities', { type: 'saved_filter', ids: data.ids })).items).toEqual([listed]);
  expect(await allIds(client, { filter: listed.filter })).toEqual([1, 2]);
  expect(await allIds(client, { filter: { saved: 'evenings' }, limit: 1 })).toEqual([2, 1]);
  expect(await allIds(client, { filter: { saved: listed.id }, sort: 'title' })).toEqual([1, 2]);
  expect(await allIds(client, { filter: { saved: 'Evenings', studio__null: true } })).toEqual([1]);
  expect(await allIds(client, { filter: { saved__not: 'Evenings' } })).toEqual([3, 4]);
  const playlist = await client.ok('export_data', { format: 'm3u', filter: { saved: 'Evenings' } });
  expect(playlist.content).toMatch(/Pier.*Big Sea/s);
});

test('what no page can store is refused by name, and nothing is saved', async () => {
  const { create, stored } = await start();
  for (const [filter, named] of [
    [{ any_of: [{ title: 'Pier' }, { rating100: 40 }] }, /any_of/],
    [{ size__gt: 5 }, /size__gt/],
    [{ rating100__not: 40 }, /rating100__not.*rating100__null/s],
    [{ performers__favorite: false }, /performers__favorite/],
    [{ duration__gt: 600 }, /1 fewer.*"duration__gte":601/s],
    [{ tags: 'Nothing' }, /No tag is called/],
  ] as const)
    expect.soft((await create({ name: 'One', filter })).text).toMatch(named);
  expect((await create({ name: 'One', sort: 'width' })).text).toContain('"width"');
  expect(await stored()).toEqual([]);
});

test("a filter from Stash's pages finds what the page does, in every tool", { tags: ['slow'] }, async () => {
  const { client, store, ids } = await start();
  const cases: [object, number[], string?][] = [
    [{ title: { modifier: 'INCLUDES', value: 'pier fog' } }, [2, 4]],
    [{ title: { modifier: 'EQUALS', value: 'big%' } }, [1, 4]],
    [{ resolution: { modifier: 'GREATER_THAN', value: '1080p' } }, [3]],
    [{ orientation: { modifier: 'EQUALS', value: ['Portrait'] } }, [4]],
    [{ duration: { modifier: 'EQUALS', value: { value: 600 } } }, [2]],
    [{ rating100: { modifier: 'GREATER_THAN', value: 4 } }, [2, 4]],
    [{ tags: { modifier: 'EXCLUDES', value: { items: [FOG], depth: 0 } } }, [1, 2]],
    [{ tags: { modifier: 'EQUALS', value: { items: [FOG], excluded: [], depth: -1 } } }, [4]],
    [{ tags: { modifier: 'INCLUDES', value: { items: [SEA, { id: '77', label: 'Gone' }], depth: 0 } } }, [1]],
    [{ performers: { modifier: 'INCLUDES_ALL', value: [{ id: '2', label: 'x' }] } }, [1, 3]],
    [{ performer_favorite: { modifier: 'EQUALS', value: 'false' } }, [2, 3, 4]],
    [{ is_missing: { modifier: 'EQUALS', value: 'date' } }, [3]],
    [{ created_at: { modifier: 'GREATER_THAN', value: { value: '2023-12-01 10:00' } } }, [1, 2, 3, 4]],
    [{ date: { modifier: 'NOT_EQUALS', value: { value: '2020-05-01' } } }, [4], 'big'],
  ];
  for (const [index, [criteria, expected, q]] of cases.entries()) {
    const saved = `Filter ${index}`;
    await store(saved, criteria, { find_filter: { q, sort: 'title', direction: 'ASC' } });
    const found = [
      (await ids({ saved })).sort(),
      await ids({ any_of: [{ saved }] }),
      (await ids({ saved, id__gt: 0 })).sort(),
      (await client.ok('library_stats', { filter: { saved } })).totals.count,
    ];
    expect.soft(found, JSON.stringify(criteria)).toEqual([expected, expected, expected, expected.length]);
  }
  await client.ok('update_entities', { type: 'scene', filter: { saved: 'Filter 0' }, set: { organized: true } });
  expect(await ids({ organized: true })).toEqual([2, 4]);
  const [shown] = (await client.ok('search_library', { type: 'saved_filter', filter: { name: 'Filter 0' } })).items;
  expect([shown.filter, shown.other_criteria]).toMatchObject([undefined, [{ criterion: 'title', value: 'pier fog' }]]);
});

test('a criterion that cannot be run, or that tells of a hidden field, is refused', async () => {
  const { client, store } = await start(hiding('performers', 'rating100'));
  await store('Plugin', { mood: { modifier: 'EQUALS', value: 'calm' } });
  await store('Odd', { resolution: { modifier: 'EQUALS', value: 'Tiny' } });
  await store('Ann', { performers: { modifier: 'EQUALS', value: { items: [{ id: '1', label: 'Canary' }] } } });
  await store('Best', {}, { find_filter: { sort: 'rating', direction: 'DESC' } });
  await store('People', {}, { mode: 'PERFORMERS' });
  for (const [saved, message] of Object.entries({
    Plugin: /criterion "mood"/,
    Odd: /criterion "resolution"/,
    Ann: /hidden performers/,
    Best: /hidden rating100/,
    People: /type performer/,
    Plugins: /Nearest: "Plugin"/,
  }))
    expect.soft((await client.call('search_library', { filter: { saved } })).error?.message).toMatch(message);
  expect(JSON.stringify(await client.call('search_library', { type: 'saved_filter' }))).not.toContain('Canary');
});

test('creating, changing and deleting are undone and redone, with the settings of the page kept', async () => {
  const { client, store, stored, create } = await start();
  const settings = {
    find_filter: { q: 'sea', page: 1, per_page: 60, sort: 'random_7', direction: 'ASC' },
    ui_options: { zoom_index: 3 },
  };
  const id = await store(
    'Old',
    { tags: { modifier: 'INCLUDES', value: { items: [FOG], excluded: [], depth: 0 } } },
    settings,
  );
  const states = [await stored()];
  await client.ok('update_entities', {
    type: 'saved_filter',
    ids: [id],
    set: { name: 'New', filter: { tags: 'Sea' } },
  });
  states.push(await stored());
  expect(states[1]).toMatchObject([{ name: 'New', ...settings, object_filter: { tags: { value: { items: [SEA] } } } }]);
  expect((await create({ name: 'New' })).error.code).toBe('name_taken');
  await client.ok('merge_entities', { type: 'tag', source_ids: [1], target_id: 3 });
  await client.ok('delete_entities', { type: 'saved_filter', ids: [id] });
  await create({ name: 'New', filter: {} });
  const made = await stored();

  const undone = await client.ok('undo');
  expect(await stored()).toEqual([]);
  await client.ok('undo', { change_id: undone.change_id });
  expect(await stored()).toEqual(made);
  for (const _step of ['the creation', 'the deletion']) await client.ok('undo');
  const [{ id: sea }] = (await client.ok('undo')).created;
  expect((await stored())[0].object_filter.tags.value.items).toEqual([{ ...SEA, id: sea }]);
  await client.ok('undo');
  expect(await stored()).toEqual(states[0]);
});

test("undoing a filter's deletion brings back no merged tag's id, and names one that is gone", {
  tags: ['slow'],
}, async () => {
  const { stash, client, stored, create } = await start();
  const { ids } = (await create({ name: 'Foggy', filter: { tags: 'Fog' } })).data;
  const { change_id } = await client.ok('delete_entities', { type: 'saved_filter', ids });
  const merge = await client.ok('merge_entities', { type: 'tag', source_ids: [3], target_id: 1 });
  expect((await client.call('undo', { change_id })).text).toContain(`waits for ${merge.change_id}`);
  expect(await stored()).toEqual([]);
  await client.ok('undo');
  await client.ok('undo');
  expect(await allIds(client, { filter: { saved: 'Foggy' }, sort: 'id' })).toEqual([3, 4]);

  const second = (await create({ name: 'Birds', filter: { tags: 'Gulls' } })).data;
  await client.ok('delete_entities', { type: 'saved_filter', ids: second.ids });
  await stash.gql('mutation{tagDestroy(input:{id:2})}');
  expect((await client.call('undo')).text).toContain('names the tag 2, which is gone');
});

test('a saved bound on the last play takes in unplayed scenes just as the filter written out does', async () => {
  const scenes = [['2020-01-01T10:00:00Z'], ['2023-01-01T10:00:00Z'], []].map((plays) => ({ title: 'x', plays }));
  const { client } = await open(scenes, { mode: 'full_access' });
  const create = (filter: object) =>
    client.call('create_entities', { type: 'saved_filter', items: [{ name: JSON.stringify(filter), filter }] });
  for (const [filter, expected] of [
    [{ last_played_at__lt: '2022' }, [1]],
    [{ last_played_at__gte: '2022' }, [2]],
    [{ last_played_at__not__gte: '2022' }, [1, 3]],
    [{ last_played_at__not__between: ['2022', '2024'] }, [1, 3]],
  ] as const) {
    const [saved] = (await create(filter)).data.ids;
    for (const each of [filter, { saved }])
      expect(await allIds(client, { filter: each, sort: 'id' })).toEqual(expected);
  }
  for (const filter of [
    { last_played_at__not__lt: '2022' },
    { last_played_at__not__between: ['2022', '2024'], last_played_at__null: false },
  ])
    expect((await create(filter)).error?.message).toMatch(/cannot store/);
});

test('all that a saved filter says of files holds for one and the same file', async () => {
  const [large, small] = [
    { width: 3840, height: 2160 },
    { width: 640, height: 360 },
  ];
  const files = [[{ ...large, duration: 60 }, small], [small, large], [large], [small]].map((own, scene) =>
    own.map((file, index) => ({ path: `${scene}-${index}.mp4`, ...file })),
  );
  const { client } = await open(
    files.map((own) => ({ files: own })),
    { mode: 'full_access' },
  );
  const filter = { resolution__gte: 1080, duration__gte: 600 };
  await client.ok('create_entities', { type: 'saved_filter', items: [{ name: 'Long', filter }] });
  for (const each of [{ saved: 'Long' }, { saved: 'Long', id__gt: 0 }, { any_of: [{ saved: 'Long' }] }]) {
    expect(await allIds(client, { filter: each, sort: 'id' })).toEqual([2, 3]);
    expect((await client.ok('library_stats', { filter: each })).totals.count).toBe(2);
  }
  expect(await allIds(client, { filter: { saved__not: 'Long' } })).toEqual([1, 4]);
});

test('a filter that somebody has changed since is neither overwritten nor undone', async () => {
  const { client, store, stored, create } = await start();
  const [id] = (await create({ name: 'One', filter: { organized: true } })).data.ids;
  const { data } = await client.call('delete_entities', { type: 'saved_filter', ids: [id], dry_run: true });
  await store('One', { organized: { modifier: 'EQUALS', value: 'false' } }, { id });
  const theirs = await stored();
  expect((await client.call('apply_plan', { plan_id: data.plan_id })).error.code).toBe('stale_plan');
  expect((await client.call('undo')).text).toContain('has changed since');
  expect(await stored()).toEqual(theirs);
});

test('a default filter follows a merged tag, and back', { tags: ['slow'] }, async () => {
  const { stash, client } = await start();
  const hides = (tag: object) => ({
    mode: 'SCENES',
    find_filter: { per_page: 60, sort: 'date' },
    object_filter: { tags: { modifier: 'INCLUDES', value: { items: [], excluded: [tag], depth: 0 } } },
  });
  const set = (value: object) =>
    stash.gql('mutation($value:Any){configureUISetting(key:"defaultFilters",value:$value)}', { value });
  const present = async () => (await stash.gql('{configuration{ui}}')).configuration.ui.defaultFilters;
  await set({ performer_scenes: hides(FOG) });
  stopWithTest(() => set({}));
  expect((await client.call('merge_entities', { type: 'tag', source_ids: [3], target_id: 1 })).text).toContain(
    'performer scenes',
  );
  expect(await present()).toEqual({ performer_scenes: hides(SEA) });
  const [{ id }] = (await client.ok('undo')).created;
  expect(await present()).toEqual({ performer_scenes: hides({ ...FOG, id }) });
});

test('a deleted filter comes back to its place on the front page', async () => {
  const { stash, client, store } = await start();
  const id = await store('Evenings', {});
  const rows = (savedFilterId: string) => [{ __typename: 'SavedFilter', savedFilterId: Number(savedFilterId) }];
  const set = (value: object) =>
    stash.gql('mutation($value:Any){configureUISetting(key:"frontPageContent",value:$value)}', { value });
  await set(rows(id));
  stopWithTest(() => set([]));
  await client.ok('delete_entities', { type: 'saved_filter', ids: [id] });
  await client.ok('undo');
  const { configuration, findSavedFilters } = await stash.gql('{configuration{ui} findSavedFilters{id}}');
  expect(findSavedFilters[0].id).not.toBe(id);
  expect(configuration.ui.frontPageContent).toEqual(rows(findSavedFilters[0].id));
});

test('a merge does not turn the filter "A, not B" into one that finds nothing', { tags: ['slow'] }, async () => {
  const { client, store, ids, stash } = await start();
  await client.ok('create_entities', { type: 'tag', items: [{ name: 'Seas' }] });
  const seas = { id: '4', label: 'Seas' };
  const id = await store('Calm', {
    tags: { modifier: 'INCLUDES', value: { items: [SEA], excluded: [seas], depth: 0 } },
  });
  await store('Neither', { tags: { modifier: 'EXCLUDES', value: { items: [SEA], excluded: [seas], depth: 0 } } });
  const merge = (source: string, target_id: string) =>
    client.call('merge_entities', { type: 'tag', source_ids: [source], target_id });
  const findings = async () => (await client.ok('validate_library', { checks: ['duplicate_tags'] })).total;
  for (const { error } of [await merge('4', '1'), await merge('1', '4')])
    expect(error).toMatchObject({ code: 'in_use', message: expect.stringContaining(`saved filter ${id}`) });
  expect([(await stash.gql('{findTags{count}}')).findTags.count, await findings()]).toEqual([4, 0]);
  await client.ok('update_entities', { type: 'saved_filter', ids: [id], set: { filter: { tags: 'Sea' } } });
  expect([await findings(), (await merge('1', '4')).status, await ids({ saved: 'Calm' })]).toEqual([1, 'success', [1]]);
});

test('no regular expression over fingerprints is stored, or sent to Stash', async () => {
  const files = [1, 2].map((n) => ({ path: `${n}.mp4`, phash: `${n}5a5a5a5a5a5a5a5` }));
  const { stash, client, ids } = await open(
    files.map((file) => ({ files: [file] })),
    { mode: 'full_access' },
  );
  const { oshash } = (await client.ok('search_library', { fields: ['oshash'] })).items[1];
  const create = (filter: object) =>
    client.call('create_entities', { type: 'saved_filter', items: [{ name: 'Ours', filter }] });
  expect((await create({ oshash__regex: '^a' })).text).toContain('cannot store oshash__regex');
  await create({ oshash });
  expect((await stash.gql(ALL)).findSavedFilters[0].object_filter).toEqual({
    oshash: { modifier: 'EQUALS', value: oshash },
  });
  const object_filter = { oshash: { modifier: 'MATCHES_REGEX', value: `^${oshash}$` } };
  await stash.gql(SAVE, { input: { mode: 'SCENES', name: 'Theirs', object_filter } });
  const proxy = await startProxy(stash.url);
  const watched = await connect({ ...stash, url: proxy.url });
  expect([await ids({ saved: 'Ours' }), await allIds(watched, { filter: { saved: 'Theirs' } })]).toEqual([[2], [2]]);
  expect(JSON.stringify(proxy.requests)).toContain('findScenes');
  expect(JSON.stringify(proxy.requests)).not.toContain('MATCHES_REGEX');
});
