import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ENTITY_TYPES } from '../../src/library/entities.js';
import { laterFieldsOf } from '../../src/library/later-fields.js';
import { pair, setUp, video } from '../features/duplicates/support.js';
import { clientFor, twoLibraries } from '../features/sync/support.js';
import { servicesFor } from '../support/client.js';
import { startStash } from '../support/stash.js';
import { forgetLaterFieldsAfterEach } from './support.js';

forgetLaterFieldsAfterEach();

const WORDS = ['Quay', 'a | b', 'north, south', '007', '=1+1', 'Élan (old)'];
const words = fc.constantFrom(...WORDS);
/** For each GraphQL type, values that are not blank. */
const VALUES: Record<string, fc.Arbitrary<unknown>> = {
  String: words,
  'String!': words,
  ID: fc.constantFrom('7', '12'),
  Int: fc.constantFrom(0, -3, 41),
  'Int!': fc.constantFrom(-3, 41),
  Float: fc.constantFrom(0, 0.0001, 0.0002, -12.5),
  Boolean: fc.constant(true),
  'Boolean!': fc.constant(true),
  Time: fc.constantFrom('2024-05-01T10:00:00Z', '2019-01-31T23:59:59Z'),
  LaterEnum: fc.constantFrom('NORTH', 'WEST'),
  '[String!]!': fc.subarray(WORDS, { minLength: 1 }),
  '[Int!]': fc.subarray([-1, 0, 5], { minLength: 1 }),
  '[LaterEnum!]!': fc.subarray(['EAST', 'SOUTH'], { minLength: 1 }),
  Map: fc.constantFrom({ lens: 35 }, { lens: '35', wide: 1 }),
};

/** A field that a later Stash has on every type, and two values for it. */
const fieldOfType = (type: string) =>
  fc.record({
    name: fc.stringMatching(/^z[a-z]{2,6}(_[a-z]{2,5})?$/),
    type: fc.constant(type),
    one: VALUES[type],
    other: VALUES[type],
  });
const someFields = (types: string[]) =>
  fc
    .tuple(...types.map(fieldOfType))
    .filter((fields) => new Set(fields.map(({ name }) => name)).size === fields.length);

const LISTS = {
  scene: 'scenes',
  performer: 'performers',
  studio: 'studios',
  tag: 'tags',
  group: 'groups',
  gallery: 'galleries',
  image: 'images',
};

function grown(fields) {
  const ofEach = Object.fromEntries(fields.map(({ name, type }) => [name, { type }]));
  const values = (which: string) => Object.fromEntries(fields.map((field) => [field.name, field[which]]));
  const laterFields = Object.fromEntries(ENTITY_TYPES.map((type) => [type, ofEach]));
  const names = fields.map(({ name }) => name);
  const differing = fields
    .filter(({ one, other }) => JSON.stringify(one) !== JSON.stringify(other))
    .map(({ name }) => name);
  return {
    options: { version: '0.32', laterFields } as const,
    one: values('one'),
    other: values('other'),
    names,
    differing,
  };
}

async function thereAndBack({ stash, client }, tool: string, args: object) {
  const before = await stash.snapshot();
  const data = await client.apply(tool, args);
  expect(data.problems).toEqual([]);
  const after = await stash.snapshot();
  expect((await client.apply('undo')).problems).toEqual([]);
  expect(await stash.snapshot()).toEqual(before);
  return { data, ...after };
}

