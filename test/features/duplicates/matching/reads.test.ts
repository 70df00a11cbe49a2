import { describe, expect, it, vi } from 'vitest';
import { readByGraphql } from '../../../../src/library/fingerprints/graphql.js';
import { readBySql } from '../../../../src/library/sql/fingerprints.js';
import { phash } from '../../../../src/sandbox/fixture/phash.js';
import { connect, servicesFor } from '../../../support/client.js';
import { startProxy } from '../../../support/proxy.js';
import { onRealStash, startStash } from '../../../support/stash.js';
import { allGroups, film, idsOf, pairs } from './films.js';

const idle = { signal: new AbortController().signal, progress() {} };
const NO_SQL = { settings: { stash: { sql_reads: false } } };
const isSql = ({ query }) => query.includes('querySQL');
const isPage = ({ query }) => query.includes('findScenes') && query.includes('fingerprints');
const fillers = (count: number) =>
  Array.from({ length: count }, (_, at) => film({ phash: phash(`filler ${at}`), missing: true }));

/** A Stash that offers querySQL, which the sandbox does not, and answers it with `answer`. */
async function withSql(answer) {
  const stash = await startStash({ library: pairs(1) });
  const rewrite = ({ body }) => {
    const schema = Object.values(body.data).find((value) => value.types);
    schema.types.find(({ name }) => name === 'Mutation').fields.push({ name: 'querySQL' });
  };
  return startProxy(stash.url, {
    onRequest: (request) => (isSql(request) ? answer : request.query.includes('__schema') ? { rewrite } : undefined),
  });
}

const rows = (...row) => ({ body: { data: { op0: { rows: [row] } } } });

describe('the SQL read', () => {
  it.each([
    ['an unknown column', 'failed', { body: { data: null, errors: [{ message: 'no such column', path: ['op0'] }] } }],
    ['a proxy that refuses it', 'failed', { status: 403 }],
    ['an answer of another form', 'unknown form', rows('surprise')],
    ['a column that is short', 'unknown form', rows(2, 2, 2, '1,2', '1', '1,1', '1,1', ',', ',', ',')],
    ['values that differ from the sample', 'disagreed', rows(2, 2, 2, '1,2', '1,2', '1,1', '1,1', '5,5', ',', ',')],
    ['no rows where Stash has some', 'disagreed', rows(0, null, null)],
  ])('gives way to GraphQL, with a warning, after %s', async (_, words, answer) => {
    const data = await (await connect(await withSql(answer))).ok('find_duplicates');
    expect(idsOf(data.groups)).toEqual([[1, 2]]);
    expect(data.warnings).toEqual([expect.stringContaining(words)]);
  });

  it.each([
    ['read_only', 'auto', false],
    ['read_only', true, true],
    ['cautious', 'auto', true],
    ['cautious', false, false],
  ])('in %s with sql_reads %s is sent: %s', async (mode, sql_reads, isSent) => {
    const proxy = await withSql(rows('surprise'));
    const data = await (await connect(proxy, { mode, settings: { stash: { sql_reads } } })).ok('find_duplicates');
    const mutations = proxy.requests.filter(({ mutation }) => mutation);
    expect([mutations.length > 0, data.warnings.length > 0]).toEqual([isSent, isSent]);
    for (const { variables } of mutations) {
      expect(variables).toEqual({ sql0: expect.stringMatching(/^SELECT [^;]+$/), args0: [0, expect.any(Number)] });
    }
  });
});

describe.runIf(onRealStash)('on a real Stash', () => {
  it('SQL reads just what GraphQL does, over several pages', async () => {
    const shared = { path: 'shared.mp4', phash: 'ffffffffffffffff', md5: '0123' };
    const stash = await startStash({
      library: [
        film({ phash: '8000000000000000', duration: 0 }, { urls: ['https://films.example/a,"b"', 'ü'] }),
        film({ phash: '7f', oshash: '1234567890123456', duration: 1234.5678901, size: 2 ** 45, missing: true }),
        film({ phash: '0', duration: -1, oshash: '00000000000000e1' }),
        { title: 'No file', stash_ids: [['https://box.example/graphql', 'a1']] },
        film(shared),
        { files: [{ path: 'primary.mp4' }, shared], urls: ['https://films.example/b'] },
        ...Array.from({ length: 2600 }, (_, at) => ({
          files: [1, 2].map((part) => ({ path: `${at}-${part}.mp4`, phash: phash(at, part), missing: true })),
        })),
        film({}, { id: 2_000_000_000 }),
      ],
    });
    const proxy = await startProxy(stash.url);
    const client = servicesFor(proxy).services.stash;
    const [bySql, byGraphql] = await Promise.all(
      [readBySql, readByGraphql].map((read) => read(client, 'scene', ['stash_id', 'url'], idle)),
    );
    const sorted = (keys) => keys.map((key) => JSON.stringify(key)).sort();
    expect(bySql.files).toEqual(byGraphql.files);
    expect(sorted(bySql.keys)).toEqual(sorted(byGraphql.keys));
    expect([bySql.files.length, bySql.keys.length]).toEqual([5207, 4]);
    expect(proxy.requests.filter(isSql).length).toBeGreaterThan(3);
    expect((await (await connect(stash)).ok('find_duplicates')).warnings.join()).not.toContain('SQL');
  });

  it("the groups are those of Stash's own search", async () => {
    const library = Array.from({ length: 360 }, (_, at) =>
      film({
        phash: phash(at % 120, (at * at) % 13),
        duration: at % 41 === 0 ? 0 : 600.1 + (at % 7) / 2,
        missing: true,
      }),
    );
    const stash = await startStash({ library });
    const client = await connect(stash);
    const sorted = (groups) => groups.map((ids) => ids.map(Number).sort((a, b) => a - b)).sort(([a], [b]) => a - b);
    for (const distance of [4, 8]) {
      for (const duration_diff of [-1, 0, 1]) {
        const { found } = await stash.gql(
          `{found:findDuplicateScenes(distance:${distance},duration_diff:${duration_diff}){id}}`,
        );
        const theirs = sorted(found.map((scenes) => scenes.map(({ id }) => id)));
        expect(sorted(idsOf(await allGroups(client, { distance, duration_diff })))).toEqual(theirs);
        expect(theirs.length).toBeGreaterThan(0);
      }
    }
  });
});

