import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { type Library, startStash } from '../../support/stash.js';

async function start(library: Library) {
  const stash = await startStash({ library });
  return { stash, client: await connect(stash, { mode: 'full_access' }) };
}

test('many merges in one plan end as they would one by one, and undo', { tags: ['slow'] }, async () => {
  const { stash, client } = await start([]);
  const ids = [1, 2, 3, 4, 5, 6];
  const tagList = fc.subarray(ids, { maxLength: 3 });
  const shape = fc.record({
    order: fc.shuffledSubarray(ids, { minLength: 6 }),
    parents: fc.array(fc.subarray(ids, { maxLength: 1 }), { minLength: 6, maxLength: 6 }),
    scenes: fc.array(fc.tuple(tagList, fc.constantFrom(...ids), tagList), { minLength: 2, maxLength: 3 }),
    atomic: fc.boolean(),
  });
  const property = fc.asyncProperty(shape, async ({ order, parents, scenes, atomic }) => {
    const library: Library = {
      tags: ids.map((id) => ({ id, parents: parents[id - 1].filter((parent) => parent < id) })),
      scenes: scenes.map(([tags, primary, others], index) => ({
        title: `${index}`,
        tags,
        markers: [['m', 1, null, primary, others.filter((id) => id !== primary)]],
      })),
    };
    const merges = [0, 2, 4].map((at) => ({ source_ids: [order[at]], target_id: order[at + 1] }));
    await stash.reset(library);
    // A merge that would close a loop of parents is refused either way.
    for (const merge of merges)
      fc.pre((await client.call('merge_entities', { type: 'tag', ...merge })).status === 'success');
    const oneByOne = await stash.snapshot();

    await stash.reset(library);
    const [before, fresh] = [await stash.snapshot(), await connect(stash, { mode: 'full_access' })];
    expect(await fresh.ok('merge_entities', { type: 'tag', merges, atomic })).toMatchObject({
      applied: 3,
      total_merges: 3,
    });
    expect(await stash.snapshot()).toEqual(oneByOne);
    await fresh.ok('undo');
    expect(await stash.snapshot()).toEqual(before);
  });
  await fc.assert(property, { seed: 18, numRuns: 4, endOnFailure: true });
});

test('groups merge with their scene numbers, sub-groups and names, and undo', async () => {
  const { stash, client } = await start({
    groups: [
      { name: 'Coasts', aliases: 'Shores' },
      { name: 'The Coasts', aliases: 'shores, Beaches', director: 'Ann' },
      { name: 'Extras', containing_groups: [[2, 'Bonus']] },
    ],
    scenes: [
      { title: 'a', groups: [[2, 1]] },
      {
        title: 'b',
        groups: [
          [1, 2],
          [2, 5],
        ],
      },
      {
        title: 'c',
        groups: [
          [1, null],
          [2, 3],
        ],
      },
    ],
  });
  const before = await stash.snapshot();
  const { dropped } = await client.ok('merge_entities', { type: 'group', source_ids: [2], target_id: 1 });
  expect(dropped).toEqual([{ source_id: '2', field: 'scenes', value: { id: '2', scene_index: 5 } }]);
  const { findGroup, findScenes } = await stash.gql(
    '{findGroup(id:1){aliases director sub_groups{description}} findScenes(filter:{sort:"id",direction:ASC}){scenes{groups{scene_index group{id}}}}}',
  );
  expect(findGroup).toEqual({
    aliases: 'Shores, The Coasts, Beaches',
    director: 'Ann',
    sub_groups: [{ description: 'Bonus' }],
  });
  expect(findScenes.scenes.map(({ groups }) => groups)).toEqual(
    [1, 2, 3].map((scene_index) => [{ scene_index, group: { id: '1' } }]),
  );
  await client.ok('undo');
  expect(await stash.snapshot()).toEqual(before);
});

test('merges that contradict each other are refused', async () => {
  const { client } = await start([{ title: 'a', tags: [1, 2, 3] }]);
  const error = async (...pairs: number[][]) => {
    const merges = pairs.map(([source, target_id]) => ({ source_ids: [source], target_id }));
    return (await client.call('merge_entities', { type: 'tag', merges })).error?.message;
  };
  expect(await error([1, 2], [2, 3])).toMatch(/2 is both a source and a target/);
  expect(await error([1, 2], [1, 3])).toMatch(/source of two merges/);
  expect(await error()).toMatch(/or else merges/);
  expect(await error([1, 3], [2, 3])).toBeUndefined();
});
