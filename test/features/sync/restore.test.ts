import { describe, expect, test } from 'vitest';
import { startStash } from '../../support/stash.js';
import { clientFor, curation, edit, here, MONDAY, setTags, snapshots, tagId, tagsOf, there } from './support.js';

const ACTIVITY = { markers: [['Dive', 5, null, 'Birds']], plays: [MONDAY], played: 50 };
const CURATED = { title: 'Herons', rating: 80, tags: ['Birds'], ...ACTIVITY };
const NO_REMOVALS = { local: 0, remote: 0 };

describe.each(['nas', 'local'] as const)('%s is restored from a backup', (side) => {
  const [place, otherPlace] = side === 'nas' ? [there, here] : [here, there];
  const [first, otherFirst] = side === 'nas' ? [101, 1] : [1, 101];

  /** Synced once. Only film 1 can show a restore: what film 2 was given moves no `updated_at`. */
  async function synced(fields = {}) {
    const backup = [place(1, fields), place(2)];
    const restored = await startStash({ library: backup });
    const other = await startStash({ library: [otherPlace(1, CURATED), otherPlace(2, ACTIVITY)] });
    const pair = await (side === 'nas' ? clientFor(other, restored) : clientFor(restored, other));
    await pair.sync({ conflicts: 'local_wins' });
    return { ...pair, restored, other, backup, curated: await curation(other) };
  }

  test.each(['full', 'incremental'])(
    'the %s sync fills it again, and later removals count',
    { tags: ['slow'] },
    async (scope) => {
      const { restored, other, backup, curated, sync } = await synced();
      await sync({ scope });
      await restored.reset(backup);
      expect((await sync({ scope })).notes.join()).toContain('restored from a backup');
      expect([await curation(other), await curation(restored)]).toEqual([curated, curated]);
      expect(await sync({ scope })).toMatchObject({ plan_id: null, notes: [] });

      await setTags(restored, first, []);
      await sync({ scope });
      expect(await tagsOf(other, otherFirst)).toEqual([]);
    },
  );

  test('an older updated_at shows it where the sync wrote nothing', { tags: ['slow'] }, async () => {
    const { restored, other, backup, curated, sync } = await synced({ ...CURATED, updated_at: '2024-09-01T00:00:00Z' });
    await restored.reset([place(1, { updated_at: '2024-08-01T00:00:00Z' }), backup[1]]);
    await sync();
    expect([await curation(other), await curation(restored)]).toEqual([curated, curated]);
  });

  test('scenes outside the scope stay safe after the evidence is gone, and after an undo', {
    tags: ['slow'],
  }, async () => {
    const { restored, other, backup, curated, client, sync } = await synced();
    await restored.reset(backup);
    await sync({ ids: [1] });
    const before = await snapshots(restored, other);
    expect((await sync()).counts.removals).toEqual(NO_REMOVALS);
    await client.apply('undo');
    expect(await snapshots(restored, other)).toEqual(before);
    await sync();
    expect([await curation(other), await curation(restored)]).toEqual([curated, curated]);
  });

  test('a new tag is not taken for the lost one whose id it has', { tags: ['slow'] }, async () => {
    const { restored, backup, sync } = await synced();
    const lost = await tagId(restored, 'Birds');
    await restored.reset(backup);
    expect(await tagId(restored, 'Lake')).toBe(lost);
    await sync();
    expect(await tagsOf(restored, first)).toEqual(['Birds']);
  });

  test('a sync that changed nothing still remembers each updated_at', { tags: ['slow'] }, async () => {
    const { restored, other, backup, curated, sync } = await synced({ ...CURATED, updated_at: '2024-08-01T00:00:00Z' });
    await edit(restored, first, { title: CURATED.title });
    expect((await sync()).plan_id).toBe(null);
    await restored.reset(backup);
    await sync();
    expect([await curation(other), await curation(restored)]).toEqual([curated, curated]);
  });

  test('an import that hands out the ids afresh swaps no tags', { tags: ['slow'] }, async () => {
    const born = { created_at: '2024-01-01T00:00:00Z' };
    const library = (names: string[]) => ({
      tags: names.map((name, index) => ({ id: index + 1, name, ...born })),
      scenes: [place(1, { tags: ['Zebra'] }), place(2, { tags: ['Ant'] })],
    });
    const imported = await startStash({ library: library(['Zebra', 'Ant']) });
    const other = await startStash({ library: [otherPlace(1), otherPlace(2)] });
    const { sync } = await (side === 'nas' ? clientFor(other, imported) : clientFor(imported, other));
    await sync();
    await imported.reset(library(['Ant', 'Zebra']));
    expect((await sync()).plan_id).toBe(null);
    expect([await tagsOf(other, otherFirst), await tagsOf(imported, first)]).toEqual([['Zebra'], ['Zebra']]);
  });

  test('an undo does not look like it', { tags: ['slow'] }, async () => {
    const { restored, other, client, sync } = await synced();
    await edit(other, otherFirst, { code: 'NF-1' });
    await sync();
    await client.apply('undo');
    await setTags(restored, first, []);
    expect((await sync()).notes.join()).not.toContain('restored from a backup');
    expect([await tagsOf(other, otherFirst), (await restored.scene(first)).code]).toEqual([[], 'NF-1']);
  });
});