describe('the GraphQL read', () => {
  it("sees each of 105,000 scenes once, in pages of 1,000, and never asks for Stash's own search", {
    tags: ['slow'],
  }, async () => {
    const stash = await startStash({ library: [] });
    const scene = (id: number) => {
      const fingerprints = [{ type: 'oshash', value: String(id % 104_999) }];
      return { id: String(id), files: [{ id: String(id), size: 1, duration: 600, fingerprints }] };
    };
    const proxy = await startProxy(stash.url, {
      onRequest(request) {
        if (request.query.includes('findDuplicateScenes')) return 'hang';
        if (!isPage(request)) return undefined;
        const [after, { per_page }] = [request.variables.scene_filter0.id.value, request.variables.filter0];
        if (per_page > 1000 || per_page < 0) return { status: 400 };
        const scenes = Array.from({ length: Math.min(per_page, 105_000 - after) }, (_, at) => scene(after + at + 1));
        return { body: { data: { op0: { scenes } } } };
      },
    });
    expect(await (await connect(proxy, NO_SQL)).ok('find_duplicates')).toMatchObject({
      groups: [{ scene_ids: ['1', '105000'] }],
      coverage: { files: 105_000 },
    });
  });

  it('is repeated for a small library, which is so never stale', async () => {
    const stash = await startStash({ library: pairs(1) });
    const client = await connect(stash, NO_SQL);
    await client.ok('find_duplicates');
    await stash.gql('mutation{sceneDestroy(input:{id:2})}');
    expect(await client.ok('find_duplicates')).toMatchObject({ total_groups: 0, from_memory: false });
  });

  it('of a large library is remembered until a refresh, a write of ours, or old age', { tags: ['slow'] }, async () => {
    const stash = await startStash({ library: [...pairs(3), ...fillers(2000)] });
    const proxy = await startProxy(stash.url);
    const client = await connect(proxy, NO_SQL);
    const later = (minutes: number) => vi.spyOn(Date, 'now').mockReturnValue(Date.now() + minutes * 60_000);
    await client.ok('find_duplicates');
    await stash.gql('mutation{sceneDestroy(input:{id:2})}');

    const [pagesRead, clock] = [proxy.requests.filter(isPage).length, later(2)];
    const repeat = await client.call('find_duplicates', { distance: 8 }).finally(() => clock.mockRestore());
    expect(repeat.data).toMatchObject({ total_groups: 3, from_memory: true });
    expect(repeat.data.age_seconds).toBeGreaterThanOrEqual(120);
    expect(repeat.text).toContain('refresh');
    expect((await client.ok('smart_resolve')).warnings).toEqual([expect.stringContaining('refresh')]);
    expect(proxy.requests.filter(isPage)).toHaveLength(pagesRead);

    expect(await client.ok('find_duplicates', { refresh: true })).toMatchObject({
      total_groups: 2,
      from_memory: false,
    });
    await client.apply('delete_scene', { scene_ids: [4] });
    expect(await client.ok('find_duplicates')).toMatchObject({ total_groups: 1, from_memory: false });
    const old = later(11);
    expect((await client.ok('find_duplicates').finally(() => old.mockRestore())).from_memory).toBe(false);
  });

  it('reports progress, and stops when cancelled', async () => {
    const stash = await startStash({ library: pairs(1) });
    const control = new AbortController();
    const proxy = await startProxy(stash.url, { onRequest: (request) => (isPage(request) ? 'hang' : undefined) });
    const client = await connect(proxy, NO_SQL);
    const options = { signal: control.signal, onprogress: () => control.abort() };
    await expect(client.mcp.callTool({ name: 'find_duplicates', arguments: {} }, options)).rejects.toThrow();
    await client.services.jobs.idle();
    await vi.waitFor(() => expect(client.logs).toMatchObject([{ tool: 'find_duplicates', code: 'cancelled' }]));
  });
});
