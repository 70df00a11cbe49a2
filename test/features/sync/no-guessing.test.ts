import { expect, test } from 'vitest';
import { phash } from '../../support/library.js';
import { BOX, curation, here, MONDAY, there, twoLibraries } from './support.js';

const ACTIVITY = { markers: [['Dive', 5, null, 'Birds']], plays: [MONDAY], os: [MONDAY], played: 50 };
const BIRDS = [{ id: 1, name: 'Birds', created_at: '2024-01-01T00:00:00Z' }];

test('history that a restored backup lacks is a conflict, and stays until somebody chooses', async () => {
  const backup = { tags: BIRDS, scenes: [there(1)] };
  const { local, nas, sync } = await twoLibraries({ local: { tags: BIRDS, scenes: [here(1, ACTIVITY)] }, nas: backup });
  const curated = await curation(local);
  await nas.reset({ ...backup, scenes: [there(1, { played: 50, updated_at: '2099-01-01T00:00:00Z' })] });
  await sync();
  await nas.reset({ ...backup, scenes: [there(1, { updated_at: '2099-01-01T00:00:00Z' })] });
  for (const _ of [1, 2]) {
    const { open_conflicts, plan_id } = await sync();
    const fields = open_conflicts.map(({ field }) => field).sort();
    expect([plan_id, fields]).toEqual([null, ['markers', 'o_history', 'play_duration', 'play_history']]);
  }
  const { open_conflicts } = await sync();
  await sync({ choices: Object.fromEntries(open_conflicts.map(({ key }) => [key, 'local'])) });
  expect([await curation(local), await curation(nas)]).toEqual([curated, curated]);
});

test('of two previews of one sync, the second doubles no marker', async () => {
  const local = { tags: BIRDS, scenes: [here(1, { markers: ACTIVITY.markers })] };
  const { nas, client } = await twoLibraries({ local, nas: { tags: BIRDS, scenes: [there(1)] } });
  const preview = async () => (await client.call('sync_libraries', { remote: 'nas', direction: 'push' })).data.plan_id;
  const [first, second] = [await preview(), await preview()];
  await client.ok('apply_plan', { plan_id: first });
  expect((await client.call('apply_plan', { plan_id: second })).error.code).toBe('stale_plan');
  expect((await nas.scene(101)).scene_markers).toHaveLength(1);
});

test('a phash pairs as in the duplicate search: a few bits apart, and never two parts', async () => {
  const film = (id: number, path: string, hash: string, title?: string) => ({
    id,
    title,
    files: [{ path, phash: hash }],
  });
  const { compare } = await twoLibraries({
    local: [
      film(1, 'Tides Part 1.mp4', phash('a')),
      film(2, 'b.mp4', phash('b'), 'Dunes 1/2 CD1'),
      film(3, 'c.mp4', phash('c'), 'Kelp'),
      film(4, 'd.mp4', phash('d')),
    ],
    nas: [
      film(1, 'Tides Part 2.mp4', phash('a')),
      film(2, 'x.mp4', phash('b'), 'Dunes CD2'),
      film(3, 'y.mp4', phash('c', 4)),
      film(4, 'z.mp4', phash('d', 5)),
    ],
  });
  expect(await compare()).toMatchObject({ changed: [{ local_id: '3', matched_by: 'phash' }], counts: { matched: 1 } });
});

test('a film and its trailer share values, and no times', async () => {
  const scene = (path: string, duration: number, fields = {}) => [
    { stash_ids: [[BOX, 'x']], files: [{ path, duration }], ...fields },
  ];
  const film = scene('film.mp4', 3600, { title: 'Kelp', resume: 900, markers: [['Dive', 1200, null, 'Birds']] });
  const { nas, sync } = await twoLibraries({ local: film, nas: scene('trailer.mp4', 90) });
  expect((await sync()).notes.join()).toContain('no marker or resume time');
  expect(await nas.scene(1)).toMatchObject({ title: 'Kelp', resume_time: 0, scene_markers: [] });
});
