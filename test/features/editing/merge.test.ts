import { describe, expect, test } from 'vitest';
import { BOX, OTHER_BOX, setUp, VERSIONS } from './library.js';

describe.each(VERSIONS)('merge_entities on %s, and its undo', (version) => {
  test('a tag gives up its fields and its links of every type', async () => {
    const { thereAndBack, before } = await setUp({ version });
    const after = await thereAndBack('merge_entities', { type: 'tag', source_ids: [3], target_id: 2 });
    expect(after.tags.Ocean).toBeUndefined();
    expect(after.tags.Sea).toMatchObject({
      aliases: ['Briny', 'Deep', 'Ocean'],
      description: 'Far from land.',
      favorite: true,
      image: before.tags.Ocean.image,
      stash_ids: [{ endpoint: BOX }, { endpoint: OTHER_BOX }],
      parents: ['Places', 'Water'],
      children: ['Reef'],
    });
    const { scenes, groups, galleries, images, studios, performers } = after;
    for (const holder of [
      scenes['a.mp4'],
      groups.Seasons,
      galleries.Stills,
      images['images/1.jpg'],
      studios['Fjord Films'],
    ])
      expect(holder.tags).toEqual(['Sea']);
    for (const holder of [scenes['b.mp4'], performers['Grey Heron']]) expect(holder.tags).toEqual(['Reef', 'Sea']);
    expect(scenes['a.mp4'].scene_markers).toMatchObject([
      { title: 'Mast', primary_tag: 'Boats', tags: ['Sea'] },
      { title: 'Sail', primary_tag: 'Sea', tags: [] },
      { title: 'Wave', primary_tag: 'Sea', tags: ['Reef'] },
    ]);
    expect(after.data).toMatchObject({ applied: 1, dropped: [] });
    expect(after.data.moved).toContainEqual({ type: 'marker', count: 3 });
  });

  test('a performer keeps the ids of both endpoints, and lists what it drops', { tags: ['slow'] }, async () => {
    const { thereAndBack, before } = await setUp({ version });
    const after = await thereAndBack('merge_entities', { type: 'performer', source_ids: [2], target_id: 1 });
    expect(after.performers.Heron).toMatchObject({
      alias_list: ['Ardea', 'Grey Heron'],
      country: 'NO',
      birthdate: '2015-04',
      urls: ['https://example.org/heron'],
      stash_ids: [{ stash_id: 'heron' }, { stash_id: 'grey' }],
      custom_fields: { ring: 'A1', span: 180 },
      image: before.performers['Grey Heron'].image,
      tags: ['Ocean', 'Reef', 'Sea'],
    });
    for (const holder of [
      after.scenes['a.mp4'],
      after.scenes['b.mp4'],
      after.galleries.Stills,
      after.images['images/1.jpg'],
    ])
      expect(holder.performers).toEqual(['Heron']);
    expect(after.data.dropped).toEqual([
      { source_id: '2', field: 'country', value: 'SE' },
      { source_id: '2', field: 'custom_fields', value: { ring: 'B2' } },
    ]);
  });

  test('a studio takes over the parent, the children and all that was made there', { tags: ['slow'] }, async () => {
    const { thereAndBack } = await setUp({ version });
    const after = await thereAndBack('merge_entities', { type: 'studio', source_ids: [2], target_id: 4, atomic: true });
    expect(after.studios).toMatchObject({
      'Coast Films': {
        aliases: ['Fjord Films'],
        parent_studio: 'North Films',
        details: 'Since long.',
        tags: ['Ocean'],
      },
      'Fjord Shorts': { parent_studio: 'Coast Films' },
    });
    for (const holder of [
      after.scenes['a.mp4'],
      after.groups.Seasons,
      after.galleries.Stills,
      after.images['images/1.jpg'],
    ])
      expect(holder.studio).toBe('Coast Films');
    expect(after.data.dropped).toEqual([{ source_id: '2', field: 'rating100', value: 80 }]);
  });
});

test('merges up and down a hierarchy, but not into a loop', { tags: ['slow'] }, async () => {
  const { thereAndBack, refusal } = await setUp();
  const loop = await refusal('merge_entities', { type: 'tag', source_ids: [1], target_id: 4 });
  expect(loop).toMatch(/own ancestor/);
  const { tags } = await thereAndBack('merge_entities', { type: 'tag', source_ids: [1, 3], target_id: 4 });
  expect(tags.Reef).toMatchObject({ parents: ['Places'], children: ['Sea'] });
  const { studios } = await thereAndBack('merge_entities', { type: 'studio', source_ids: [1, 2], target_id: 3 });
  expect(studios['Fjord Shorts']).toMatchObject({ parent_studio: null, aliases: ['FS', 'Fjord Films', 'North Films'] });
});

