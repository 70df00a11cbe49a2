import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { type Random, seeded } from '../../support/library.js';
import { startProxy } from '../../support/proxy.js';
import { dataUrl, setUp, VERSIONS } from './library.js';

const RATE_ALL = { type: 'scene', ids: [1, 2, 3], set: { rating100: 70 } };
const ratings = async (stash) => Object.values((await stash.snapshot()).scenes).map((scene) => scene.rating100);
const rate = (stash, id: number, rating: number) =>
  stash.gql(`mutation{sceneUpdate(input:{id:${id},rating100:${rating}}){id}}`);

test('an entity edited after the plan was made is a conflict, and the rest is applied', async () => {
  const { client, stash } = await setUp();
  const { data } = await client.call('update_entities', RATE_ALL);
  await rate(stash, 2, 10);
  expect(await client.ok('apply_plan', { plan_id: data.plan_id })).toMatchObject({ applied: 2, conflicts: 1 });
  expect(await ratings(stash)).toEqual([70, 10, 70]);
});

test('an undo reports an entity edited since, and restores the rest', async () => {
  const { client, stash } = await setUp();
  await client.apply('update_entities', RATE_ALL);
  await rate(stash, 2, 10);
  expect(await client.apply('undo')).toMatchObject({ applied: 2, conflicts: 1, problems: [{ item: 'scene 2' }] });
  expect(await ratings(stash)).toEqual([40, 10, null]);
});

test('with atomic, one conflict stops every write', async () => {
  const { client, stash } = await setUp();
  const { data } = await client.call('update_entities', { ...RATE_ALL, atomic: true });
  await rate(stash, 3, 10);
  expect((await client.call('apply_plan', { plan_id: data.plan_id })).error.code).toBe('stale_plan');
  expect(await ratings(stash)).toEqual([40, null, 10]);
});

test.each([
  ['delete_entities', { type: 'tag', ids: [4] }],
  ['merge_entities', { type: 'tag', source_ids: [4], target_id: 2 }],
])('a link made after %s was planned stops it before any link is cut', async (tool, args) => {
  const { client, stash } = await setUp();
  const { data } = await client.call(tool, args);
  await stash.gql('mutation{sceneUpdate(input:{id:3,tag_ids:[4]}){id}}');
  const edited = await stash.snapshot();
  expect((await client.call('apply_plan', { plan_id: data.plan_id })).data).toMatchObject({ conflicts: 1, failed: 0 });
  expect(await stash.snapshot()).toEqual(edited);
});

test('undoing a merge keeps the links that somebody has made since', async () => {
  const { client, stash } = await setUp();
  await client.apply('merge_entities', { type: 'performer', source_ids: [2], target_id: 1 });
  await stash.gql('mutation{sceneUpdate(input:{id:2,performer_ids:[1,3]}){id}}');
  await client.apply('undo');
  expect((await stash.snapshot()).scenes['b.mp4'].performers).toEqual(['Grey Heron', 'Otter']);
});

test.each([
  ['update_entities', { type: 'scene', ids: [1, 2], add: { tags: ['Kelp'] }, create_missing: true }, 'sceneUpdate'],
  [
    'create_entities',
    { type: 'tag', items: [{ name: 'A' }, { name: 'B', parents: ['A'], scenes: [1] }] },
    'sceneUpdate',
  ],
  ['delete_entities', { type: 'studio', ids: [1, 2] }, 'studioDestroy'],
  ['merge_entities', { type: 'tag', source_ids: [3], target_id: 2 }, 'tagDestroy'],
])('with atomic, a failure rolls %s back', { tags: ['slow'] }, async (tool, args, failing) => {
  const { stash, before } = await setUp();
  const proxy = await startProxy(stash.url, {
    onRequest: ({ query }) => (query.includes(failing) ? { body: { errors: [{ message: 'no' }] } } : undefined),
  });
  const client = await connect(proxy, { mode: 'full_access' });
  const { status, data } = await client.call(tool, { ...args, atomic: true });
  expect({ status, ...data }).toMatchObject({ status: 'error', applied: 0, rolled_back: true });
  expect(proxy.requests.filter(({ mutation, query }) => mutation && !query.includes(failing))).not.toEqual([]);
  expect(await stash.snapshot()).toEqual(before);
});

