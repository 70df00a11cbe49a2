import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { picture } from '../../support/library.js';
import { startStash } from '../../support/stash.js';
import {
  addMarker,
  BOX,
  clientFor,
  curation,
  edit,
  FRIDAY,
  here,
  MONDAY,
  removeMarker,
  setTags,
  snapshots,
  TUESDAY,
  tagsOf,
  there,
  twoLibraries,
  watch,
} from './support.js';

const ALIKE = { title: 'Herons', tags: ['Birds', 'Lake'], plays: [MONDAY], played: 100 };

/** Two libraries that have been synced once. */
async function inStep(fields: object = ALIKE, options = {}) {
  const pair = await twoLibraries({ local: [here(1, fields), here(2)], nas: [there(1, fields), there(2)] }, options);
  await pair.sync();
  return pair;
}

test('a first sync is previewed, unites lists, fills blanks, and is undone on both sides', async () => {
  const { local, nas, client, sync } = await twoLibraries({
    local: [
      here(1, { title: 'Herons', tags: ['Birds'], urls: ['https://a.example/'], plays: [MONDAY, MONDAY], played: 90 }),
      here(2, {
        groups: [['Lakes', null]],
        markers: [['Dive', 5, 9, 'Birds', ['Fast']]],
        organized: true,
        resume: 12.5,
      }),
      here(3),
    ],
    nas: [
      there(1, { rating: 80, studio: 'Reed Films', urls: ['https://b.example/'], plays: [MONDAY, FRIDAY], played: 60 }),
      there(2, { groups: [['Lakes', 3]], performers: ['Ana'], stash_ids: [[BOX, 'two']], os: [FRIDAY] }),
    ],
  });
  const before = await snapshots(local, nas);
  const preview = await client.call('sync_libraries', { remote: 'nas', direction: 'both' });
  expect(preview.status).toBe('needs_confirmation');
  expect(preview.text).toContain('scene #101 on nas, title: none → "Herons"');
  expect(await snapshots(local, nas)).toEqual(before);

  expect(await client.ok('apply_plan', { plan_id: preview.data.plan_id })).toMatchObject({
    applied: 8,
    counts: { updates: { local: 2, remote: 2 }, creations: { local: 2, remote: 2 }, only_here: 1 },
  });
  expect(await curation(local)).toMatchObject(await curation(nas));
  for (const scene of [await local.scene(1), await nas.scene(101)]) {
    expect(scene).toMatchObject({ title: 'Herons', rating100: 80, play_count: 3, play_duration: 90 });
    expect(scene.urls).toEqual(['https://a.example/', 'https://b.example/']);
  }
  expect((await local.scene(2)).groups).toMatchObject([{ scene_index: 3 }]);
  expect(await sync()).toMatchObject({ plan_id: null, applied: 0 });

  expect(await client.apply('undo')).toMatchObject({ conflicts: 0, failed: 0 });
  expect(await snapshots(local, nas)).toEqual(before);
  expect((await sync()).applied).toBe(8);
});

test('libraries that already agree get a base with no question and no entry on the undo stack', async () => {
  const { local, nas, client, sync } = await twoLibraries({ local: [here(1, ALIKE)], nas: [there(1, ALIKE)] });
  await client.ok('sync_libraries', { remote: 'nas', direction: 'both', dry_run: true });
  expect(readdirSync(client.dataFolder)).toEqual([]);
  expect(await client.ok('sync_libraries', { remote: 'nas', direction: 'both' })).toMatchObject({ plan_id: null });
  expect((await client.call('undo')).error.code).toBe('nothing_to_undo');

  await setTags(local, 1, ['Birds']);
  await setTags(nas, 101, ['Birds', 'Dawn', 'Lake']);
  await edit(nas, 101, { title: null });
  expect((await sync()).counts.removals).toEqual({ local: 1, remote: 1 });
  expect([await tagsOf(local, 1), await tagsOf(nas, 101)]).toEqual(Array(2).fill(['Birds', 'Dawn']));
  expect((await local.scene(1)).title).toBe('');
});

test.each([
  ['push', 'pull'],
  ['pull', 'push'],
])('%s writes one side, and keeps the rest for a %s', async (first, second) => {
  const { local, nas, sync } = await inStep();
  await setTags(local, 1, ['Birds', 'Reeds']);
  await setTags(nas, 101, ['Dawn', 'Lake']);
  await watch(local, 1, TUESDAY, 50);
  await watch(nas, 101, FRIDAY, 30);
  const source = first === 'push' ? local : nas;
  const before = await snapshots(source);

  expect((await sync({ direction: first })).counts.pending).toBe(4);
  expect(await sync({ direction: first })).toMatchObject({ plan_id: null, counts: { pending: 4 } });
  expect(await snapshots(source)).toEqual(before);
  expect((await sync({ direction: second })).counts.pending).toBe(0);
  expect(await curation(local)).toEqual(await curation(nas));
  expect(await tagsOf(local, 1)).toEqual(['Dawn', 'Reeds']);
  expect(await local.scene(1)).toMatchObject({ play_count: 3, play_duration: 180 });
});

