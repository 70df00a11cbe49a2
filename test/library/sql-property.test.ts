import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { attributesOf } from '../../src/library/attributes.js';
import { ENTITIES, ENTITY_TYPES, fieldNames } from '../../src/library/entities.js';
import { availableFields, readRecords } from '../../src/library/records.js';
import { readLayout } from '../../src/library/sql/layout.js';
import { columnsFor, selectAll, selectByIds } from '../../src/library/sql/records.js';
import { capabilitiesOf } from '../../src/stash/capabilities.js';
import { connect, servicesFor } from '../support/client.js';
import { phash, picture, seeded } from '../support/library.js';
import { startProxy } from '../support/proxy.js';
import { onRealStash, startStash } from '../support/stash.js';
import { awkwardLibrary, readPlainly } from './plain-library.js';
import { filters } from './random-filters.js';

const RUNS = Number(process.env.SQL_RUNS ?? 8);
const SEEDS = (process.env.SQL_SEEDS ?? '1').split(',').map(Number);
/** Fewer than 50 records are never read by SQL. */
const OF_EACH_TYPE = 70;

const TEXTS = ['', ' ', '12', '007', 'null', '["a"]', 'a,"b"\\', 'two\nlines\t', 'a\0b', 'Cafe\u0301', '海🐚', "it's"];
const FLOATS = [0, 0.1 + 0.2, 1 / 3, 29.97002997002997, 1234.5678901, 1e-7, 600.000001, 123456789012.34567];
const TIMES = [
  '2021-03-04T23:30:00+05:30',
  '2021-03-04 10:00:00',
  '2020-01-01 00:00:01.9996-08:00',
  '2022-02-02T02:02:02+00:00',
];

/** Every field of every type in use, with the values that SQL and JSON find hardest. */
function hardLibrary(seed: number) {
  const { pick, some, chance, int } = seeded(`hard ${seed}`);
  const maybe = (value) => (chance(0.5) ? value : undefined);
  const texts = (names: string) => Object.fromEntries(names.split(' ').map((name) => [name, maybe(pick(TEXTS))]));
  const urls = () => some(['https://z.example', 'https://a.example/ü', 'https://m.example/"']);
  const stash_ids = (id) =>
    some(['https://b.example', 'https://A.example']).map((box) => [box, `id-${id}`, maybe(pick(TIMES))]);
  const flags = () => ({ favorite: chance(0.5), ignore_auto_tag: chance(0.5) });
  const aliases = (id) => some([`z ${id}`, `Ä ${id}`, `\uff5e ${id}`, `🐚 ${id}`]);
  const named = (id) => ({ ...flags(), image: maybe(picture(id)), stash_ids: stash_ids(id), aliases: aliases(id) });
  const more = {
    scenes: ({ id, files }) => ({
      ...texts('code details director'),
      resume: pick(FLOATS),
      played: pick(FLOATS),
      stash_ids: stash_ids(id),
      // A second file may have a lower id than the primary one, as it is shared with an earlier scene.
      files: [...files, ...(files.length > 0 ? some([{ path: 'shared.mp4' }], 0.1) : [])].map((file) => ({
        ...file,
        ...(chance(0.3) && { duration: pick(FLOATS), fps: pick(FLOATS), size: 2 ** 45 + int(0, 9), missing: true }),
        ...(chance(0.2) && {
          phash: pick([null, '0', '7f', 'ffffffffffffffff']),
          md5: '0123',
          oshash: '00000000000000e1',
        }),
        interactive: chance(0.2),
        captions: some(['fr', 'de', '00'], 0.2),
        mod_time: pick(TIMES),
      })),
    }),
    performers: ({ id }) => ({
      ...named(id),
      ...texts('disambiguation details ethnicity eye_color hair_color measurements fake_tits tattoos piercings'),
      death_date: maybe(pick(['0987', '2021-11'])),
      height_cm: maybe(int(0, 2)),
      weight: maybe(int(0, 2)),
      penis_length: maybe(pick(FLOATS)),
      circumcised: maybe('CUT'),
      career_length: maybe(pick(['2010 - 2015', '2001', 'about ten years'])),
      urls: urls(),
    }),
    tags: ({ id }) => ({ ...named(id), ...texts('sort_name') }),
    studios: ({ id }) => ({ ...named(id), organized: chance(0.5), urls: urls() }),
    groups: ({ id }) => ({
      ...texts('aliases synopsis'),
      urls: urls(),
      front_image: maybe(picture(id)),
      back_image: maybe(picture(1)),
      containing_groups: id > 2 ? some([2, 1]).map((group) => [group, maybe(pick(TEXTS)) ?? null]) : [],
    }),
    galleries: ({ id }) => ({
      ...texts('code details photographer'),
      urls: urls(),
      chapters: some([3, 1, 1]).map((index) => [pick(TEXTS), index]),
      ...(id > 3 && chance(0.3) && { folder: undefined, zip: `zips/${id}.zip` }),
    }),
    images: () => ({ ...texts('code details photographer'), urls: urls() }),
  };
  const library = awkwardLibrary(seed, OF_EACH_TYPE);
  for (const [list, fieldsOf] of Object.entries(more))
    for (const each of library[list])
      Object.assign(each, fieldsOf(each), {
        updated_at: pick(TIMES),
        custom_fields: Object.fromEntries(
          some(['b', 'a', 'É', 'take 2']).map((name) => [name, pick([...TEXTS, ...FLOATS, 3, '3', 1e-7, -2])]),
        ),
      });
  // Every other group is too awkward to be merged.
  for (const id of [1001, 1002])
    library.scenes.push({ id, files: [{ path: `plain/${id}.mp4`, phash: phash('plain') }] });
  library.scenes.push({ id: 2_000_000_000, title: 'Far beyond the rest' });
  return library;
}

