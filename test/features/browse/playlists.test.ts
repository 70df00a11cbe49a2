import { expect, test } from 'vitest';
import { open } from '../../library/support.js';

const FILMS = [60, 100, 20, 80].map((rating, at) => ({
  title: `Film ${at + 1}`,
  rating,
  files: [{ path: `${at + 1}.mp4`, height: 400 + rating }],
}));

test('an export keeps the order of its ids, or follows sort and limit', async () => {
  const { client } = await open(FILMS);
  const played = async (args: object) =>
    (await client.ok('export_data', { format: 'm3u', ...args })).content.match(/(?<=Film )\d/g).join('');
  expect(await played({})).toBe('1234');
  expect(await played({ ids: [3, 1, 4] })).toBe('314');
  expect(await played({ ids: [3, 1, 4], limit: 2 })).toBe('31');
  expect(await played({ ids: [4, 3, 1], filter: { rating100__gt: 20 } })).toBe('41');
  expect(await played({ ids: [3, 1, 4], sort: '-rating100' })).toBe('413');
  expect(await played({ sort: '-rating100', limit: 3 })).toBe('241');
  expect(await played({ sort: 'height', limit: 2, filter: { title__not: 'Film 3' } })).toBe('14');
  expect([...(await played({ sort: 'random' }))].sort().join('')).toBe('1234');
  expect((await client.call('export_data', { ids: [1, 99] })).error.message).toContain('no scene with id 99');
  expect((await client.call('export_data', { type: 'validation', limit: 1 })).error.code).toBe('invalid_argument');
});
