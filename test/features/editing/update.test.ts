import { describe, expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { BOX, dataUrl, OTHER_BOX, setUp, VERSIONS } from './library.js';

describe.each(VERSIONS)('update_entities on %s, and its undo', (version) => {
  const common = { title: 'New', code: 'X-1', details: 'Two\nlines', date: '2021-06', rating100: 90, organized: true };
  const credits = { studio: 'Coast Films', tags: ['Boats'], performers: ['Otter'], urls: ['https://example.org/n'] };
  const named = { name: 'New', favorite: true, ignore_auto_tag: true, image: dataUrl(9) };

  test.each([
    ['scene', 1, 'scenes', 'a.mp4', { ...common, ...credits, director: 'Crew', cover: dataUrl(9), resume_time: 12.5 }],
    ['gallery', 1, 'galleries', 'New', { ...common, ...credits, photographer: 'Crew' }],
    ['image', 1, 'images', 'images/1.jpg', { ...common, ...credits, galleries: [] }],
    ['tag', 3, 'tags', 'New', { ...named, description: 'Wet', sort_name: 'n', aliases: ['Old'], parents: ['Boats'] }],
    ['studio', 2, 'studios', 'New', { ...named, details: 'Small', rating100: 1, aliases: ['Old'], tags: ['Sea'] }],
    ['performer', 2, 'performers', 'New', { ...named, gender: 'FEMALE', height_cm: 90, birthdate: '2016-02-29' }],
    ['group', 1, 'groups', 'New', { name: 'New', aliases: 'Old', duration: 60, back_image: dataUrl(9), studio: null }],
  ])('sets the fields of a %s', async (type, id, list, key, set) => {
    const { thereAndBack, before } = await setUp({ version });
    const after = await thereAndBack('update_entities', { type, ids: [id], set });
    const isPicture = (value) => String(value).startsWith('data:');
    const plain = Object.fromEntries(Object.entries(set).filter(([, value]) => !isPicture(value)));
    expect(after[list][key]).toMatchObject(plain);
    for (const [field] of Object.entries(set).filter(([, value]) => isPicture(value))) {
      expect(after[list][key][field]).toEqual(expect.any(String));
      expect(Object.values(before[list]).map((row) => row[field])).not.toContain(after[list][key][field]);
    }
    expect(after.data).toMatchObject({ applied: 1, matched: 1, unchanged: 0 });
  });

  test('moves a marker, whose new primary tag leaves its other tags', { tags: ['slow'] }, async () => {
    const { thereAndBack } = await setUp({ version });
    const set = { scene: 2, title: null, seconds: 0, end_seconds: null, primary_tag: 'Reef' };
    const { scenes } = await thereAndBack('update_entities', { type: 'marker', ids: [1], set });
    expect(scenes['b.mp4'].scene_markers).toEqual([
      { title: '', seconds: 0, end_seconds: null, primary_tag: 'Reef', tags: ['Sea'] },
    ]);
  });

  test('null clears, and an omitted field is left alone', async () => {
    const { thereAndBack, before } = await setUp({ version });
    const set = { country: null, birthdate: null, urls: null, image: null, custom_fields: null, tags: null };
    const { performers } = await thereAndBack('update_entities', { type: 'performer', ids: [2], set });
    expect(performers['Grey Heron']).toEqual({
      ...before.performers['Grey Heron'],
      ...{ country: '', birthdate: null, urls: [], image: null, custom_fields: {}, tags: [] },
    });
  });
});

describe('update_entities', () => {
  test('adding never replaces', async () => {
    const library = [
      { title: 'One', tags: ['A'] },
      { title: 'Two', tags: ['B'] },
      { title: 'Three', tags: ['C'] },
    ];
    const { thereAndBack } = await setUp({ library });
    const args = { type: 'scene', filter: { id__gte: 1 }, add: { tags: ['c'] } };
    const { scenes, data } = await thereAndBack('update_entities', args);
    expect(Object.values(scenes).map(({ tags }) => tags)).toEqual([['A', 'C'], ['B', 'C'], ['C']]);
    expect(data).toMatchObject({ applied: 2, matched: 3, unchanged: 1 });
  });

  test('adds to and removes from every kind of list', async () => {
    const { thereAndBack } = await setUp();
    const { scenes } = await thereAndBack('update_entities', {
      type: 'scene',
      ids: [1],
      remove: { tags: ['Deep'], stash_ids: [{ endpoint: BOX, stash_id: 'a' }] },
      add: {
        urls: ['https://example.org/b', 'https://example.org/a'],
        groups: ['Seasons', { name: 'Extras', scene_index: 2 }],
        stash_ids: [{ endpoint: OTHER_BOX, stash_id: 'b' }],
        play_history: ['2024-05-06T07:08:09Z'],
      },
    });
    expect(scenes['a.mp4']).toMatchObject({
      tags: ['Sea'],
      urls: ['https://example.org/a', 'https://example.org/b'],
      groups: [
        { group: 'Extras', scene_index: 2 },
        { group: 'Seasons', scene_index: 3 },
      ],
      stash_ids: [{ endpoint: OTHER_BOX, stash_id: 'b' }],
      play_count: 1,
    });
  });

  test('a custom field that is not named stays', async () => {
    const { thereAndBack } = await setUp();
    const items = [
      { id: 1, add: { custom_fields: { span: 1.5 } }, remove: { custom_fields: ['ring'] } },
      { id: 2, custom_fields: { ring: 'C3' } },
    ];
    const { performers } = await thereAndBack('update_entities', { type: 'performer', items });
    expect(performers.Heron.custom_fields).toEqual({ span: 1.5 });
    expect(performers['Grey Heron'].custom_fields).toEqual({ ring: 'C3', span: 180 });
  });

  test('switches the primary file', { tags: ['slow'] }, async () => {
    const { thereAndBack } = await setUp();
    const { scenes } = await thereAndBack('update_entities', { type: 'scene', ids: [3], set: { primary_file: 4 } });
    expect(Object.keys(scenes)).toContain('c2.mp4');
  });

  test('the inverse side of a relation writes the owning side', { tags: ['slow'] }, async () => {
    const { thereAndBack } = await setUp();
    const tags = await thereAndBack('update_entities', {
      type: 'tag',
      items: [
        { id: 5, add: { scenes: [1, 2], children: ['Reef'], markers: [1] } },
        { id: 6, set: { scenes: [2], children: [] } },
      ],
    });
    expect(tags.data.applied).toBe(2);
    expect(tags.scenes['b.mp4'].tags).toEqual(['Boats', 'Ocean', 'Places', 'Reef']);
    expect(tags.scenes['a.mp4'].scene_markers.find(({ title }) => title === 'Wave').tags).toContain('Boats');
    expect(tags.tags).toMatchObject({ Reef: { parents: ['Boats', 'Ocean'] }, Ocean: { parents: ['Water'] } });

    const set = { scenes: [1, { id: 3, scene_index: 9 }], sub_groups: [{ id: 3, description: 'Bonus' }] };
    const { scenes, groups } = await thereAndBack('update_entities', { type: 'group', ids: [1], set });
    expect(Object.values(scenes).map((scene) => scene.groups)).toEqual([
      [{ group: 'Seasons', scene_index: 3 }],
      [{ group: 'Winter', scene_index: 7 }],
      [{ group: 'Seasons', scene_index: 9 }],
    ]);
    expect(groups.Seasons.sub_groups).toEqual([{ group: 'Extras', description: 'Bonus' }]);

    const studios = await thereAndBack('update_entities', { type: 'studio', ids: [2], set: { scenes: [2, 3] } });
    expect(Object.values(studios.scenes).map(({ studio }) => studio)).toEqual([null, 'Fjord Films', 'Fjord Films']);
  });

  test('creates missing entities first, each once', async () => {
    const { thereAndBack } = await setUp();
    const { scenes, data } = await thereAndBack('update_entities', {
      type: 'scene',
      items: [
        { id: 2, studio: 'Kelp Films', add: { tags: ['Kelp', 'Briny'] } },
        { id: 3, add: { tags: ['kelp'] } },
      ],
      create_missing: true,
    });
    expect(data.created.map(({ type }) => type).sort()).toEqual(['studio', 'tag']);
    expect(scenes['b.mp4']).toMatchObject({ studio: 'Kelp Films', tags: ['Kelp', 'Ocean', 'Reef', 'Sea'] });
    expect(scenes['c.mp4'].tags).toEqual(['Boats', 'Kelp']);
  });

  test('one entity may take a name that another gives up', async () => {
    const { thereAndBack } = await setUp();
    const items = [
      { id: 2, add: { aliases: ['Deep'] } },
      { id: 3, aliases: ['Boats'] },
      { id: 5, name: 'Ships' },
    ];
    const { tags } = await thereAndBack('update_entities', { type: 'tag', items });
    expect(tags).toMatchObject({ Sea: { aliases: ['Briny', 'Deep'] }, Ocean: { aliases: ['Boats'] }, Ships: {} });
  });

  test('reads values as models and people write them', async () => {
    const { thereAndBack } = await setUp();
    const set = { rating100: '80', organized: 'false', date: '7 June 2021', tag_ids: '[5, "#6"]', title: ' "a" & b ' };
    const { scenes } = await thereAndBack('update_entities', { type: 'Scene', ids: '[2]', set: JSON.stringify(set) });
    const wanted = { rating100: 80, organized: false, date: '2021-06-07', tags: ['Boats', 'Places'], title: '"a" & b' };
    expect(scenes['b.mp4']).toMatchObject(wanted);
  });

  test('sends only what changes', async () => {
    const { stash } = await setUp();
    const proxy = await startProxy(stash.url);
    const client = await connect(proxy);
    await client.apply('update_entities', { type: 'scene', ids: [1], set: { title: 'Harbour', rating100: 60 } });
    const sent = proxy.requests.filter(({ mutation }) => mutation).flatMap(({ variables }) => Object.values(variables));
    expect(sent).toEqual([{ id: '1', rating100: 60 }]);
  });

  test('refuses bad edits while planning, with the next step', async () => {
    const { refusal, stash, before } = await setUp({ version: '0.30' });
    const scene = { type: 'scene', ids: [1] };
    const cases: [object, RegExp][] = [
      [{ ...scene, set: { rating100: 0 } }, /1 to 100/],
      [{ ...scene, set: { rating100: 101 } }, /1 to 100/],
      [{ ...scene, set: { date: '06/07/2021' } }, /ambiguous/],
      [{ ...scene, set: { cover: `${stash.url}/a.png` } }, /as data, never as an address/],
      [{ ...scene, set: { cover: 'data:image/png;base64,aGVsbG8=' } }, /not a picture/],
      [{ ...scene, set: { cover: null } }, /before Stash 0.31/],
      [{ ...scene, set: { play_count: 3 } }, /read-only.*play_history/],
      [{ ...scene, set: { titel: 'x' } }, /Nearest: title/],
      [{ ...scene, set: { custom_fields: { a: 1 } } }, /version of Stash has no custom_fields/],
      [{ ...scene, set: { primary_file: 2 } }, /must be one of: 1/],
      [{ ...scene, add: { tags: ['Baots'] } }, /unknown_name.*"Boats".*create_missing/],
      [{ ...scene, add: { tags: [77] }, create_missing: true }, /no tag with id 77/],
      [{ ...scene, remove: { tags: ['Kelp'] }, create_missing: true }, /unknown_name/],
      [{ ...scene, add: { tags: ['Sea'] }, remove: { tags: [2] } }, /both added and removed/],
      [{ ...scene, add: { studio: 1 } }, /Use set/],
      [{ ...scene, add: { groups: [{ id: 1, scene_index: 4 }] } }, /adding never replaces/],
      [{ ...scene, add: { stash_ids: [{ endpoint: BOX, stash_id: 'b' }] } }, /one stash id for each endpoint/],
      [{ ...scene }, /nothing to change/],
      [{ ...scene, filter: { organized: true }, set: { title: 'x' } }, /exactly one of/],
      [{ type: 'scene', set: { title: 'x' } }, /exactly one of/],
      [{ type: 'scene', filter: {}, set: { title: 'x' } }, /every scene/],
      [{ type: 'scene', ids: [1, 99], set: { title: 'x' } }, /no scene with id 99/],
      [{ type: 'scene', items: [{ id: 1 }, { id: 2, rating100: 500 }] }, /Item 2: rating100/],
      [{ type: 'studio', ids: [1], add: { scenes: [1] } }, /adding never replaces/],
      [{ type: 'tag', ids: [5], set: { name: '  ' } }, /would have no name/],
      [{ type: 'tag', ids: [5], set: { name: 'BRINY' } }, /name_taken.*tag 2 has it/],
      [{ type: 'tag', ids: [5, 6], add: { aliases: ['Both'] } }, /name_taken/],
      [{ type: 'performer', ids: [3], set: { name: 'heron' } }, /name_taken.*disambiguation/],
      [
        {
          type: 'tag',
          items: [
            { id: 5, name: 'Places' },
            { id: 6, name: 'Boats' },
          ],
        },
        /spare name/,
      ],
      [{ type: 'tag', ids: [1], add: { parents: ['Reef'] } }, /own ancestor/],
      [{ type: 'studio', ids: [3], add: { children: [1] } }, /own ancestor/],
      [{ type: 'group', ids: [1], add: { containing_groups: [1] } }, /own ancestor/],
      [{ type: 'tag', ids: [4], set: { parents: [], children: [3] } }, /in a first call/],
      [{ type: 'tag', ids: [5], remove: { markers: [3] } }, /marker 3 would have no primary_tag/],
      [{ type: 'marker', ids: [1], set: { seconds: 25 } }, /end_seconds before its seconds/],
      [{ type: 'marker', ids: [1], set: { seconds: -1 } }, /negative/],
      [{ type: 'gallery', ids: [1], set: { title: null } }, /needs a title/],
      [{ type: 'gallery', ids: [2], add: { images: [1] } }, /zip or folder/],
    ];
    for (const [args, wanted] of cases)
      expect.soft(await refusal('update_entities', args), JSON.stringify(args)).toMatch(wanted);
    expect(await stash.snapshot()).toEqual(before);
  });
});

test('on 0.31 a scene has custom fields, and can lose its cover', async () => {
  const { thereAndBack } = await setUp({ version: '0.31' });
  const set = { cover: null, custom_fields: { reel: 2 } };
  expect((await thereAndBack('update_entities', { type: 'scene', ids: [1], set })).scenes['a.mp4']).toMatchObject(set);
});

test('a tag that already shares its name with another can still be edited', async () => {
  const { thereAndBack } = await setUp({ library: { tags: [{ name: 'Sea' }, { name: 'sea' }] } });
  const { tags } = await thereAndBack('update_entities', { type: 'tag', ids: [2], add: { aliases: ['Briny'] } });
  expect(tags.sea.aliases).toEqual(['Briny']);
});

test('refuses a plan past its limits', async () => {
  const library = Array.from({ length: 10_001 }, (_, index) => ({ title: `Film ${index}` }));
  const client = await connect(await startStash({ library, sandbox: true }));
  const update = async (filter, set) =>
    (await client.call('update_entities', { type: 'scene', filter, set })).error.message;
  expect(await update({ id__gte: 1 }, { organized: true })).toMatch(/10000 entities at most/);
  const cover = `data:image/gif;base64,${Buffer.from('GIF89a'.padEnd(100_000)).toString('base64')}`;
  expect(await update({ id__lte: 200 }, { cover })).toMatch(/20 MB of pictures/);
});

test('many ids that lie close together are read as one range, which notices one that is missing', async () => {
  const ids = [...Array(70).keys()].map((index) => index + 1);
  const stash = await startStash({ library: ids.filter((id) => id !== 30).map((id) => ({ id, title: `${id}` })) });
  const client = await connect(stash, { mode: 'full_access' });
  const update = (some: number[]) => client.call('update_entities', { type: 'scene', ids: some, set: { code: 'a' } });
  expect((await update(ids)).error.message).toContain('no scene with id 30');
  expect((await update(ids.filter((id) => id % 10 > 0))).data.applied).toBe(63);
  expect([(await stash.scene(19)).code, (await stash.scene(20)).code]).toEqual(['a', '']);
});
