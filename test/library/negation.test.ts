import fc from 'fast-check';
import { expect, test } from 'vitest';
import { awkwardLibrary, matches, readPlainly } from './plain-library.js';
import { throughRelations } from './random-filters.js';
import { open } from './support.js';

test('a negation through a relation holds only if no related record passes', async () => {
  const { ids } = await open({
    performers: [{ id: 1, favorite: true, tags: ['Diver'] }, { id: 2 }],
    studios: [{ id: 1, name: 'North' }],
    scenes: [{ performers: [1], studio: 1 }, { performers: [1, 2] }, { performers: [2] }, { title: 'Nobody' }],
  });
  for (const filter of [
    { performers__favorite__not: true },
    { performers__not__favorite: true },
    { performers__tags__none: ['Diver'] },
    { performers__tags__name__not__contains: 'div' },
  ])
    expect(await ids(filter), JSON.stringify(filter)).toEqual([3, 4]);
  expect(await ids({ performers__favorite: false })).toEqual([2, 3]);
  expect(await ids({ studio__name__not: 'North' })).toEqual([2, 3, 4]);
  expect(await ids({ performers__tags__none: [] })).toEqual([]);
  expect(await ids({ performers__not__name__in: [] })).toEqual([]);
});

test('__all of a field that holds one value is met by several related records', async () => {
  const { ids } = await open({ scenes: [{ tags: ['Fog', 'Gull'] }, { tags: ['Fog'] }] });
  expect(await ids({ tags__name__all: ['Fog', 'Gull'] })).toEqual([1]);
  expect(await ids({ tags__name__not__all: ['Fog', 'Gull'] })).toEqual([2]);
});

test('two bounds on a field of related records are about the same record', async () => {
  const { ids } = await open({
    performers: ['1980-01-01', '2000-01-01', '1992-05-06'].map((birthdate) => ({ birthdate })),
    scenes: [{ performers: [1, 2] }, { performers: [1, 3] }],
  });
  const from = { performers__birthdate__gte: '1990' };
  expect(await ids({ ...from, performers__birthdate__lte: '1995' })).toEqual([2]);
  expect(await ids({ ...from, any_of: [{ performers__birthdate__lte: '1995' }] })).toEqual([1, 2]);
});

test('a condition on related records finds what a plain reading of the manual does', { tags: ['slow'] }, async () => {
  const { stash, ids } = await open(awkwardLibrary(3));
  const library = await readPlainly(stash);
  let telling = 0;
  await fc.assert(
    fc.asyncProperty(throughRelations(library, 'scene'), async ({ key, value }) => {
      const expected = library.scene.filter((row) => matches(library, 'scene', row, { [key]: value }));
      expect(await ids({ [key]: value })).toEqual(expected.map(({ id }) => id[0]));
      if (key.includes('__not') && expected.length > 0 && expected.length < library.scene.length) telling++;
    }),
    { seed: 3, numRuns: 40 },
  );
  expect(telling, 'negations that matched some scenes but not all').toBeGreaterThan(2);
});