const PROPERTIES = {
  async 'a merge of scenes fills the blanks of the keeper, lists what it drops, and is undone'({
    options,
    one,
    other,
    differing,
  }) {
    const blank = await setUp(pair({}, one), options);
    expect((await thereAndBack(blank, 'smart_resolve', {})).scenes['films/best.mp4']).toMatchObject(one);
    const both = await setUp(pair(one, other), options);
    const [group] = (await both.client.ok('smart_resolve')).groups;
    expect(group.dropped.map(({ field }) => field).sort()).toEqual(differing.toSorted());
    expect((await thereAndBack(both, 'smart_resolve', { accept: [1] })).scenes['films/best.mp4']).toMatchObject(one);
  },

  async 'a scene that is synced to another and deleted comes back'({ options, one }) {
    const made = await setUp(pair({}, one), options);
    const args = { target_id: 1, source_ids: [2], then_delete_sources: true };
    const { scenes } = await thereAndBack(made, 'sync_scene', args);
    expect(Object.values(scenes)).toMatchObject([one]);
  },

  async 'the other types are merged and deleted, and come back'({ options, one, other, differing }) {
    const three = () => [{ name: 'Blank' }, { name: 'One', ...one }, { name: 'Other', ...other }];
    const made = await setUp(
      { performers: three(), studios: three(), tags: three(), groups: three(), galleries: [one] },
      options,
    );
    for (const type of ['performer', 'studio', 'tag', 'group']) {
      const merged = await thereAndBack(made, 'merge_entities', { type, target_id: 1, source_ids: [2, 3] });
      expect(merged[LISTS[type]].Blank).toMatchObject(one);
      expect(merged.data.dropped.map(({ field }) => field).sort()).toEqual(differing.toSorted());
      const [{ id }] = (await made.client.ok('search_library', { type, filter: { name: 'One' } })).items;
      await thereAndBack(made, 'delete_entities', { type, ids: [id] });
    }
    await thereAndBack(made, 'delete_entities', { type: 'gallery', ids: [1] });
  },

  async 'every type is edited, cleared, exported and imported'({ options, one, names }) {
    const two = () => [one, {}];
    const library = Object.fromEntries(Object.values(LISTS).map((list) => [list, two()]));
    library.scenes = [
      {
        ...one,
        title: 'A',
        markers: [
          ['Dive', 5, null, 1],
          ['Land', 9, null, 1],
        ],
      },
      { title: 'B' },
    ];
    const made = await setUp(library, options);
    const { client } = made;
    await client.apply('update_entities', { type: 'marker', ids: [1], set: one });
    const read = async (type: string) => (await client.ok('get_entities', { type, ids: [2], fields: names })).items[0];
    for (const type of ENTITY_TYPES) {
      await thereAndBack(made, 'update_entities', {
        type,
        ids: [1],
        set: Object.fromEntries(names.map((name) => [name, null])),
      });
      for (const format of ['csv', 'jsonl']) {
        const { content } = await client.ok('export_data', { type, filter: { id: 1 }, fields: names, format });
        await client.apply('import_data', { type, format, content: content.replace(/(^|"id":")1\b/m, '$12') });
        expect(await read(type), `${type} by ${format}`).toMatchObject(one);
        await client.apply('undo');
      }
    }
  },

  async 'a sync carries those of scenes, markers and what they link to, and their removal'({ options, one, names }) {
    const film = { files: [video('a.mp4', { oshash: '00000000000000aa' })] };
    const links = { tags: [1], performers: [1], studio: 1, groups: [1], markers: [['Dive', 5, null, 1]] };
    const related = { tags: [one], performers: [one], studios: [one], groups: [one] };
    const local = await startStash({ ...options, library: { ...related, scenes: [{ ...film, ...links, ...one }] } });
    const nas = await startStash({ ...options, library: [film] });
    const { client, sync } = await clientFor(local, nas, { mode: 'full_access' });
    await client.apply('update_entities', { type: 'marker', ids: [1], set: one });
    const empty = await nas.snapshot();
    expect(await sync()).toMatchObject({ problems: [], unsupported: [] });
    expect(await nas.snapshot()).toEqual(await local.snapshot());
    await client.apply('undo');
    expect(await nas.snapshot()).toEqual(empty);
    await sync();
    await client.apply('update_entities', {
      type: 'scene',
      ids: [1],
      set: Object.fromEntries(names.map((name) => [name, null])),
    });
    await sync();
    expect(await nas.snapshot()).toEqual(await local.snapshot());
    expect((await nas.snapshot()).scenes['a.mp4']).not.toMatchObject(one);
  },
};

describe.each(Object.entries(PROPERTIES))('with fields of random names and kinds, %s', (_, holds) => {
  const check = (fields) => holds(grown(fields));
  test('all kinds at once', { tags: ['slow'], timeout: 600_000 }, () =>
    check(fc.sample(someFields(Object.keys(VALUES)), { seed: 1, numRuns: 1 })[0]),
  );
  test('any few', { tags: ['slow'], timeout: 600_000 }, () =>
    fc.assert(
      fc.asyncProperty(fc.subarray(Object.keys(VALUES), { minLength: 1, maxLength: 4 }).chain(someFields), check),
      {
        seed: 2,
        numRuns: Number(process.env.LATER_FIELD_RUNS ?? 2),
        endOnFailure: true,
      },
    ),
  );
});

test('the table knows every field of this Stash', async () => {
  const { stash } = servicesFor(await startStash({ library: [] })).services;
  for (const type of ENTITY_TYPES) expect(await laterFieldsOf(stash, type)).toEqual({ carried: {}, uncarried: {} });
});

test("a scene's production date survives a merge, and a deletion and its undo", async () => {
  const made = await setUp(pair({}, { production_date: '2019-04' }), { version: '0.32' });
  expect((await thereAndBack(made, 'smart_resolve', {})).scenes['films/best.mp4'].production_date).toBe('2019-04');
  const [{ id }] = (await made.client.ok('search_library', { filter: { production_date__lt: '2020' } })).items;
  expect((await thereAndBack(made, 'delete_scene', { scene_ids: [id] })).data.applied).toBe(1);
});

test('a sync says how many values have no place in an older Stash', async () => {
  const film = { files: [video('a.mp4', { oshash: '00000000000000aa' })] };
  const libraries = { local: [{ ...film, title: 'Quay', production_date: '2019' }], nas: [film] };
  const { sync, nas } = await twoLibraries(libraries, { versions: ['0.32', '0.31'], mode: 'full_access' });
  expect((await sync()).unsupported).toEqual([
    { type: 'scene', field: 'production_date', missing_on: 'remote', records: 1 },
  ]);
  expect((await nas.scene(1)).title).toBe('Quay');
});

describe.each([
  ['an object', { type: 'LaterPart' }, { label: 'Left' }],
  ['a list of objects', { type: '[LaterPart!]!' }, [{ label: 'Left' }]],
  ['what no input takes', { type: 'String', readOnly: true }, 'Left'],
])('a value that cannot be carried, such as %s,', (name, field, rig) => {
  const tags = name === 'an object' ? [] : ['slow'];
  const options = { version: '0.32', laterFields: { tag: { rig: field }, scene: { rig: field } } } as const;

  test('holds a scene on every way to its end', { tags }, async () => {
    const { stash, client } = await setUp(pair({}, { rig }), options);
    const before = await stash.snapshot();
    const [group] = (await client.ok('smart_resolve')).groups;
    expect(group).toMatchObject({
      verdict: 'review',
      holds: ['unknown_value'],
      explanation: expect.stringContaining('rig'),
    });
    for (const args of [{ keeper_id: 1 }, {}])
      expect((await client.call('delete_scene', { scene_ids: [2], ...args })).data.refused).toMatchObject([
        { holds: ['unknown_value'] },
      ]);
    await client.apply('sync_scene', { target_id: 1, source_ids: [2], then_delete_sources: true });
    expect(await stash.snapshot()).toEqual(before);
    expect((await client.apply('smart_resolve', { accept: [1] })).applied).toBe(1);
  });

  test('holds no merge whose survivor has it', { tags }, async () => {
    const verdictOf = async (library, args = {}) =>
      (await (await setUp(library, options)).client.ok('smart_resolve', args)).groups[0].verdict;
    const older = { created_at: '2001-01-01T00:00:00Z' };
    expect(await verdictOf(pair({ rig }, { rig }))).toBe('safe');
    expect(await verdictOf(pair({}, { rig, ...older }), { survivor: 'oldest' })).toBe('safe');
    expect(await verdictOf(pair({ rig }, older), { survivor: 'oldest' })).toBe('review');
  });

  test('keeps a tag from being deleted or merged unasked', { tags }, async () => {
    const { stash, client } = await setUp(
      { tags: [{ name: 'Sea' }, { name: 'Ocean', rig }, { name: 'Bay' }] },
      options,
    );
    const merge = { type: 'tag', target_id: 1, source_ids: [2] };
    const refused = { code: 'not_undoable', message: expect.stringContaining('rig') };
    expect((await client.call('delete_entities', { type: 'tag', ids: [2] })).error).toMatchObject(refused);
    expect((await client.call('merge_entities', merge)).error).toMatchObject(refused);
    await client.apply('delete_entities', { type: 'tag', ids: [3] });
    expect(Object.keys((await stash.snapshot()).tags)).toEqual(['Sea', 'Ocean']);
    expect((await client.apply('merge_entities', { ...merge, force: true })).dropped).toMatchObject([
      { field: 'rig', value: rig },
    ]);
  });
});
