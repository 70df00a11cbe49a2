import { describe, expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { startProxy } from '../support/proxy.js';
import { onRealStash, startStash } from '../support/stash.js';
import { count } from './support.js';

const films = (length: number) =>
  count(length).map((id) => ({ title: `Film ${id}`, files: [{ path: `${id}.mp4`, size: id, missing: true }] }));
const isSql = ({ query }) => query.includes('querySQL');
const isScan = ({ variables }) => variables.sql0?.includes('BETWEEN');
const REFUSAL = { body: { data: null, errors: [{ message: 'no such column', path: ['op0'] }] } };
const rows = (...row) => ({ body: { data: { op0: { rows: [row] } } } });

/** An answer of the right form, with every column empty. */
function noRows({ variables }) {
  const first = isScan({ variables }) ? [null] : [];
  const parts = variables.sql0.split('SELECT json_array(').slice(1);
  return rows(...first, ...parts.map((part) => JSON.stringify(part.match(/json_group_array/g).map(() => []))));
}

/** A Stash that offers querySQL, which the sandbox does not. `answer` may take the place of its answers to that. */
async function withSql(stash, { answer = () => undefined, version = 75 }) {
  const rewrite = ({ body }) => {
    const answers = Object.values(body.data);
    answers
      .find((each) => each.types)
      .types.find(({ name }) => name === 'Mutation')
      .fields.push({ name: 'querySQL' });
    Object.assign(
      answers.find((each) => each.appSchema),
      { appSchema: version, databaseSchema: version },
    );
  };
  return startProxy(stash.url, {
    onRequest: (request) =>
      isSql(request) ? answer(request) : request.query.includes('__schema') ? { rewrite } : undefined,
  });
}

describe('the SQL read gives way to GraphQL, with a warning', () => {
  test.each([
    ['a refusal', 'failed', REFUSAL],
    ['an answer of another form', 'unknown form', rows('surprise')],
    ['too few columns', 'unknown form', rows('[[1]]', '[[1]]')],
    ['no rows where Stash has some', 'disagreed', undefined],
  ])('after %s', { tags: ['slow'] }, async (_, words, answer) => {
    const client = await connect(
      await withSql(await startStash({ library: films(60) }), { answer: (request) => answer ?? noRows(request) }),
    );
    const { data, text } = await client.call('library_stats');
    expect(data).toMatchObject({ totals: { count: 60, size: 1830 }, warnings: [expect.stringContaining(words)] });
    expect(text).toContain(words);
    const listed = await client.ok('export_data', { filter: { id__in: count(55) }, fields: ['size'], format: 'csv' });
    expect(listed).toMatchObject({ rows: 55, warnings: [expect.stringContaining(words)] });
  });

  test.runIf(onRealStash)('when a value differs from the sample, before any row is used', async () => {
    const rewrite = ({ body }) => {
      body.data.op0.rows[0] = body.data.op0.rows[0].map((text) => text?.replaceAll?.('Film', 'Flim') ?? text);
    };
    const client = await connect(
      await withSql(await startStash({ library: films(60) }), { answer: () => ({ rewrite }) }),
    );
    const { content, warnings } = await client.ok('export_data', { fields: ['title'], format: 'csv' });
    expect([content.match(/Film/g).length, warnings]).toEqual([60, [expect.stringContaining('disagreed')]]);
  });

  test.runIf(onRealStash).each([
    ['fails', 'failed', () => REFUSAL],
    ['lacks its rows', 'disagreed', noRows],
  ])('from a later page that %s, and counts each scene once', async (_, words, later) => {
    const library = films(200).map((film, at) => ({ ...film, id: at < 100 ? at + 1 : at + 50_000 }));
    const answer = (request) => (isScan(request) && request.variables.args0[0] > 1 ? later(request) : undefined);
    const proxy = await withSql(await startStash({ library }), { answer });
    expect(await (await connect(proxy)).ok('library_stats', { filter: { size__gt: 10 } })).toMatchObject({
      totals: { count: 190, size: 20_045 },
      warnings: [expect.stringContaining(words)],
    });
    expect(proxy.requests.filter(isScan)).toHaveLength(2);
  });
});

test('SQL is tried on a database of any later version', async () => {
  const answer = () => (onRealStash ? undefined : REFUSAL);
  const proxy = await withSql(await startStash({ library: films(60) }), { answer, version: 120 });
  expect((await (await connect(proxy)).ok('library_stats')).totals.count).toBe(60);
  expect(proxy.requests.filter(isSql).length).toBeGreaterThan(0);
});

test("SQL holds none of a caller's text, and only numbers are bound", async () => {
  const proxy = await withSql(await startStash({ library: films(60) }), {
    answer: () => (onRealStash ? undefined : REFUSAL),
  });
  const filter = { any_of: [{ title__contains: "zebra'; DROP TABLE scenes; --" }, { size__gt: 58 }] };
  expect((await (await connect(proxy)).ok('search_library', { filter })).total).toBe(2);
  const sent = proxy.requests.filter(isSql).map(({ variables }) => variables);
  expect(sent.length).toBeGreaterThan(0);
  for (const { sql0, args0 } of sent) {
    expect(sql0).toMatch(/^SELECT [^;]+$/);
    expect(sql0).not.toContain('zebra');
    expect(String(args0)).toMatch(/^[\d,[\]]+$/);
  }
});

test(
  'a slow answer says why it was not read by SQL, and sends no mutation',
  { tags: ['slow'] },
  async () => {
    const stash = await startStash({ library: films(2000) });
    const warningsOf = async (options, version, ...calls) => {
      const proxy = await withSql(stash, { answer: () => REFUSAL, version });
      const client = await connect(proxy, options);
      const warnings = [];
      for (const [tool, args] of calls) {
        const { data, text } = await client.call(tool, args);
        for (const warning of data.warnings ?? []) expect(text).toContain(warning);
        warnings.push(data.warnings?.join() ?? '');
      }
      expect(proxy.requests.filter(({ mutation }) => mutation)).toEqual([]);
      return warnings;
    };
    const [stats, find] = [['library_stats'], ['find_duplicates']];
    const slow = [
      stats,
      find,
      ['search_library', { filter: { size__lt: 5 } }],
      ['export_data', { fields: ['title'] }],
      ['validate_library', { checks: ['missing_phash'] }],
    ];
    const advice = expect.stringMatching(/stash\.sql_reads to true.*querySQL.*SELECT/);
    expect(await warningsOf({ mode: 'read_only' }, 75, ...slow)).toEqual(slow.map(() => advice));
    expect(await warningsOf({ mode: 'read_only' }, 75, ['library_stats', { filter: { title: 'Film 7' } }])).toEqual([
      '',
    ]);
    expect(await warningsOf({ mode: 'read_only', settings: { stash: { sql_reads: false } } }, 75, stats)).toEqual(['']);
  },
  120_000,
);

test.runIf(onRealStash)('files that were read in part for a filter are never remembered', async () => {
  const client = await connect(await startStash({ library: films(120) }));
  await client.ok('search_library', { filter: { size__gt: 3 }, fields: ['title'], limit: 100 });
  const { items } = await client.ok('get_entities', { type: 'scene', ids: [9], fields: ['files'] });
  expect(items[0].files).toMatchObject([{ size: 9, path: expect.stringContaining('9.mp4'), width: 1920 }]);
});
