import { expect, test } from 'vitest';
import { phash } from '../../support/library.js';
import { curation, edit, here, MONDAY, setTags, tagsOf, there, twoLibraries } from './support.js';

const CURATED = {
  title: 'Harbour',
  rating: 80,
  tags: ['Sea', 'Fog', 'Own'],
  plays: [MONDAY],
  played: 100,
  markers: [['Gulls', 10, null, 'Sea']],
} as const;

/** Here, a curated copy is merged into a bare keeper. There, the keeper's file has had the same curation all along. */
async function resolvedSyncedAndUndone() {
  const keeper = here(1, { tags: ['Own'] });
  keeper.files[0].phash = phash('film');
  const copy = { id: 2, ...CURATED, files: [{ path: 'old.mp4', width: 1280, height: 720, phash: phash('film', 1) }] };
  const libraries = await twoLibraries({ local: [keeper, copy], nas: [there(1, CURATED)] });
  const { client, sync, nas } = libraries;
  const before = await curation(nas);
  const { change_id } = await client.apply('smart_resolve');
  await sync();
  expect(await client.apply('undo', { change_id })).toMatchObject({ applied: 1, problems: [] });
  return { ...libraries, before };
}

test.each(['full', 'incremental'])(
  'a %s sync after an undo takes nothing from the remote',
  { tags: ['slow'] },
  async (scope) => {
    const { local, nas, sync, before } = await resolvedSyncedAndUndone();
    expect((await sync({ scope })).counts.removals).toEqual({ local: 0, remote: 0 });
    expect(await curation(nas)).toEqual(before);
    await setTags(local, 1, ['Sea', 'Own']);
    await sync({ scope });
    expect(await tagsOf(nas, 101)).toEqual(['Own', 'Sea']);
  },
);

test('a removal by hand, made between the undo and the sync, still travels', { tags: ['slow'] }, async () => {
  const { local, nas, sync } = await resolvedSyncedAndUndone();
  await edit(local, 1, { tag_ids: [] });
  await sync();
  expect(await tagsOf(nas, 101)).toEqual(['Fog', 'Sea']);
});

test('pushing again and again after the undo takes nothing either', async () => {
  const { nas, sync, before } = await resolvedSyncedAndUndone();
  for (const _ of [1, 2]) await sync({ direction: 'push' });
  expect(await curation(nas)).toEqual(before);
});

test('the undo of a new tag leaves the remote the tag of that name that it had', async () => {
  const { client, nas, sync } = await twoLibraries({ local: [here(1)], nas: [there(1, { tags: ['Sea'] })] });
  const tagged = { type: 'scene', ids: [1], add: { tags: ['Sea'] }, create_missing: true };
  const { change_id } = await client.apply('update_entities', tagged);
  await sync();
  await client.apply('undo', { change_id });
  await sync();
  expect(await tagsOf(nas, 101)).toEqual(['Sea']);
});
