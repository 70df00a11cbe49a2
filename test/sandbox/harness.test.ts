import { describe, expect, it } from 'vitest';
import { type Data, gql, post } from '../support/gql.js';
import { curatedLibrary, phash } from '../support/library.js';
import { type ProxyAction, startProxy } from '../support/proxy.js';
import { describeShared } from '../support/shared.js';
import { startStash } from '../support/stash.js';
import { variedLibrary } from './varied-library.js';

const RENAME = 'mutation{sceneUpdate(input:{id:1,title:"After"}){title}}';

describe('a snapshot', () => {
  it('is the same after a reset, and ids start afresh', async () => {
    const stash = await startStash({ library: variedLibrary(1) });
    const before = await stash.snapshot();
    const create = () => stash.gql('mutation{sceneCreate(input:{title:"New"}){id}}');
    const first = await create();
    await stash.gql('mutation{galleryDestroy(input:{ids:[2],delete_file:true})}');
    expect(await stash.snapshot()).not.toEqual(before);
    await stash.reset(variedLibrary(1));
    expect([await stash.snapshot(), stash.disk.trash()]).toEqual([before, []]);
    expect(await create()).toEqual(first);
  });

  it('does not depend on ids or on the server', async () => {
    const { scenes, ...rest } = curatedLibrary(2);
    const renumbered = scenes.map((scene) => ({ ...scene, id: 500 - Number(scene.id) })).reverse();
    const [one, other] = [
      await startStash({ library: { ...rest, scenes } }),
      await startStash({ library: { ...rest, scenes: renumbered } }),
    ];
    expect(await one.snapshot()).toEqual(await other.snapshot());
  });

  it('holds the sample library', async () => {
    const { scenes, tags } = await (await startStash()).snapshot();
    expect(scenes['old drive/harbour.mp4']).toMatchObject({
      studio: 'Tidewater Films',
      cover: scenes['films/Harbour at Dawn (2021).mkv'].cover,
    });
    expect(tags.Sea).toMatchObject({ parents: ['Water'], children: ['Underwater'] });
  });
});

it('puts a stopped Stash out of reach', async () => {
  const stash = await startStash({ library: [] });
  await stash.stop();
  await expect(stash.gql('{version{version}}')).rejects.toThrow('fetch failed');
});

describeShared("the check against Stash's schema", 'stash/schema-0.30.json', () => {
  it.each([
    ['{findScenes{scenes{custom_fields}}}', {}, 'Cannot query field'],
    ['query($filter:FindFilterType){findScenes(filter:$filter){count}}', { filter: { limit: 1 } }, 'limit'],
  ])('fails a test that sent %s', async (query, variables, problem) => {
    const stash = await startStash({ library: [], version: '0.30', sandbox: true });
    await stash.post(query, variables);
    await expect(stash.stop()).rejects.toThrow(problem);
  });
});

describe('the proxy', () => {
  it.each<[string, ProxyAction, string, Data]>([
    ['passes a request on', undefined, 'After', { status: 200, body: { data: { sceneUpdate: { title: 'After' } } } }],
    [
      "answers in Stash's place",
      { status: 500, body: { errors: [] } },
      'Before',
      { status: 500, body: { errors: [] } },
    ],
    [
      'rewrites a reply',
      { rewrite: ({ body }) => ({ body: body.data }) },
      'After',
      { status: 200, body: { sceneUpdate: { title: 'After' } } },
    ],
    ['loses a request', 'reset', 'Before', 'lost'],
    ['loses a reply', 'drop', 'After', 'lost'],
  ])('%s', async (_, action, title, reply) => {
    const stash = await startStash({ library: [{ title: 'Before' }] });
    const proxy = await startProxy(stash.url, { prefix: '/stash', onRequest: () => action });
    expect(await post(proxy, RENAME).catch(() => 'lost')).toEqual(reply);
    expect((await stash.scene(1)).title).toBe(title);
    expect(proxy.requests).toMatchObject([{ index: 0, path: '/graphql', query: RENAME, mutation: true }]);
  });

  it('hangs until it is stopped', async () => {
    const stash = await startStash({ library: [{ title: 'Before' }] });
    const proxy = await startProxy(stash.url, { onRequest: () => 'hang' });
    const outcome = gql(proxy, RENAME).catch(() => 'lost');
    await expect.poll(() => proxy.requests.length).toBe(1);
    await proxy.stop();
    expect([await outcome, (await stash.scene(1)).title]).toEqual(['lost', 'Before']);
  });
});

it('makes sound phashes at an exact distance', () => {
  const bits = (hash: bigint) => hash.toString(2).replaceAll('0', '').length;
  const [base, near, far] = [phash(1), phash(1, 5), phash(2)].map((hex) => BigInt(`0x${hex}`)) as [
    bigint,
    bigint,
    bigint,
  ];
  expect([bits(base), bits(near), bits(base ^ near)]).toEqual([32, 31, 5]);
  expect(bits(base ^ far)).toBeGreaterThan(16);
});
