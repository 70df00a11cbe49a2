import { describe, expect, test } from 'vitest';
import { idsOf, setUp } from './support.js';

describe('what a user asks to have changed', () => {
  test('"tag everything in the downloads folder"', async () => {
    const { client, tags } = await setUp();
    const edit = { type: 'scene', add: { tags: ['To sort'] }, create_missing: true };
    const guess = await client.call('update_entities', { ...edit, filter: { folder: 'downloads' } });
    for (const answer of [guess.text, guess.data.summary]) expect(answer).toContain('path__contains');
    const { created } = await client.apply('update_entities', { ...edit, filter: { path__contains: '/downloads/' } });
    for (const id of ['4', '8', '15', '25', '26']) expect(await tags(id)).toContain(created[0].id);
    expect(await tags('3')).not.toContain(created[0].id);
  });

  test('"merge these two performers"', async () => {
    const { stash, client } = await setUp();
    const [target_id, ...source_ids] = idsOf(
      (await client.ok('search_library', { type: 'performer', q: 'Pebble' })).items,
    );
    await client.apply('merge_entities', { type: 'performer', target_id, source_ids });
    expect(idsOf((await stash.scene('24')).performers)).toEqual(['1']);
    expect(await stash.gql('{findPerformer(id:"7"){id}}')).toEqual({ findPerformer: null });
  });

  test('"give it four stars", then "take that back"', async () => {
    const { stash, client } = await setUp();
    await client.apply('update_entities', { type: 'scene', ids: ['25'], set: { rating100: 80 } });
    expect((await stash.scene('25')).rating100).toBe(80);
    await client.apply('undo');
    expect((await stash.scene('25')).rating100).toBeNull();
  });

  test('"what did you change yesterday?"', async () => {
    const { client, later } = await setUp();
    const rename = { type: 'tag', ids: ['8'], set: { name: 'Volcano' } };
    await client.apply('update_entities', rename);
    await client.apply('update_entities', { type: 'scene', ids: ['25'], set: { details: 'Rain. '.repeat(100) } });
    const { data, text } = await (await later()).call('list_changes');
    expect(data.changes.map((change) => change.arguments)).toEqual([{ type: 'scene', ids: ['25'] }, rename]);
    expect(text).toContain('name: "Volcano"');
    expect(text).toContain(`It is now ${data.now.slice(0, 10)}`);
  });

  test('"delete this scene and its file"', async () => {
    const { stash, client } = await setUp();
    const { data, text } = await client.call('delete_scene', { scene_ids: ['26'], delete_files: true });
    expect(text).toContain('THE LAST COPY');
    const { files } = await client.ok('apply_plan', { plan_id: data.plan_id });
    expect(client.questions.join()).toContain('VID_0412.mp4');
    expect(files).toMatchObject([{ outcome: 'deleted' }]);
    expect(await stash.scene('26')).toBeNull();
  });

  test('"copy the tags from this scene to that one"', { tags: ['slow'] }, async () => {
    const { stash, client, tags } = await setUp();
    const { data, text } = await client.call('sync_scene', { target_id: '25', source_ids: ['20'], fields: ['tags'] });
    expect(text).not.toContain('delete');
    await client.ok('apply_plan', { plan_id: data.plan_id });
    expect(await tags('25')).toEqual(['14', '15', '7']);
    expect((await stash.scene('25')).performers).toEqual([]);
  });

  test('"some scenes have no phash, fix that"', async () => {
    const { client } = await setUp();
    const [{ fix }] = (await client.ok('validate_library', { checks: ['missing_phash'] })).findings;
    expect(fix.arguments).toMatchObject({ scene_ids: ['25', '26'], phashes: true });
    // The sample's files hold no video, so only the job can be checked.
    expect(await client.apply(fix.tool, fix.arguments)).toMatchObject({ task: 'generate', outcome: 'finished' });
  });

  test('"put a marker at 12:30"', async () => {
    const { stash, client } = await setUp();
    const marker = { scene: '19', primary_tag: 'Ice', seconds: '12:30' };
    expect(
      (await client.call('create_entities', { type: 'marker', items: [{ ...marker, seconds: '12:75' }] })).status,
    ).toBe('error');
    const { created } = await client.apply('create_entities', { type: 'marker', items: [marker] });
    const { findScene } = await stash.gql('{findScene(id:"19"){scene_markers{id seconds}}}');
    expect(findScene.scene_markers).toContainEqual({ id: created[0].id, seconds: 750 });
  });
});