test('a plan from a dry run leaves a base for the scenes that it does not write, too', async () => {
  const { local, nas, sync } = await twoLibraries({
    local: [here(1, ALIKE), here(2, { code: 'NF-1' })],
    nas: [there(1, ALIKE), there(2)],
  });
  await sync({ dry_run: true });
  await setTags(nas, 101, []);
  await sync();
  expect(await tagsOf(local, 1)).toEqual([]);
});

test.each([
  ['on different days adds up', FRIDAY, 220],
  ['at one time counts once', TUESDAY, 160],
])('the same length watched on both sides %s', async (_, time, play_duration) => {
  const { local, nas, sync } = await inStep();
  await watch(local, 1, TUESDAY, 60);
  await watch(nas, 101, time, 60);
  await sync();
  expect([await local.scene(1), await nas.scene(101)]).toMatchObject([{ play_duration }, { play_duration }]);
});

describe('conflicts', () => {
  async function quarrel() {
    const pair = await inStep({ ...ALIKE, stash_ids: [[BOX, 'old']] });
    await edit(pair.local, 1, { title: 'Here', rating100: 20, stash_ids: [] });
    await edit(pair.nas, 101, { title: 'There', code: 'NF-1', stash_ids: [{ endpoint: BOX, stash_id: 'new' }] });
    return { ...pair, titles: async () => [(await pair.local.scene(1)).title, (await pair.nas.scene(101)).title] };
  }

  test.each([
    ['local_wins', 'both', ['Here', 'Here']],
    ['local_wins', 'push', ['Here', 'Here']],
    ['local_wins', 'pull', ['Here', 'There']],
    ['remote_wins', 'both', ['There', 'There']],
    ['remote_wins', 'push', ['Here', 'There']],
    ['remote_wins', 'pull', ['There', 'There']],
  ])('%s with %s', { tags: ['slow'] }, async (conflicts, direction, expected) => {
    const { sync, titles } = await quarrel();
    expect((await sync({ conflicts, direction })).open_conflicts).toEqual([]);
    expect(await titles()).toEqual(expected);
  });

  test('manual lists them under stable keys, syncs the rest, and takes choices', async () => {
    const { local, nas, sync, titles } = await quarrel();
    const { open_conflicts: open, summary } = await sync();
    expect(open).toMatchObject([
      { key: '1:title', field: 'title', local: 'Here', remote: 'There' },
      { field: 'stash_ids', local: null, remote: { stash_id: 'new' } },
    ]);
    expect(summary).toContain(open[1].key);
    expect([await titles(), (await local.scene(1)).code]).toEqual([['Here', 'There'], 'NF-1']);
    expect(await sync()).toMatchObject({ plan_id: null, open_conflicts: open });

    const choices = { '1:title': 'remote', [open[1].key]: 'local', '9:title': 'local' };
    expect(await sync({ choices })).toMatchObject({ open_conflicts: [], unused_choices: ['9:title'] });
    expect([await titles(), (await nas.scene(101)).stash_ids]).toEqual([['There', 'There'], []]);
  });

  test('differing values at a first sync are conflicts, and they are paged', { tags: ['slow'] }, async () => {
    const numbers = Array.from({ length: 150 }, (_, index) => index + 1);
    const { sync } = await twoLibraries({
      local: numbers.map((n) => here(n, { details: '海'.repeat(500), code: 'A' })),
      nas: numbers.map((n) => there(n, { details: '森'.repeat(500) })),
    });
    const keys = [];
    for (let page = await sync(); ; page = await sync({ cursor: page.next_cursor })) {
      keys.push(...page.open_conflicts.map(({ key }) => key));
      if (!page.next_cursor) break;
    }
    expect(keys).toEqual(numbers.map((n) => `${n}:details`));
  });
});

