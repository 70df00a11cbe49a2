/**
 * @module-tag slow
 * @module-tag once
 */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { curatedLibrary, type Random, seeded } from '../../support/library.js';
import { onRealStash, type TestStash } from '../../support/stash.js';
import {
  addMarker,
  curation,
  edit,
  here,
  removeMarker,
  setTags,
  snapshots,
  tagsOf,
  there,
  twoLibraries,
  watch,
} from './support.js';

const FILMS = [1, 2, 3, 4];
const TAGS = ['tags 1', 'tags 2', 'Birds', 'Lake', 'Dawn'];

function library(seed: number, place: typeof here) {
  const { scenes, ...rest } = curatedLibrary(seed, FILMS.length);
  const curated = (n: number) => {
    const { id: _id, files: _files, ...fields } = scenes[n - 1];
    return place(n, fields);
  };
  return { ...rest, scenes: FILMS.map(curated) };
}

async function editAtRandom(stash: TestStash, offset: number, { int, pick, some }: Random) {
  const edits = [
    (id) => setTags(stash, id, some(TAGS)),
    (id) => edit(stash, id, { title: pick([null, 'Kelp', 'Dunes']), organized: pick([true, false]) }),
    (id) =>
      edit(stash, id, { rating100: pick([null, 20, 80]), urls: some(['https://a.example/', 'https://b.example/']) }),
    (id) => edit(stash, id, { studio_id: null, performer_ids: [], groups: [], stash_ids: [] }),
    // Never the same on both sides: those that reach the very same total count as having synced.
    (id) => watch(stash, id, `2025-01-0${int(1, 4)}T10:00:00Z`, int(1, 99) + (offset ? 0 : 0.001)),
    (id) => stash.gql('mutation($id:ID!){sceneDeletePlay(id:$id){count}}', { id }),
    (id) => addMarker(stash, id, pick(['Dive', 'At 10']), pick([10, 20]), pick(TAGS)),
    async (id) => {
      const [marker] = (await stash.scene(id)).scene_markers;
      if (marker) await removeMarker(stash, marker.id);
    },
  ];
  for (let count = int(0, 8); count > 0; count--) await pick(edits)(offset + pick(FILMS));
}

async function look(stash: TestStash, offset: number) {
  return Promise.all(
    FILMS.map(async (n) => ({
      tags: await tagsOf(stash, offset + n),
      played: (await stash.scene(offset + n)).play_duration,
      plays: (await stash.scene(offset + n)).play_history,
    })),
  );
}

test('after random edits the libraries agree, a second run is empty, and undo gives both back', async () => {
  const property = fc.asyncProperty(fc.noShrink(fc.integer()), async (seed) => {
    const random = seeded(seed);
    const { local, nas, client, sync } = await twoLibraries(
      { local: library(seed, here), nas: library(seed + 1, there) },
      { mode: 'full_access', versions: ['0.30', onRealStash ? '0.30' : '0.31'] },
    );
    let base: Awaited<ReturnType<typeof look>> | undefined;
    for (let round = 0; round < 3; round++) {
      const before = await snapshots(local, nas);
      const [ours, theirs] = [await look(local, 0), await look(nas, 100)];
      const args = {
        conflicts: random.pick(['local_wins', 'remote_wins']),
        scope: random.pick(['full', 'incremental']),
      };
      const run = async () => {
        const results = [];
        for (const direction of random.pick([['both'], ['push', 'pull'], ['pull', 'both']]))
          results.push(await sync({ ...args, direction }));
        expect(results.flatMap(({ problems }) => problems)).toEqual([]);
        expect(await curation(local)).toEqual(await curation(nas));
        expect(await sync()).toMatchObject({ plan_id: null, open_conflicts: [] });
        return results.filter(({ change_id }) => change_id);
      };

      for (const _change of await run()) {
        const { problems } = await client.apply('undo');
        // Stash 0.30 cannot take a new cover away again.
        expect(problems.filter(({ reason }) => !reason.includes('keeps its new cover'))).toEqual([]);
      }
      expect(await snapshots(local, nas)).toEqual(before);
      await run();

      const merged = await look(local, 0);
      for (const [index, { tags, played }] of merged.entries()) {
        const [old, a, b] = [base?.[index], ours[index], theirs[index]];
        const stays = (tag) => !old?.tags.includes(tag) || (a.tags.includes(tag) && b.tags.includes(tag));
        expect(tags).toEqual([...new Set([...a.tags, ...b.tags])].filter(stays).sort());
        const isApart = a.plays.length > 0 && b.plays.length > 0 && !a.plays.some((time) => b.plays.includes(time));
        const common = old?.played ?? (isApart ? 0 : Math.min(a.played, b.played));
        expect(played).toBeCloseTo(a.played + b.played - common);
      }
      base = merged;
      await editAtRandom(local, 0, random);
      await editAtRandom(nas, 100, random);
    }
    await Promise.all([local.stop(), nas.stop()]);
  });
  await fc.assert(property, { seed: 8, numRuns: Number(process.env.PROPERTY_RUNS ?? 5) });
});
