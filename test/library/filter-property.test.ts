/** @module-tag slow */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { awkwardLibrary, matches, readPlainly, targetOf } from './plain-library.js';
import { filters, LISTS } from './random-filters.js';
import { allIds, open } from './support.js';

const RUNS = Number(process.env.FILTER_RUNS ?? 25);
const SEED = Number(process.env.FILTER_SEED ?? 5);
const TYPES = ['scene', 'performer', 'studio', 'tag', 'group', 'gallery', 'image', 'marker'];

test.each(TYPES)(
  '%s: a filter finds what a plain evaluation does, in any order and page size',
  async (type) => {
    const { stash, client } = await open(awkwardLibrary(SEED));
    const library = await readPlainly(stash);
    const sortable = Object.keys(library[type][0]).filter((field) => !targetOf(type, field) && !LISTS.test(field));
    const sorts = fc.constantFrom('id', 'random', ...sortable.flatMap((field) => [field, `-${field}`]));
    let partial = 0;
    await fc.assert(
      fc.asyncProperty(filters(library, type), sorts, fc.constantFrom(3, 7, 500), async (filter, sort, limit) => {
        const expected = library[type].filter((row) => matches(library, type, row, filter)).map(({ id }) => id[0]);
        const found = await allIds(client, { type, filter, sort, limit });
        expect(found.toSorted((a, b) => a - b)).toEqual(expected);
        expect((await client.ok('search_library', { type, filter, limit: 1 })).total).toBe(expected.length);
        const keys = found.map(
          (id) => library[type].find((row) => row.id[0] === id)[sort.replace('-', '')] ?? ['none'],
        );
        if (keys.every((key) => key.length <= 1 && typeof key[0] !== 'string')) {
          const numbers = keys.map(([key = -1]) => Number(key) * (sort.startsWith('-') ? -1 : 1));
          expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
        }
        if (expected.length > 0 && expected.length < library[type].length) partial++;
      }),
      { seed: SEED, numRuns: type === 'scene' ? RUNS * 3 : RUNS },
    );
    expect(partial, 'filters that matched some records but not all').toBeGreaterThan(RUNS / 10);
  },
  600_000,
);