test('markers are added, edited in place and removed', { tags: ['slow'] }, async () => {
  const markers = [
    ['Dive', 5, null, 'Birds'],
    ['Landing', 60, 70, 'Birds'],
  ];
  const { local, nas, client, sync } = await inStep({ markers });
  const find = async (stash, id, title) => (await stash.scene(id)).scene_markers.find((each) => each.title === title);
  const landing = await find(nas, 101, 'Landing');
  await local.gql(
    'mutation($id:ID!){sceneMarkerUpdate(input:{id:$id,title:"Touchdown"}){id}}',
    await find(local, 1, 'Landing').then(({ id }) => ({ id })),
  );
  await removeMarker(nas, (await find(nas, 101, 'Dive')).id);
  await addMarker(nas, 101, '', 0, 'Opening');
  const before = await snapshots(local, nas);
  const { open_conflicts } = (await client.call('sync_libraries', { remote: 'nas', direction: 'both' })).data;
  expect(open_conflicts).toMatchObject([{ local: { title: 'Dive' }, remote: null }]);
  await sync({ choices: { [open_conflicts[0].key]: 'remote' } });
  expect(await curation(local)).toEqual(await curation(nas));
  expect((await local.scene(1)).scene_markers.map(({ title }) => title).sort()).toEqual(['', 'Touchdown']);
  expect((await find(nas, 101, 'Touchdown')).id).toBe(landing.id);
  await client.apply('undo');
  expect(await snapshots(local, nas)).toEqual(before);
});

describe('scope', () => {
  test('selected takes ids or a filter, and leaves the others for later', { tags: ['slow'] }, async () => {
    const { nas, client, sync } = await twoLibraries({
      local: [here(1, { code: 'A' }), here(2, { code: 'B' }), here(3, { code: 'C' })],
      nas: [there(1), there(2), there(3)],
    });
    const codes = () => Promise.all([101, 102, 103].map(async (id) => (await nas.scene(id)).code));
    await sync({ scope: 'selected', ids: [1] });
    expect(await codes()).toEqual(['A', '', '']);
    await sync({ filter: { code: 'C' } });
    expect(await codes()).toEqual(['A', '', 'C']);
    expect((await sync({ filter: { code: 'none' } })).plan_id).toBe(null);
    await sync({ scope: 'incremental' });
    expect(await codes()).toEqual(['A', 'B', 'C']);

    const codeOf = async (args) =>
      (await client.call('sync_libraries', { remote: 'nas', direction: 'both', ...args })).error.code;
    expect(await codeOf({ scope: 'selected' })).toBe('invalid_argument');
    expect(await codeOf({ scope: 'full', ids: [1] })).toBe('invalid_argument');
    expect(await codeOf({ ids: [101] })).toBe('not_found');
  });

  test('incremental reads only what has moved, whether or not updated_at shows it', { tags: ['slow'] }, async () => {
    // The remote's clock was once years ahead.
    const library = (scene, latest: string) => [
      ...[1, 2, 3, 4].map((n) => scene(n, { tags: n === 4 ? ['Doomed'] : [] })),
      scene(5, { updated_at: latest }),
    ];
    const { local, nas, sync } = await twoLibraries({
      local: library(here, '2024-06-01T00:00:00Z'),
      nas: library(there, '2099-01-01T00:00:00Z'),
    });
    const incremental = async (args = {}) => (await sync({ scope: 'incremental', ...args })).counts;
    expect((await incremental()).examined).toBe(5);
    expect((await incremental()).examined).toBe(1);

    await watch(nas, 101, MONDAY, 20);
    await addMarker(local, 2, 'Dive', 5, 'Birds');
    await edit(nas, 103, { title: 'Kelp' });
    expect(await incremental({ direction: 'push' })).toMatchObject({ examined: 4, updates: { local: 0, remote: 1 } });
    expect(await incremental()).toMatchObject({ examined: 4, updates: { local: 2, remote: 0 } });
    await local.gql('mutation{tagDestroy(input:{id:1})}');
    await incremental();
    expect(await tagsOf(nas, 104)).toEqual([]);
    expect(await curation(local)).toEqual(await curation(nas));
  });
});

test('a cover fills a gap, and is never replaced', async () => {
  const { local, nas, sync } = await twoLibraries({
    local: [here(1, { cover: picture(1) }), here(2, { cover: picture(2) }), here(3)],
    nas: [there(1), there(2, { cover: picture(3) }), there(3, { cover: picture(4) })],
  });
  const covers = (stash, ids) =>
    Promise.all(
      ids.map(async (id) =>
        Buffer.from(await (await stash.get(`/scene/${id}/screenshot`)).arrayBuffer()).toString('base64'),
      ),
    );
  await sync({ conflicts: 'local_wins' });
  expect(await covers(local, [1, 2, 3])).toEqual([1, 2, 4].map(picture));
  expect(await covers(nas, [101, 102, 103])).toEqual([1, 3, 4].map(picture));
  expect((await sync()).plan_id).toBe(null);
});

