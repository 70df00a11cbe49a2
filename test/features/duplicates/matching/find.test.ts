import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { phash } from '../../../../src/sandbox/fixture/phash.js';
import { connect, tempFolder } from '../../../support/client.js';
import { startStash } from '../../../support/stash.js';
import { allGroups, film, idsOf, pairs } from './films.js';

const GB = 1e9;
const BOX = 'https://box.example/graphql';

async function find(library, args = {}, options = {}) {
  const client = await connect(await startStash({ library }), options);
  const result = await client.call('find_duplicates', args);
  expect(result.status, result.text).toBe('success');
  return { ...result, ids: idsOf(result.data.groups), client };
}

describe('what matches', () => {
  const library = [
    film({ phash: phash(1) }),
    film({ phash: phash(1, 4), duration: 1801 }),
    film({ phash: phash(1, 10) }),
    film({ phash: phash(1), duration: 1812 }),
  ];

  it('takes 4 bits and 1 second unless told otherwise', async () => {
    const { ids, client } = await find(library);
    expect(ids).toEqual([[1, 2]]);
    expect(idsOf((await client.ok('find_duplicates', { distance: 6 })).groups)).toEqual([[1, 2, 3]]);
    expect(idsOf((await client.ok('find_duplicates', { distance: 0, duration_diff: -1 })).groups)).toEqual([[1, 4]]);
  });

  it("starts from the owner's standing values", async () => {
    const { ids } = await find(
      library,
      { distance: 0 },
      { settings: { resolve: { distance: 10, duration_diff: 20 } } },
    );
    expect(ids).toEqual([[1, 4]]);
  });

  it('lets a file of unknown length pass for any', async () => {
    expect((await find([film({ phash: phash(1), duration: 0 }), film({ phash: phash(1, 2) })])).ids).toEqual([[1, 2]]);
  });

  it('finds byte copies with no phash, unless their MD5s differ', async () => {
    const copies = [film({ oshash: 'aa', md5: '01' }), film({ oshash: 'aa' })];
    const { data } = await find([...copies, film({ oshash: 'bb', md5: '02' }), film({ oshash: 'bb', md5: '03' })]);
    expect(data.groups).toMatchObject([{ scene_ids: ['1', '2'], matched_by: ['oshash'] }]);
  });

  it('names the scenes that lack a phash, and never matches them with each other', async () => {
    const { data, text } = await find(
      Array.from({ length: 10 }, (_, at) => film({ phash: at < 7 ? phash(at) : null })),
    );
    expect(data).toMatchObject({ total_groups: 0, coverage: { files: 10, with_phash: 7 } });
    expect(data.coverage.scenes_without_phash).toEqual(['8', '9', '10']);
    expect(text).toMatch(/7 of 10 .* #8, #9, #10/);
  });

  it('warns once of a phash on 40 films of different lengths', async () => {
    const blank = Array.from({ length: 40 }, (_, at) => film({ phash: 'f8fcfcfcf8e00100', duration: 600 + at }));
    const { data } = await find(blank, { duration_diff: -1 });
    expect(data).toMatchObject({ groups: [], warnings: [expect.stringMatching(/40 files .*f8fcfcfcf8e00100/)] });
  });

  it('links plain-colour clips only when they are byte copies', async () => {
    const black = { phash: '8080808080808080' };
    const { data } = await find([film(black), film({ ...black, oshash: 'aa' }), film({ ...black, oshash: 'aa' })]);
    expect(data.groups).toMatchObject([{ scene_ids: ['2', '3'], matched_by: ['oshash'] }]);
    expect(data.warnings).toEqual([expect.stringContaining('degenerate')]);
  });

  it('matches by stash id on request, whatever the hashes and lengths', async () => {
    const { ids, client } = await find([
      film({ phash: phash(1), duration: 600, size: 1000 }, { stash_ids: [[BOX, 'a1']] }),
      film({ phash: phash(1, 30), duration: 2400, size: 4000 }, { stash_ids: [[BOX, 'a1']] }),
      film({}, { stash_ids: [['https://other.example/graphql', 'a1']] }),
      { title: 'No file', stash_ids: [[BOX, 'a1']] },
    ]);
    expect(ids).toEqual([]);
    expect((await client.ok('find_duplicates', { match: ['stash_id'] })).groups).toMatchObject([
      { scene_ids: ['1', '2', '4'], matched_by: ['stash_id'], reclaimable_bytes: 1000 },
    ]);
  });

  it("matches a URL however it was typed, but not a whole site's", async () => {
    const urls = ['https://www.Films.example/otters/', 'http://films.example/otters', 'https://films.example/Otters'];
    const library = [...urls, ...Array(10).fill('https://films.example')].map((url) => film({}, { urls: [url] }));
    const { ids, data } = await find(library, { match: ['url'] });
    expect(ids).toEqual([[1, 2]]);
    expect(data.warnings).toEqual([expect.stringContaining('#4 and 9 others')]);
  });
});

describe('groups', () => {
  it('come largest saving first', async () => {
    const sizes = [10, 1, 4, 4].map((size, at) => film({ phash: phash(at >> 1), size: size * GB, missing: true }));
    const { data, ids } = await find(sizes);
    expect(ids).toEqual([
      [3, 4],
      [1, 2],
    ]);
    expect(data.reclaimable_bytes).toBe(5 * GB);
  });

  it('show a scene that holds two copies, and send it to purge_files', async () => {
    const files = [720, 1080, 480].map((height, at) => ({
      path: `${height}.mp4`,
      size: height,
      phash: phash(at >> 1),
    }));
    const { data, text } = await find([{ files }]);
    expect(data.groups).toMatchObject([{ scene_ids: ['1'], reclaimable_bytes: 720, next: 'purge_files' }]);
    expect(data.groups[0].scenes[0].files.map(({ id }) => id)).toEqual(['1', '2']);
    expect(text).toContain('purge_files');
    expect(text).not.toContain('smart_resolve');
  });

  it('hold a scene once, and count a saving for each film that it has', async () => {
    const parts = [1, 2].map((part) => ({ path: `part ${part}.mp4`, phash: phash(part), size: 900 }));
    const { data } = await find([{ files: parts }, ...[1, 2].map((part) => film({ phash: phash(part), size: 100 }))]);
    expect(data.groups).toMatchObject([{ scene_ids: ['1', '2', '3'], reclaimable_bytes: 200 }]);
  });

  it('count no saving for one file that two scenes share', async () => {
    const shared = { path: 'shared.mp4', phash: phash(1) };
    const { data } = await find([film(shared), film(shared)]);
    expect(data).toMatchObject({ groups: [{ scene_ids: ['1', '2'], reclaimable_bytes: 0 }], coverage: { files: 1 } });
  });

  it('show whole when one of their scenes passes the filter', async () => {
    const library = pairs(3);
    library[3].tags = ['Otters'];
    const { data, ids, client } = await find(library, { filter: { tags: 'Otters' } });
    expect([ids, data.total_groups]).toEqual([[[3, 4]], 1]);
    expect((await client.call('find_duplicates', { filter: { tagz: 'Otters' } })).status).toBe('error');
  });

  it('keep hidden fields from the model', async () => {
    const library = [1, 2].map((n) => film({ path: `canary ${n}.mp4`, phash: phash(1) }, { title: 'Canary' }));
    const { data, text, ids } = await find(library, {}, { settings: { privacy: { hide_fields: ['title', 'path'] } } });
    expect(ids).toEqual([[1, 2]]);
    expect(text).toContain('#1');
    expect(JSON.stringify([data, text])).not.toMatch(/canary/i);
  });
});

describe('pages', () => {
  it('give each of 300 groups with long paths once', { tags: ['slow'] }, async () => {
    const library = pairs(300, `${'deep folder/'.repeat(20)}`);
    const groups = await allGroups(await connect(await startStash({ library })), { limit: 1000 });
    expect(idsOf(groups)).toEqual(Array.from({ length: 300 }, (_, at) => [2 * at + 1, 2 * at + 2]));
  });

  it('fit a group of 1,500 scenes', async () => {
    const { data } = await find(Array.from({ length: 1500 }, () => film({ phash: phash(1), missing: true })));
    expect(data).toMatchObject({ total_groups: 1, groups: [{ scene_count: 1500 }] });
    expect(data.truncated).toBeUndefined();
  });

  it('come from the stored answer, in a later process too', async () => {
    const stash = await startStash({ library: pairs(3) });
    const first = await connect(stash);
    const { next_cursor: cursor } = await first.ok('find_duplicates', { limit: 1 });
    await stash.gql('mutation{scenesDestroy(input:{ids:[1,3]})}');
    const { groups } = await (await connect(stash, { dataFolder: first.dataFolder })).ok('find_duplicates', { cursor });
    expect(idsOf(groups)).toEqual([
      [3, 4],
      [5, 6],
    ]);
    expect(groups[0].scenes.map(({ id }) => id)).toEqual(['4']);
  });

  it('work where no state folder can be made', async () => {
    const dataFolder = join(tempFolder(), 'a file');
    writeFileSync(dataFolder, '');
    const client = await connect(await startStash({ library: pairs(3) }), { dataFolder, mode: 'read_only' });
    expect(await allGroups(client, { limit: 1 })).toHaveLength(3);
    expect((await client.call('find_duplicates', { cursor: 'search-0.1' })).error.code).toBe('invalid_argument');
  });

  it('are refused for a search that has been forgotten', async () => {
    const client = await connect(await startStash({ library: pairs(2) }));
    const { next_cursor: cursor } = await client.ok('find_duplicates', { limit: 1 });
    for (let later = 0; later < 5; later++) await client.ok('find_duplicates', { limit: 1 });
    expect((await client.call('find_duplicates', { cursor })).error.next).toContain('without a cursor');
  });
});
