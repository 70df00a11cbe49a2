import { expect, test } from 'vitest';
import { phash, picture } from '../../support/library.js';
import { startProxy } from '../../support/proxy.js';
import { startStash } from '../../support/stash.js';
import { BOX, clientFor, here, MONDAY, there, twoLibraries } from './support.js';

const ids = (rows) => rows.map(({ id }) => id);

test('lists what is only here, only there and changed, field by field', async () => {
  const { client } = await twoLibraries(
    {
      local: [
        here(1, { title: 'Herons', tags: ['Birds', 'Lake'], plays: [MONDAY], markers: [['Dive', 5, null, 'Birds']] }),
        here(2, { title: 'Kelp', tags: ['Lake'] }),
        here(3),
      ],
      nas: [
        there(1, { title: 'Grey herons', tags: ['Dawn', 'birds'], played: 30, cover: picture(1) }),
        there(2, { title: 'Kelp', tags: ['Lake'] }),
        there(4),
      ],
    },
    { mode: 'read_only' },
  );
  const { data, text } = await client.call('compare_libraries', { remote: ' NAS' });
  expect(data.counts).toEqual({ matched: 2, identical: 1, changed: 1, only_here: 1, only_there: 1, ambiguous: 0 });
  expect([ids(data.only_here), ids(data.only_there)]).toEqual([['3'], ['104']]);
  expect(data.changed).toMatchObject([{ local_id: '1', remote_id: '101', matched_by: 'file_hash' }]);
  expect(data.changed[0].fields).toMatchObject([
    { field: 'title', local: 'Herons', remote: 'Grey herons' },
    { field: 'tags', local: [{ name: 'Lake' }], remote: [{ name: 'Dawn' }] },
    { field: 'play_history', local: [MONDAY], remote: [] },
    { field: 'markers', local: [{ title: 'Dive', seconds: 5, primary_tag: { name: 'Birds' } }], remote: [] },
    { field: 'play_duration', local: 0, remote: 30 },
    { field: 'cover', local: false, remote: true },
  ]);
  expect(text).toContain('title: here "Herons", there "Grey herons"');
  expect(text).toContain('#104');
});

test('matches by fingerprint, then stash id, and never by id or path', async () => {
  const scene = (id: number, file: object, more = {}) => ({
    id,
    title: `${id}`,
    files: [{ path: `${id}.mp4`, ...file }],
    ...more,
  });
  const { compare } = await twoLibraries({
    local: [
      scene(1, { oshash: 'a1' }),
      scene(2, { oshash: 'a2' }, { stash_ids: [[BOX, 'two']] }),
      scene(3, { oshash: 'a3', phash: phash('three', 0) }),
      scene(4, { oshash: 'a4', md5: 'aa' }),
      scene(5, { oshash: 'a5', phash: '8080808080808080' }),
      scene(6, { oshash: 'a6', phash: phash('six', 0), duration: 900 }),
      scene(7, { oshash: 'a7' }, { stash_ids: [[BOX, 'seven']] }),
    ],
    nas: [
      scene(1, { oshash: 'b1' }),
      scene(12, { oshash: 'b2' }, { stash_ids: [[BOX, 'two']] }),
      scene(13, { oshash: 'b3', phash: phash('three', 0) }),
      scene(14, { oshash: 'a4', md5: 'bb' }),
      scene(15, { oshash: 'b5', phash: '8080808080808080' }),
      scene(16, { oshash: 'b6', phash: phash('six', 0), duration: 1200 }),
      scene(17, { oshash: 'a7' }),
      scene(18, { oshash: 'b8' }, { stash_ids: [[BOX, 'seven']] }),
    ],
  });
  const { changed, only_here } = await compare();
  expect(changed.map((row) => [row.local_id, row.remote_id, row.matched_by]).sort()).toEqual([
    ['2', '12', 'stash_id'],
    ['3', '13', 'phash'],
    ['7', '17', 'file_hash'],
  ]);
  expect(ids(only_here)).toEqual(['1', '4', '5', '6']);
});

