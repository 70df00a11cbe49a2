/** @module-tag slow */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { awkwardLibrary, matches, readPlainly } from './plain-library.js';
import { filters } from './random-filters.js';
import { open } from './support.js';

const RUNS = Number(process.env.FILTER_RUNS ?? 40);
const SEED = Number(process.env.FILTER_SEED ?? 5);
const TYPES = ['scene', 'performer', 'studio', 'tag', 'group', 'gallery', 'image', 'marker'];

test.each(TYPES)(
  '%s: a filter is refused, or Stash and we find the same with it once it is saved',
  async (type) => {
    const { stash, client, ids } = await open(awkwardLibrary(SEED), { mode: 'full_access' });
    const library = await readPlainly(stash);
    const sorted = async (filter: object) => (await ids(filter, type)).sort((a, b) => a - b);
    let count = 0;
    await fc.assert(
      fc.asyncProperty(filters(library, type), async (filter) => {
        const saved = `Filter ${count}`;
        const { error, data } = await client.call('create_entities', {
          type: 'saved_filter',
          items: [{ name: saved, type, filter }],
        });
        if (error) return void expect(error.message).toMatch(/^Stash's pages (cannot store|compare whole)/);
        count++;
        // Alone it is run by Stash, and inside another filter by us wherever we can.
        const byStash = await sorted({ saved });
        expect(await sorted({ any_of: [{ saved }] })).toEqual(byStash);
        if (data.notes.length > 0) expect(Object.keys(filter).join()).toMatch(/path|codec|duration|orientation|_at/);
        else
          expect(byStash).toEqual(
            library[type].filter((row) => matches(library, type, row, filter)).map(({ id }) => id[0]),
          );
      }),
      { seed: SEED, numRuns: type === 'scene' ? RUNS * 3 : RUNS },
    );
    expect(count, 'filters that were saved').toBeGreaterThan(0);
  },
  600_000,
);
