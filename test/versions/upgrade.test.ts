import { describe, expect, test } from 'vitest';
import { pair, setUp, video } from '../features/duplicates/support.js';
import { edit, twoLibraries } from '../features/sync/support.js';
import { connect } from '../support/client.js';
import { gql } from '../support/gql.js';
import { startRealStash } from '../support/real-stash.js';
import { snapshot } from '../support/snapshot.js';
import { startStash, usualVersion } from '../support/stash.js';
import { forgetLaterFieldsAfterEach } from './support.js';

forgetLaterFieldsAfterEach();

const CAREERS = ['2010 - 2015', 'about ten years', '2012-present', '- 2003', '1999', '1850 - 1860'];
const count = CAREERS.length;
const ids = (first: number) => CAREERS.map((_, at) => first + at);

/** Four performers with each career: to delete, to merge, to edit, and to give a custom field. */
function library() {
  const performers = [1, 2, 3, 4].flatMap((round) =>
    CAREERS.map((career_length, at) => ({
      name: `Heron ${round}.${at}`,
      career_length,
      custom_fields: at % 2 ? { ring: at } : {},
    })),
  );
  const all = performers.map((_, at) => at + 1);
  const scenes = pair({ performers: all }, { title: 'Harbour', tags: ['Sea'], plays: ['2024-01-01T10:00:00Z'] });
  return { performers: [...performers, { name: 'Blank' }], scenes };
}

async function makeChanges(client): Promise<number> {
  const type = 'performer';
  const nextCareer = (id: number, at: number) => ({ id, set: { career_length: CAREERS[(at + 1) % count] } });
  const calls: [string, object][] = [
    ['smart_resolve', { accept: [1] }],
    ['delete_entities', { type, ids: ids(1) }],
    ['merge_entities', { type, target_id: 4 * count + 1, source_ids: ids(count + 1).reverse() }],
    ['update_entities', { type, items: ids(2 * count + 1).map(nextCareer) }],
    ['update_entities', { type, ids: ids(3 * count + 1), add: { custom_fields: { nest: 'Reed' } } }],
    ['create_entities', { type, items: CAREERS.map((career_length, at) => ({ name: `New ${at}`, career_length })) }],
  ];
  for (const [tool, args] of calls) expect((await client.apply(tool, args)).problems).toEqual([]);
  return calls.length;
}

async function undoAll(client, changes: number): Promise<string> {
  const answers = [];
  for (let left = changes; left > 0; left--) answers.push(await client.apply('undo'));
  expect(answers.flatMap(({ problems }) => problems).filter(({ outcome }) => outcome !== 'inexact')).toEqual([]);
  return JSON.stringify(answers);
}

describe('changes that were made on 0.30', () => {
  test.each(['0.31', '0.32'] as const)(
    'are undone on %s, and a career that it cannot hold is named',
    { tags: ['slow'] },
    async (version) => {
      const { stash, client } = await setUp(library(), { version: '0.30', sandbox: true });
      const changes = await makeChanges(client);
      stash.upgrade(version);
      expect(await undoAll(client, changes)).toContain('cannot read the career_length of performer 2,');
      expect(await stash.snapshot()).toEqual(
        await (await startStash({ library: library(), version, sandbox: true })).snapshot(),
      );
    },
  );

  const { STASH_BIN, OLDER_STASH_BIN } = process.env;
  test.runIf(STASH_BIN && OLDER_STASH_BIN)(
    'are undone after a real Stash has migrated its database',
    async ({ onTestFinished }) => {
      const [changed, untouched] = await Promise.all(
        [1, 2].map(() => startRealStash(OLDER_STASH_BIN, { library: library() })),
      );
      onTestFinished(async () => void (await Promise.all([changed.stop(), untouched.stop()])));
      const client = await connect(changed, { mode: 'full_access' });
      const changes = await makeChanges(client);
      await Promise.all([changed, untouched].map((stash) => stash.migrateTo(STASH_BIN)));
      expect((await gql(changed, '{systemStatus{databaseSchema}}')).systemStatus.databaseSchema).toBeGreaterThan(83);
      await undoAll(client, changes);
      const [after, wanted] = await Promise.all(
        [changed, untouched].map((stash) => snapshot({ ...stash, version: usualVersion })),
      );
      expect(after).toEqual(wanted);
    },
  );

  test('are not redone at the cost of a value that only the newer Stash has', async () => {
    const { stash, client } = await setUp(pair({}, { title: 'Harbour' }), { version: '0.30', sandbox: true });
    await client.apply('smart_resolve');
    const { change_id } = await client.apply('undo');
    stash.upgrade('0.32');
    await edit(stash, 3, { production_date: '2019' });
    const { data } = await client.call('undo', { change_id });
    if (data.plan_id) await client.call('apply_plan', { plan_id: data.plan_id });
    expect(Object.values((await stash.snapshot()).scenes).map(({ production_date }) => production_date)).toContain(
      '2019',
    );
  });
});

describe('a sync between 0.30 and 0.31', () => {
  const film = { files: [video('a.mp4', { oshash: '00000000000000aa' })] };
  const libraries = (...performers: object[]) => ({
    local: { performers, scenes: [{ ...film, performers: performers.map((_, at) => at + 1) }] },
    nas: [film],
  });

  test('brings performers with their careers', async () => {
    const both = libraries(...CAREERS.map((career_length, at) => ({ name: `Heron ${at}`, career_length })));
    const { nas, sync } = await twoLibraries(both, { versions: ['0.30', '0.31'], mode: 'full_access' });
    const { problems, unsupported } = await sync();
    expect(problems).toEqual([]);
    expect(unsupported).toContainEqual({ type: 'performer', field: 'career_length', missing_on: 'remote', records: 2 });
    expect(await nas.snapshot()).toEqual(await (await startStash({ library: both.local, version: '0.31' })).snapshot());
  });

  test('and back', async () => {
    const both = libraries({ name: 'Heron', career_start: '2010', career_end: '2015' });
    const { nas, sync } = await twoLibraries(both, { versions: ['0.31', '0.30'], mode: 'full_access' });
    await sync();
    expect((await nas.snapshot()).performers.Heron.career_length).toBe('2010 - 2015');
  });
});

describe("a custom field's number", () => {
  const fieldsOf = async (stash, name: string) => (await stash.snapshot()).performers[name].custom_fields;

  test('stays a number through CSV, and digits in a text stay text', async () => {
    const custom_fields = { take: 3, reel: '3', note: 'a, b: c' };
    const { stash, client } = await setUp({ performers: [{ name: 'A', custom_fields }, { name: 'B' }] });
    const { content } = await client.ok('export_data', {
      type: 'performer',
      filter: { id: 1 },
      fields: ['custom_fields'],
      format: 'csv',
    });
    await client.apply('import_data', {
      type: 'performer',
      content: content.replace(/^1(,A)?/m, (row) => row.replace('1', '2').replace('A', 'B')),
    });
    expect(await fieldsOf(stash, 'B')).toEqual(custom_fields);
  });

  test('is stored as it is, however small or large', async () => {
    const custom_fields = { tiny: 0.0000001, small: -2.5e-9, huge: 1e19, vast: 1e21, text: '1e-7' };
    const { stash, client } = await setUp({ performers: [{ name: 'A' }] });
    await client.apply('update_entities', { type: 'performer', ids: [1], set: { custom_fields } });
    await client.apply('create_entities', { type: 'performer', items: [{ name: 'B', custom_fields }] });
    expect([await fieldsOf(stash, 'A'), await fieldsOf(stash, 'B')]).toEqual([custom_fields, custom_fields]);
  });
});