test('links past one page are cut in batches, and all come back', { tags: ['slow'], timeout: 60_000 }, async () => {
  const library = Array.from({ length: 1100 }, (_, index) => ({ title: `Film ${index}`, groups: [[1, index]] }));
  const { stash, before } = await setUp({ library } as object);
  const proxy = await startProxy(stash.url);
  const client = await connect(proxy, { mode: 'full_access' });
  await client.ok('delete_entities', { type: 'group', ids: [1] });
  expect((await stash.gql('{findGroups{count}}')).findGroups.count).toBe(0);
  expect(proxy.requests.length).toBeLessThan(60);
  await client.ok('undo');
  expect(await stash.snapshot()).toEqual(before);
});

const LISTS = { tag: 'Tags', performer: 'Performers', studio: 'Studios', group: 'Groups', gallery: 'Galleries' };
const RELATIONS = {
  scene: { tags: 'tag', performers: 'performer', groups: 'group', galleries: 'gallery' },
  tag: { parents: 'tag', children: 'tag', scenes: 'scene', performers: 'performer', markers: 'marker' },
  performer: { tags: 'tag', scenes: 'scene', galleries: 'gallery' },
  studio: { children: 'studio', scenes: 'scene', groups: 'group', tags: 'tag' },
  group: { sub_groups: 'group', containing_groups: 'group', scenes: 'scene' },
  gallery: { scenes: 'scene', tags: 'tag' },
  marker: { tags: 'tag' },
};

async function idsIn(stash) {
  const lists = Object.entries({ ...LISTS, scene: 'Scenes', marker: 'SceneMarkers' }).map(
    ([type, list]) => `${type}:find${list}(filter:{sort:"id"}){rows:${list.replace('eM', 'e_M').toLowerCase()}{id}}`,
  );
  const data = await stash.gql(`{${lists.join(' ')}}`);
  return Object.fromEntries(Object.keys(data).map((type) => [type, data[type].rows.map(({ id }) => id)]));
}

function randomCall({ pick, some, int, chance }: Random, ids: Record<string, string[]>): [string, object] {
  const type = pick(Object.keys(RELATIONS));
  const [field, target] = pick(Object.entries(RELATIONS[type])) as [string, string];
  const links = { [field]: some(ids[target]) };
  const label = {
    [['scene', 'gallery', 'marker'].includes(type) ? 'title' : 'name']: pick(['Sea', 'Ocean', 'Kelp', 'Tern']),
  };
  const merged = pick(['tag', 'performer', 'studio']);
  const target_id = pick(ids[merged]);
  const named = { image: chance(0.5) ? dataUrl(int(1, 9)) : null, aliases: some(['Deep', 'FS', 'Gull']) };
  return pick<[string, object]>([
    ['update_entities', { type, ids: some(ids[type], 0.6), [pick(['set', 'add', 'remove'])]: links }],
    [
      'update_entities',
      { type, items: ids[type].map((id) => ({ id, [pick(['set', 'add'])]: { [field]: some(ids[target], 0.2) } })) },
    ],
    ['update_entities', { type, ids: [pick(ids[type])], set: label }],
    ['update_entities', { type: merged, ids: [target_id], set: named }],
    ['create_entities', { type, items: [{ ...label, ...links }] }],
    ['delete_entities', { type, ids: some(ids[type]) }],
    [
      'merge_entities',
      { type: merged, target_id, source_ids: some(ids[merged].filter((id) => id !== target_id)), force: true },
    ],
  ]);
}

test.each(VERSIONS)(
  'on %s, random edits undone in reverse pass through the same states',
  { tags: ['slow'], timeout: 120_000 },
  async (version) => {
    let applied = 0;
    const property = fc.asyncProperty(fc.integer(), async (seed) => {
      const { client, stash, before } = await setUp({ version }, { mode: 'full_access' });
      const random = seeded(seed);
      const states = [before];
      for (let step = 0; step < 12; step++) {
        const [tool, args] = randomCall(random, await idsIn(stash));
        const { data, error } = await client.call(tool, { ...args, ...(random.chance(0.3) && { atomic: true }) });
        // A call may be refused, but what becomes a plan must go through.
        expect(error?.code, JSON.stringify([tool, args])).not.toBe('internal');
        expect(data?.problems ?? [], JSON.stringify([tool, args])).toEqual([]);
        if (data?.change_id) states.push(await stash.snapshot());
      }
      for (const state of states.slice(0, -1).reverse()) {
        expect((await client.ok('undo')).problems).toEqual([]);
        expect(await stash.snapshot()).toEqual(state);
        applied++;
      }
      await stash.stop();
    });
    await fc.assert(property, {
      seed: 5,
      numRuns: 4,
      endOnFailure: true,
    });
    expect(applied).toBeGreaterThan(10);
  },
);