test('custom fields sync by key where both versions have them, and are listed where one has not', {
  tags: ['slow'],
}, async () => {
  const libraries = (theirs: object) => ({
    local: {
      scenes: [here(1, { custom_fields: { lens: '50mm' }, tags: [1] })],
      tags: [{ id: 1, custom_fields: { a: 1 } }],
    },
    nas: [there(1, theirs)],
  });
  const same = await twoLibraries(libraries({ custom_fields: { take: 2 } }), { versions: ['0.31', '0.31'] });
  expect((await same.sync()).unsupported).toEqual([]);
  expect((await same.nas.scene(101)).custom_fields).toEqual({ lens: '50mm', take: 2 });

  const mixed = await twoLibraries(libraries({}), { versions: ['0.31', '0.30'] });
  const { unsupported, summary } = await mixed.sync();
  expect(unsupported).toEqual(
    ['scene', 'tag'].map((type) => ({ type, field: 'custom_fields', missing_on: 'remote', records: 1 })),
  );
  expect(summary).toContain('on nas has no custom_fields for a scene');
  expect((await mixed.sync()).plan_id).toBe(null);
  expect((await mixed.local.scene(1)).custom_fields).toEqual({ lens: '50mm' });
  expect((await mixed.compare()).unsupported).toEqual([unsupported[0]]);
});

describe('the base', () => {
  test('follows a scene that an undo has made again', async () => {
    const { local, nas, client, sync } = await inStep();
    await client.apply('delete_scene', { scene_ids: ['1'] });
    const [{ id }] = (await client.apply('undo')).created;
    await setTags(nas, 101, ['Birds']);
    await sync();
    expect(await tagsOf(local, id)).toEqual(['Birds']);
  });

  test('does not take a scene that was scanned in afresh for one that was emptied', async () => {
    const { local, nas, sync } = await inStep();
    const [file] = (await nas.scene(101)).files;
    await nas.gql('mutation{sceneDestroy(input:{id:101})}');
    const { sceneCreate } = await nas.gql('mutation($f:ID!){sceneCreate(input:{file_ids:[$f]}){id}}', { f: file.id });
    await sync();
    expect([await tagsOf(local, 1), await tagsOf(nas, sceneCreate.id)]).toEqual([ALIKE.tags, ALIKE.tags]);
  });

  test('is not used for another server under the same name, nor for another database in its place', async () => {
    const { local, nas, client, sync } = await inStep();
    const other = await startStash({ library: [there(1)] });
    await (await clientFor(local, other, { dataFolder: client.dataFolder })).sync();
    expect([await tagsOf(local, 1), await tagsOf(other, 101)]).toEqual([ALIKE.tags, ALIKE.tags]);

    const created_at = '2025-05-05T00:00:00Z';
    await nas.reset({ scenes: [there(1, { created_at })], tags: [{ id: 1, name: 'Other', created_at }] });
    await sync();
    expect([await tagsOf(local, 1), await tagsOf(nas, 101)]).toEqual([ALIKE.tags, ALIKE.tags]);
  });

  test('is forgotten when an older sync is undone, so that the undo is not read as a removal', {
    tags: ['slow'],
  }, async () => {
    const { local, client, sync } = await inStep();
    await setTags(local, 1, [...ALIKE.tags, 'Reeds']);
    const { change_id } = await sync();
    await edit(local, 1, { code: 'NF-1' });
    await sync();
    await client.apply('undo', { change_id });
    await sync();
    expect(await tagsOf(local, 1)).toContain('Reeds');
  });
});

test('hidden fields sync without being shown, and neither key appears anywhere', async () => {
  const secret = {
    title: 'CANARY one',
    tags: ['CANARY tag'],
    performers: ['CANARY person'],
    galleries: ['CANARY set'],
  };
  const local = await startStash({
    library: [
      here(1, { ...secret, markers: [['CANARY marker', 5, null, 'CANARY tag']] }),
      here(2, { title: 'CANARY' }),
    ],
    apiKey: 'local-secret-key',
  });
  const nas = await startStash({ library: [there(1, { title: 'CANARY two' })], apiKey: 'remote-secret-key' });
  const hide_fields = ['title', 'tags', 'performers', 'galleries', 'path', 'name'];
  const { client } = await clientFor(local, nas, { settings: { privacy: { hide_fields } } });
  const results = [
    await client.call('compare_libraries', { remote: 'nas' }),
    await client.call('sync_libraries', { remote: 'nas', direction: 'both' }),
  ];
  results.push(await client.call('apply_plan', { plan_id: results[1].data.plan_id }));
  expect(await tagsOf(nas, 101)).toEqual(secret.tags);
  expect(JSON.stringify([results, client.logs])).not.toMatch(/CANARY|films\/|secret-key|cannot be rendered/);
  const files = readdirSync(client.dataFolder, { recursive: true, withFileTypes: true }).filter((each) =>
    each.isFile(),
  );
  expect(files.length).toBeGreaterThan(3);
  for (const file of files) expect(readFileSync(join(file.parentPath, file.name), 'utf8')).not.toContain('secret-key');
});