test('a filter narrows both libraries, unless it holds ids or a saved filter', async () => {
  const { compare, local, nas } = await twoLibraries({
    local: [here(1, { tags: ['Birds'] }), here(2, { title: 'Kelp' }), here(3, { tags: ['Birds', 'Rare'] })],
    nas: [there(1), there(2), there(4, { tags: ['Birds'] }), there(5)],
  });
  const birds = await compare({ filter: { tags: 'Birds' } });
  expect([birds.counts.matched, ids(birds.only_here), ids(birds.only_there)]).toEqual([1, ['3'], ['104']]);
  const input = { mode: 'SCENES', name: 'Mine', object_filter: {} };
  for (const stash of [local, nas])
    await stash.gql('mutation($input:SaveFilterInput!){saveFilter(input:$input){id}}', { input });
  for (const filter of [{ tags: [1] }, { id__in: ['1', '104'] }, { tags: 'Rare' }, { saved: 'Mine' }])
    expect(await compare({ filter })).toMatchObject({ counts: { only_there: null }, only_there: [] });
});

test('pages a long answer from the stored one', { tags: ['slow'] }, async () => {
  const numbers = Array.from({ length: 1100 }, (_, index) => index + 1);
  const { compare, nas } = await twoLibraries({
    local: numbers.map((n) => here(n, { details: 'é'.repeat(n % 10 ? 0 : 3000) })),
    nas: numbers.slice(0, 1050).map((n) => there(n)),
  });
  expect(ids((await compare({ show: 'only_here' })).only_here)).toHaveLength(50);
  let page = await compare({ limit: 500 });
  await nas.stop();
  const seen = [];
  for (;;) {
    seen.push(...page.changed.map((row) => row.local_id), ...ids(page.only_here));
    if (!page.next_cursor) break;
    page = await compare({ cursor: page.next_cursor, limit: 500 });
  }
  expect(seen).toEqual(numbers.filter((n) => n > 1050 || n % 10 === 0).map(String));
});

test('refuses an address, an unknown name, a foreign cursor, and a remote that is this Stash', async () => {
  const local = await startStash({ library: [here(1)] });
  const errorOf = async (url: string, args = {}) =>
    (await (await clientFor(local, { url })).client.call('compare_libraries', { remote: 'nas', ...args })).error;
  expect(await errorOf(local.url, { remote: local.url })).toMatchObject({ code: 'unknown_remote', next: /nas/ });
  expect((await errorOf(local.url, { cursor: 'plan-0123456789ab.5' })).code).toBe('invalid_argument');
  expect((await errorOf(local.url)).code).toBe('same_stash');
  expect((await errorOf((await startProxy(local.url)).url)).code).toBe('same_stash');
});

test('two servers with one database path, as in containers, are told apart', async () => {
  const local = await startStash({ library: [here(1)] });
  const nas = await startStash({ library: [there(1)] });
  const { databasePath } = (await local.gql('{systemStatus{databasePath}}')).systemStatus;
  const disguised = await startProxy(nas.url, {
    onRequest: ({ query }) =>
      query.includes('systemStatus')
        ? { rewrite: ({ body }) => void Object.assign(body.data.op1, { databasePath }) }
        : undefined,
  });
  expect((await (await clientFor(local, disguised)).compare()).counts.matched).toBe(1);
  expect(disguised.requests.some(({ query }) => query.includes('logs'))).toBe(true);
});

test("an error says that it is the remote's", async () => {
  const local = await startStash({ library: [here(1)] });
  const nas = await startStash({ library: [there(1)], apiKey: 'remote-secret-key' });
  const { client } = await clientFor(local, nas, { remoteKeys: { nas: 'wrong-secret-key' } });
  const { error } = await client.call('compare_libraries', { remote: 'nas' });
  expect(error.code).toBe('stash_unauthorized');
  expect(error.next).toContain('remotes.nas.api_key_env');
});
