import { describe, expect, it } from 'vitest';
import { phash } from '../../../../src/sandbox/fixture/phash.js';
import { connect } from '../../../support/client.js';
import { startStash } from '../../../support/stash.js';
import { allGroups, film, idsOf, pairs } from './films.js';

async function withDismissed(library, scene_ids = [1, 2]) {
  const stash = await startStash({ library });
  const client = await connect(stash);
  await client.apply('dismiss_duplicates', { scene_ids });
  return { stash, client, found: async (args = {}) => idsOf(await allGroups(client, args)) };
}

const listed = async (client) => idsOf((await client.ok('dismiss_duplicates')).dismissals);

describe('a dismissed pair', () => {
  it('stays hidden after a restart, even when a third scene matches both', async () => {
    const { stash, client, found } = await withDismissed(pairs(1));
    expect(await found()).toEqual([]);
    await stash.reset([...pairs(1), film({ phash: phash(0) })]);
    const data = await (await connect(stash, { dataFolder: client.dataFolder })).ok('find_duplicates');
    expect(data).toMatchObject({ groups: [{ scene_ids: ['1', '3'] }], total_groups: 1, dismissed_pairs: 1 });
  });

  it('leaves a third scene with the one that it is more like', async () => {
    const copy = { phash: phash(1), oshash: 'aa' };
    const { found } = await withDismissed([film({ phash: phash(1) }), film(copy), film(copy)]);
    expect(await found()).toEqual([[2, 3]]);
  });

  it('is not joined by a URL either', async () => {
    const { found } = await withDismissed([1, 2, 3].map(() => film({}, { urls: ['https://films.example/otters'] })));
    expect(await found({ match: ['url'] })).toEqual([[1, 3]]);
  });

  it('follows its file into another scene, and can be restored by the id of that one', async () => {
    const { stash, client, found } = await withDismissed(pairs(1));
    await stash.gql('mutation{sceneDestroy(input:{id:2})}');
    await stash.gql('mutation{sceneCreate(input:{file_ids:[2]}){id}}');
    expect(await found()).toEqual([]);
    await client.apply('dismiss_duplicates', { scene_ids: [1, 3], restore: true });
    expect(await found()).toEqual([[1, 3]]);
  });

  it('follows a scene with no file that an undo has made again', async () => {
    const urls = ['https://films.example/otters'];
    const { client, found } = await withDismissed([film({}, { urls }), { title: 'Otters', urls }]);
    await client.apply('delete_scene', { scene_ids: [2] });
    await client.apply('undo');
    expect(await listed(client)).toEqual([[1, 3]]);
    expect(await found({ match: ['url'] })).toEqual([]);
  });
});

describe('dismiss_duplicates', () => {
  it('remembers pair by pair, once, and changes nothing in Stash', async () => {
    const stash = await startStash({ library: [1, 2, 3].map(() => film({ phash: phash(1) })) });
    const [before, client] = [await stash.snapshot(), await connect(stash)];
    expect((await client.call('dismiss_duplicates', { scene_ids: [2, 1] })).status).toBe('needs_confirmation');
    expect(await listed(client)).toEqual([]);
    await client.apply('dismiss_duplicates', { scene_ids: [2, 1] });
    expect(await client.apply('dismiss_duplicates', { scene_ids: [1, 2, 3] })).toMatchObject({ applied: 2 });
    expect((await listed(client)).sort().join(' ')).toBe('1,2 1,3 2,3');
    expect(await stash.snapshot()).toEqual(before);
  });

  it('restores one pair, or all the pairs of one scene', async () => {
    const { client } = await withDismissed(pairs(2), [1, 2, 3, 4]);
    await client.apply('dismiss_duplicates', { scene_ids: [2, 1], restore: true });
    await client.apply('dismiss_duplicates', { scene_ids: [4], restore: true });
    expect((await listed(client)).sort().join(' ')).toBe('1,3 2,3');
  });

  it('can be undone', async () => {
    const { client, found } = await withDismissed(pairs(1));
    await client.apply('undo');
    expect(await found()).toEqual([[1, 2]]);
  });

  it.each([
    [{ scene_ids: [1, 1] }, 'invalid_argument'],
    [{ restore: true }, 'invalid_argument'],
    [{ scene_ids: [1, 99] }, 'not_found'],
  ])('refuses %j', async (args, code) => {
    const client = await connect(await startStash({ library: pairs(1) }), { mode: 'full_access' });
    expect((await client.call('dismiss_duplicates', args)).error.code).toBe(code);
    expect(await listed(client)).toEqual([]);
  });
});