test('performers who may be two people are merged only when the call says so', { tags: ['slow'] }, async () => {
  const performers = [
    { name: 'Swan', disambiguation: 'mute' },
    { name: 'Swan', disambiguation: 'whooper' },
    { name: 'Swan', stash_ids: [[BOX, 'one']] },
    { name: 'Cygnus', stash_ids: [[BOX, 'two']] },
  ];
  const { thereAndBack, refusal } = await setUp({ library: { performers } } as object);
  const merge = (source: number, target_id: number) => ({ type: 'performer', source_ids: [source], target_id });
  expect(await refusal('merge_entities', merge(2, 1))).toMatch(/different disambiguations.*force/);
  expect(await refusal('merge_entities', merge(1, 3))).toMatch(/different disambiguations/);
  expect(await refusal('merge_entities', merge(4, 3))).toMatch(/different stash ids/);
  expect(await refusal('merge_entities', merge(3, 3))).toMatch(/both a source and the target/);
  const forced = await thereAndBack('merge_entities', { ...merge(1, 3), source_ids: [1, 2, 4], force: true });
  expect(forced.performers).toMatchObject({
    'Swan (mute)': { alias_list: ['Cygnus'], stash_ids: [{ stash_id: 'one' }, { stash_id: 'two' }] },
  });
  expect(forced.data.dropped).toEqual([{ source_id: '2', field: 'disambiguation', value: 'whooper' }]);
});

test.each([
  [[1], 2],
  [[2], 1],
  [[1, 2], 3],
])(
  'names that Stash takes for one another come back: %j into %i',
  { tags: ['slow'] },
  async (source_ids, target_id) => {
    const tags = [{ name: 'sea_bird' }, { name: 'Sea bird', aliases: ['Gull'] }, { name: 'Birds' }];
    const { thereAndBack } = await setUp({ library: { tags, scenes: [{ title: 'One', tags: [1, 2] }] } });
    const after = await thereAndBack('merge_entities', { type: 'tag', source_ids, target_id });
    const name = tags[target_id - 1].name;
    expect(after.scenes.One.tags).toEqual([name]);
    expect([name, ...after.tags[name].aliases]).toEqual(expect.arrayContaining(['sea_bird', 'Sea bird', 'Gull']));
  },
);

test('a name that Stash would never take back comes back with its links under a spare name', async () => {
  const library = { tags: [{ name: 'Sea' }, { name: 'sea' }], scenes: [{ title: 'One', tags: [2] }] };
  const { client, stash } = await setUp({ library });
  const { notes } = await client.apply('merge_entities', { type: 'tag', source_ids: [2], target_id: 1 });
  expect(notes.join()).toContain('"(2)" after its name');
  expect((await stash.snapshot()).scenes.One.tags).toEqual(['Sea']);
  const undo = await client.call('undo');
  expect((await client.call('apply_plan', { plan_id: undo.data.plan_id })).data.failed).toBe(0);
  expect((await stash.snapshot()).scenes.One.tags).toEqual(['sea (2)']);
});

test('a merge is not a deletion, and keeps hidden fields out of sight', async () => {
  const settings = {
    safety: { blocked_tools: ['delete_entities'] },
    privacy: { hide_fields: ['country', 'name', 'aliases'] },
  };
  const { client } = await setUp({}, { settings });
  const preview = await client.call('merge_entities', { type: 'performer', source_ids: [2], target_id: 1 });
  const outcome = await client.call('apply_plan', { plan_id: preview.data.plan_id });
  expect(outcome.data.applied).toBe(1);
  expect(outcome.text).toContain('Dropped from #2, country');
  expect(JSON.stringify([preview, outcome, client.logs])).not.toMatch(/Heron|\bSE\b/);
});

test('a merge can be undone after the target has gained another alias', { tags: ['slow'] }, async () => {
  const { client, stash, before } = await setUp();
  const { change_id } = await client.apply('merge_entities', { type: 'tag', source_ids: [3], target_id: 2 });
  await client.apply('update_entities', { type: 'tag', ids: [2], add: { aliases: ['Main'] } });
  expect((await client.apply('undo', { change_id })).problems).toEqual([]);
  expect((await stash.snapshot()).tags).toEqual({
    ...before.tags,
    Sea: { ...before.tags.Sea, aliases: ['Briny', 'Main'] },
  });
});

test('on 0.31 a tag carries its custom fields', async () => {
  const tags = [
    { name: 'Sea', custom_fields: { depth: 5 } },
    { name: 'Ocean', custom_fields: { salt: 'much' } },
  ];
  const { thereAndBack } = await setUp({ version: '0.31', library: { tags } } as object);
  const after = await thereAndBack('merge_entities', { type: 'tag', source_ids: [2], target_id: 1 });
  expect(after.tags.Sea.custom_fields).toEqual({ depth: 5, salt: 'much' });
});
