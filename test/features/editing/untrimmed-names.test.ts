import { expect, test } from 'vitest';
import { open } from '../../library/support.js';

test.each([
  ['tag', 'Sea', 'Sea '],
  ['studio', 'Sea ', 'Sea'],
  ['performer', 'Sea', ' sea '],
  ['tag', 'Sea', ' Gulls '],
])('a %s called "%s" takes in "%s", and gives it back', { tags: ['slow'] }, async (type, name, other) => {
  const link = (id: number) => (type === 'studio' ? { studio: id } : { [`${type}s`]: [id] });
  const library = {
    [`${type}s`]: [
      { id: 1, name },
      { id: 2, name: other },
    ],
    scenes: [{ title: 'Film', ...link(2) }],
  };
  const { client, ids } = await open(library, { mode: 'full_access' });
  expect(await client.ok('merge_entities', { type, target_id: 1, source_ids: [2] })).toMatchObject({ applied: 1 });
  expect([await ids(link(1)), await ids({}, type)]).toEqual([[1], [1]]);
  const { created, failed } = await client.ok('undo');
  expect([failed, await ids(link(Number(created[0].id)))]).toEqual([0, [1]]);
});
