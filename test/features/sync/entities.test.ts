import { expect, test } from 'vitest';
import { picture } from '../../support/library.js';
import { BOX, edit, here, setTags, snapshots, tagId, tagsOf, there, twoLibraries } from './support.js';

const names = (rows) => rows.map(({ name }) => name).sort();

test('maps by the table, stash id, name and alias, and creates nothing that it can find', async () => {
  const { local, nas, sync } = await twoLibraries(
    {
      local: {
        scenes: [here(1, { tags: ['Birds', 'Lake', 'DAWN', 'Surf', 'Fog', 'Rain'] })],
        tags: [
          { name: 'Lake', stash_ids: [[BOX, 'lake']] },
          { name: 'Fog', aliases: ['Mist'] },
        ],
      },
      nas: {
        scenes: [there(1, { tags: ['Nieve'] })],
        tags: [
          { name: 'Aves' },
          { name: 'Birds' },
          { name: 'Loch', stash_ids: [[BOX, 'lake']] },
          { name: 'Dawn' },
          { name: 'Waves', aliases: ['surf'] },
          { name: 'Mist' },
        ],
      },
    },
    { mappings: { tag: { Birds: 'Aves', rain: 'Lluvia', Snow: 'Nieve' } } },
  );
  expect((await sync()).counts.creations).toEqual({ local: 1, remote: 1 });
  expect(await tagsOf(nas, 101)).toEqual(['Aves', 'Dawn', 'Lluvia', 'Loch', 'Mist', 'Nieve', 'Waves']);
  expect(await tagsOf(local, 1)).toContain('Snow');
  expect((await sync()).plan_id).toBe(null);
});

test('creates what is missing with its fields, pictures and parents, and an undo removes it all', async () => {
  const { local, nas, client, sync } = await twoLibraries({
    local: {
      scenes: [here(1, { tags: [3], performers: [1], studio: 2, groups: [[2, 4]] })],
      tags: [
        { id: 1, name: 'Animals' },
        { id: 2, name: 'Birds', parents: [1], description: 'Feathered' },
        { id: 3, name: 'Herons', parents: [2], aliases: ['Ardea'], stash_ids: [[BOX, 'h']], image: picture(1) },
        { id: 4, name: 'Guides' },
      ],
      performers: [{ id: 1, name: 'Ana', disambiguation: 'guide', aliases: ['Ann'], tags: [4], favorite: true }],
      studios: [
        { id: 1, name: 'Reed Group', urls: ['https://reed.example/'] },
        { id: 2, name: 'Reed Films', parent: 1, rating: 80, image: picture(2) },
      ],
      groups: [
        { id: 1, name: 'Waters', studio: 1 },
        { id: 2, name: 'Lakes', containing_groups: [[1, 'Part one']], front_image: picture(3) },
      ],
    },
    nas: [there(1)],
  });
  const before = await snapshots(local, nas);
  expect(await sync({ direction: 'push' })).toMatchObject({ applied: 10, failed: 0 });
  const [{ scenes: _, ...ours }, theirs] = await snapshots(local, nas);
  expect(theirs).toMatchObject(ours);
  expect((await sync()).plan_id).toBe(null);
  expect(await client.apply('undo')).toMatchObject({ conflicts: 0, failed: 0 });
  expect(await snapshots(local, nas)).toEqual(before);
});

test('a renamed tag stays the same tag, and a deleted one is not brought back', async () => {
  const { local, nas, sync } = await twoLibraries({
    local: [here(1, { tags: ['Birds', 'Lake'] }), here(2)],
    nas: [there(1), there(2)],
  });
  await sync();
  await nas.gql('mutation($id:ID!){tagUpdate(input:{id:$id,name:"Aves"}){id}}', { id: await tagId(nas, 'Birds') });
  await nas.gql('mutation($id:ID!){tagDestroy(input:{id:$id})}', { id: await tagId(nas, 'Lake') });
  await setTags(local, 2, ['Birds']);
  expect((await sync()).created).toEqual([]);
  expect([await tagsOf(local, 1), await tagsOf(nas, 101), await tagsOf(nas, 102)]).toEqual([
    ['Birds'],
    ['Aves'],
    ['Aves'],
  ]);
});

test('a merge of two tags is carried across', async () => {
  const scenes = (scene) => [scene(1, { tags: ['Fowl'] }), scene(2, { tags: ['Birds'] })];
  const { local, nas, sync } = await twoLibraries({ local: scenes(here), nas: scenes(there) });
  await sync();
  await local.gql('mutation{tagsMerge(input:{source:[1],destination:2}){id}}');
  await sync({ scope: 'incremental' });
  expect(await tagsOf(nas, 101)).toEqual(['Birds']);
});

test('ambiguous scenes and entities are reported and skipped, and the rest goes on', async () => {
  const { local, nas, sync } = await twoLibraries({
    local: {
      scenes: [
        here(1, { performers: ['Ann', 'Ben', 'Cy'], tags: ['Fowl', 'Birds', 'Lake'] }),
        here(2, { title: 'One copy' }),
        here(2, { id: 3, title: 'Another', files: [{ ...here(2).files[0], path: 'copy.mp4' }] }),
      ],
      performers: [{ name: 'Cy', stash_ids: [[BOX, 'one']] }],
      tags: [{ name: 'Lake', aliases: ['Pond', 'Mere'] }],
    },
    nas: {
      scenes: [there(1), there(2)],
      performers: [
        { name: 'Anna', aliases: ['Ann'] },
        { name: 'Annie', aliases: ['Ann'] },
        { name: 'Cy', stash_ids: [[BOX, 'another']] },
      ],
      tags: [{ name: 'Birds', aliases: ['Fowl', 'Pond'] }],
    },
  });
  const before = await snapshots(local);
  const result = await sync();
  expect(result.ambiguous).toMatchObject([
    { type: 'scene', local_ids: ['2', '3'], remote_ids: ['102'] },
    { type: 'performer', matched_by: 'alias', local: [{ name: 'Ann' }], remote: [{ name: 'Anna' }, { name: 'Annie' }] },
  ]);
  expect(result.left_out.map(({ value, reason }) => [value.name, reason]).sort()).toEqual([
    ['Ann', 'ambiguous'],
    ['Cy', 'name_taken'],
    ['Fowl', 'name_taken'],
    ['Lake', 'alias_taken'],
  ]);
  expect([names((await nas.scene(101)).performers), await tagsOf(nas, 101)]).toEqual([['Ben'], ['Birds', 'Lake']]);
  expect((await nas.scene(102)).title).toBe('');
  expect((await sync()).plan_id).toBe(null);
  expect(await snapshots(local)).toEqual(before);
});

test('galleries are linked where both have them, and listed where not', async () => {
  const { local, nas, sync } = await twoLibraries({
    local: [here(1, { galleries: ['Stills', 'Posters'] })],
    nas: { scenes: [there(1)], galleries: [{ id: 7, title: 'Stills' }] },
  });
  expect((await sync()).left_out).toMatchObject([{ value: { title: 'Posters' }, reason: 'no_such_gallery', uses: 1 }]);
  expect((await nas.scene(101)).galleries).toMatchObject([{ id: '7' }]);
  await nas.gql('mutation{galleryDestroy(input:{ids:[7]})}');
  await edit(nas, 101, { code: 'NF-1' });
  await sync();
  expect((await local.scene(1)).galleries).toHaveLength(2);
});