const sqlFields = (type, layout?) =>
  Object.keys(ENTITIES[type].fields).filter((name) => columnsFor(type, { fields: [name] }, layout));

test('SQL reads every field that all versions have, but lookups', () => {
  for (const type of ENTITY_TYPES) {
    const others = Object.entries(ENTITIES[type].fields).filter(([name]) => !sqlFields(type).includes(name));
    expect(others.filter(([, { kind, optional }]) => !optional && kind !== 'lookup')).toEqual([]);
  }
});

describe.runIf(onRealStash).each(SEEDS)('on a real Stash, library %i', (seed) => {
  test('SQL and GraphQL give the same records, for every field and for any few', async () => {
    const { stash } = servicesFor(await startStash({ library: hardLibrary(seed) })).services;
    for (const type of ENTITY_TYPES) {
      const layout = await readLayout(stash);
      const all = availableFields(
        await capabilitiesOf(stash),
        type,
        fieldNames(type, ({ kind }) => kind !== 'lookup'),
      );
      expect(sqlFields(type, layout)).toEqual(all);
      const ids = [...Array.from({ length: 400 }, (_, at) => String(at + 1)), '2000000000'];
      const expected = [...(await readRecords(stash, type, ids, all)).values()];
      expect(expected.length).toBeGreaterThan(50);
      // A field that is blank everywhere would prove nothing.
      expect(
        all.filter(
          (name) =>
            new Set(expected.map((record) => JSON.stringify(record[name]))).size < 2 &&
            !/^(created|updated)_at$/.test(name),
        ),
      ).toEqual([]);
      for (const fields of [all, ...fc.sample(fc.shuffledSubarray(all), { seed, numRuns: 3 })]) {
        const columns = columnsFor(type, { fields }, layout);
        const wanted = expected.map((record) =>
          Object.fromEntries(['id', ...fields].map((name) => [name, record[name]])),
        );
        const scanned = [];
        for await (const records of selectAll(stash, columns)) scanned.push(...records);
        expect(scanned).toEqual(wanted);
        // Exports show the keys in their order.
        expect(JSON.stringify([...(await selectByIds(stash, columns, ids)).values()])).toBe(JSON.stringify(wanted));
      }
    }
  });

  test('searches, statistics, exports, checks and resolves give the same answers with SQL and without', async () => {
    const stash = await startStash({ library: hardLibrary(seed) });
    const proxy = await startProxy(stash.url);
    const [bySql, byGraphql] = await Promise.all(
      [true, false].map((sql_reads) => connect(proxy, { settings: { stash: { sql_reads } } })),
    );
    const same = async (tool, args, part = (data) => data) => {
      const [ours, theirs] = [await bySql.call(tool, args), await byGraphql.call(tool, args)];
      expect(ours.data?.warnings?.join() ?? '').not.toContain('SQL');
      expect([ours.error, ours.data && part(ours.data)]).toEqual([theirs.error, theirs.data && part(theirs.data)]);
      return ours;
    };
    const exported = ({ content, path }) => content ?? readFileSync(path, 'utf8');
    const library = await readPlainly(stash);
    for (const type of ENTITY_TYPES) {
      const attributes = [...attributesOf(type).values()].filter(({ needs }) => columnsFor(type, { fields: needs }));
      const names = attributes.map(({ name }) => name);
      const paths = attributes.flatMap(({ name, field, isFileFact }) => {
        if (field?.target) return [name, `${name}__created_at`];
        return isFileFact ? [name, `files__${name}`] : name;
      });
      const sent = proxy.requests.length;
      const filter = fc.oneof(
        filters(library, type),
        filters(library, type).map((each) => ({ any_of: [each, { id: 1 }] })),
      );
      await fc.assert(
        fc.asyncProperty(
          filter,
          fc.shuffledSubarray(paths, { minLength: 1, maxLength: 5 }),
          fc.constantFrom(...names),
          async (filter, fields, sort) => {
            await same('export_data', { type, filter, fields, format: 'jsonl' }, exported);
            await same('library_stats', { type, filter, group_by: fields[0], limit: 500 });
            await same('search_library', { type, filter, sort, fields, limit: 60 }, ({ total, items }) => [
              total,
              items,
            ]);
          },
        ),
        { seed, numRuns: type === 'scene' ? RUNS * 4 : RUNS },
      );
      const scans = proxy.requests.slice(sent).filter(({ variables }) => variables.sql0?.includes('BETWEEN'));
      expect(scans.length, `scans of ${type} by SQL`).toBeGreaterThan(0);
    }
    expect((await same('export_data', { type: 'validation', format: 'jsonl' }, exported)).data.rows).toBeGreaterThan(3);
    const resolved = await same('smart_resolve', { limit: 100 }, ({ counts, groups, reclaimable_bytes }) => [
      counts,
      groups,
      reclaimable_bytes,
    ]);
    expect(resolved.data.planned).toBeGreaterThan(0);
    // What SQL read is what GraphQL finds when the plan is applied.
    expect(await bySql.apply('apply_plan', { plan_id: resolved.data.plan_id })).toMatchObject({
      applied: resolved.data.planned,
    });
  }, 600_000);
});
