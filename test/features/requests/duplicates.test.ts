import { describe, expect, test } from 'vitest';
import { idsOf, setUp } from './support.js';

describe('what a user asks about duplicates', () => {
  test('"clean up my duplicates"', async () => {
    const { stash, client, paths } = await setUp();
    const { data, text } = await client.call('smart_resolve');
    expect(text).toContain('[sync] "Harbour at Dawn": Keep #2');
    expect(data.groups.filter(({ title }) => title)).toHaveLength(13);
    await client.ok('apply_plan', { plan_id: data.plan_id });
    expect(await stash.scene('1')).toBeNull();
    expect(await paths('2')).toEqual(['/films/Harbour at Dawn (2021).mkv', '/old drive/harbour.mp4']);
    expect(await stash.scene('11')).not.toBeNull();
  });

  test('"free as much space as is safe"', { tags: ['slow'] }, async () => {
    const { client, paths } = await setUp();
    await client.apply('smart_resolve');
    expect((await client.call('purge_files')).error.next).toContain('to_purge');
    const { to_purge } = await client.ok('smart_resolve');
    expect(to_purge).toMatchObject({ count: 5, bytes: 14_760_000_000 });
    await client.apply('purge_files', { scene_ids: to_purge.scene_ids });
    for (const id of ['2', '3', '5', '7', '18', '11']) expect(await paths(id)).toHaveLength(1);
  });

  test('"why was that one kept?", in a later conversation', { tags: ['slow'] }, async () => {
    const { client, later } = await setUp();
    const { change_id } = await client.apply('smart_resolve');
    const next = await later();
    for (const scene_id of ['5', '6']) {
      const { data, text } = await next.call('list_changes', { scene_id });
      expect(data.merges).toMatchObject([{ change_id, state: 'applied', survivor_id: '5', decided_by: 'codec' }]);
      expect(text).toContain('Keep #5 (hevc). #6 is h264.');
    }
    // #10 was judged, and left for review.
    const unmerged = await next.call('list_changes', { scene_id: '10' });
    expect(unmerged.data).toMatchObject({ merges: [], next: null });
    expect(unmerged.text).toContain('No resolve');
  });

  test('a group that met a conflict is not reported as merged', { tags: ['slow'] }, async () => {
    const { stash, client } = await setUp();
    const { plan_id } = await client.ok('smart_resolve');
    await stash.gql('mutation{sceneUpdate(input:{id:"6",title:"Edited"}){id}}');
    await client.call('apply_plan', { plan_id });
    expect((await client.ok('list_changes', { scene_id: '6' })).merges).toEqual([]);
    expect((await client.ok('list_changes', { scene_id: '4' })).merges).toHaveLength(1);
  });

  test('"keep the other one instead", before the merge', { tags: ['slow'] }, async () => {
    const { stash, client, paths } = await setUp();
    await client.apply('smart_resolve', { keep: ['6'] });
    expect(await stash.scene('5')).toBeNull();
    expect((await paths('6'))[0]).toBe('/old drive/dunes.mp4');
  });

  test('"keep the other one instead", after it', { tags: ['slow'] }, async () => {
    const { client, paths } = await setUp();
    await client.apply('smart_resolve');
    for (const args of [{ keep: ['6'] }, { scene_ids: ['5', '6'], keep: ['6'] }])
      expect((await client.call('smart_resolve', args)).error.next).toContain('list_changes with its scene_id');
    const { merges, next } = await client.ok('list_changes', { scene_id: '6' });
    expect(next).toContain('prefer_paths');
    const { change_id } = await client.apply('smart_resolve', {
      scene_ids: [merges[0].survivor_id],
      prefer_paths: [merges[0].copies[1].path],
    });
    await client.apply('purge_files', { change_id });
    expect(await paths('5')).toEqual(['/old drive/dunes.mp4']);
  });

  test('"those two are not the same", before and after a merge', { tags: ['slow'] }, async () => {
    const { client } = await setUp();
    await client.apply('dismiss_duplicates', { scene_ids: ['12', '13'] });
    await client.apply('smart_resolve');
    expect((await client.call('dismiss_duplicates', { scene_ids: ['5', '6'] })).error.next).toContain('list_changes');
    const { merges, next } = await client.ok('list_changes', { scene_id: '6' });
    expect(next).toContain('scene_ids ["5"], which leaves its other groups merged');
    const { created } = await client.apply('undo', { change_id: merges[0].change_id });
    const back = created.find(({ type, was }) => type === 'scene' && was === '6').id;
    expect(await client.ok('list_changes', { scene_id: back })).toMatchObject({
      merges: [{ state: 'undone' }],
      next: null,
    });
    await client.apply('dismiss_duplicates', { scene_ids: ['5', back] });
    const grouped = (await client.ok('find_duplicates')).groups.flatMap(({ scenes }) => idsOf(scenes));
    expect(grouped).toContain('3');
    for (const id of ['5', back, '12', '13']) expect(grouped).not.toContain(id);
  });

  test('"how do the two Cloud Forests differ? Merge them, and keep the big one"', async () => {
    const { stash, client, paths } = await setUp();
    const scene_ids = idsOf((await client.ok('search_library', { q: '"Cloud Forest"' })).items);
    expect((await client.ok('diff_scenes', { scene_ids })).holds).toContain('quality_gap');
    await client.apply('smart_resolve', { scene_ids, keep: ['14'], accept: ['14'] });
    expect(await stash.scene('15')).toBeNull();
    expect((await paths('14'))[0]).toBe('/films/Cloud Forest (2018).mp4');
  });

  test('hidden fields stay out of group names, past merges and past arguments', { tags: ['slow'] }, async () => {
    const { client } = await setUp({ settings: { privacy: { hide_fields: ['title', 'path'] } } });
    const planned = await client.call('smart_resolve');
    await client.ok('apply_plan', { plan_id: planned.data.plan_id });
    await client.apply('update_entities', { type: 'scene', ids: ['2'], set: { title: 'Harbour again' } });
    const merged = await client.call('list_changes', { scene_id: '1' });
    expect(merged.data.merges).toHaveLength(1);
    expect(JSON.stringify([planned, merged, await client.call('list_changes')])).not.toMatch(/harbour/i);
  });
});
