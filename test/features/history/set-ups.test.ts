import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import type { Plugin } from '../../../src/sandbox/graphql/plugins.js';
import { PLACEHOLDER } from '../../../src/sandbox/model/placeholder.js';
import { connect } from '../../support/client.js';
import { picture } from '../../support/library.js';
import { behindBodyLimit } from '../../support/nginx.js';
import { pair, pairs } from '../../support/pairs.js';
import { startProxy } from '../../support/proxy.js';
import { type Library, type StashOptions, startStash } from '../../support/stash.js';

async function setUp(library: Library, options: StashOptions = {}, settings = {}) {
  const stash = await startStash({ library, ...options });
  return { stash, client: await connect(stash, { mode: 'full_access', settings }), before: await stash.snapshot() };
}

const plugin = (name: string, trigger: string, run: Plugin['run'], more = {}): Plugin => ({
  name,
  enabled: true,
  triggers: [trigger],
  run,
  ...more,
});
const setTags: Plugin['run'] = (id, gql) => {
  gql('mutation($id:ID!){sceneUpdate(input:{id:$id,tag_ids:[3]}){id}}', { id: id });
};
const addTag: Plugin['run'] = (id, gql) => {
  gql('mutation($id:ID!){bulkSceneUpdate(input:{ids:[$id],tag_ids:{ids:[3],mode:ADD}}){id}}', { id: id });
};
const renameAfterTitle: Plugin['run'] = (id, gql) => {
  const answer = JSON.parse(
    JSON.stringify(gql('query($id:ID){findScene(id:$id){title files{id parent_folder{id}}}}', { id: id })),
  );
  const file = answer.findScene.files[0];
  const input = {
    ids: [file.id],
    destination_folder_id: file.parent_folder.id,
    destination_basename: `${answer.findScene.title}.mp4`,
  };
  gql('mutation($input:MoveFilesInput!){moveFiles(input:$input)}', { input: input });
};
const edit = (set: object, ids = [1]) => ({ type: 'scene', ids, set });

describe('plugins', () => {
  test('a hook that sets the tags of new scenes costs an undo nothing', async () => {
    const plugins = [plugin('Tagger', 'Scene.Create.Post', setTags)];
    const { stash, client, before } = await setUp(pairs(2), { plugins });
    await client.apply('smart_resolve');
    const undone = await client.ok('undo');
    expect(undone).toMatchObject({ applied: 2, problems: [] });
    expect(undone.notes.join()).toContain('Tagger');
    expect(await stash.snapshot()).toEqual(before);
  });

  test('a preview names the enabled plugins whose hooks will fire, and no others', async () => {
    const plugins = [
      plugin('Renamer', 'Scene.Update.Post', renameAfterTitle),
      plugin('Switched off', 'Scene.Update.Post', setTags, { enabled: false }),
      plugin('For tags', 'Tag.Update.Post', () => {}),
    ];
    const { stash, client } = await setUp(pairs(1), { plugins });
    const { data, text } = await client.call('update_entities', { ...edit({ title: 'Fog' }), dry_run: true });
    expect(text).toContain('Renamer');
    expect(text).not.toMatch(/Switched off|For tags/);
    expect((await client.ok('apply_plan', { plan_id: data.plan_id })).notes.join()).toContain('changed the files');
    expect(stash.disk.list()).toContain('old/Fog.mp4');
  });

  test('a merge whose files a hook renames counts as applied, and can be undone and redone', {
    tags: ['slow'],
  }, async () => {
    const plugins = [plugin('Renamer', 'Scene.Update.Post', renameAfterTitle)];
    const { stash, client } = await setUp(pairs(1), { plugins });
    const { plan_id, warnings } = await client.ok('smart_resolve', { survivor: 'oldest' });
    expect(warnings.join()).toContain('Renamer');
    expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ applied: 1, problems: [] });
    expect(stash.disk.list()).toContain('new/Harbour 1.mp4');
    const undone = await client.ok('undo');
    expect(undone).toMatchObject({ applied: 1, problems: [] });
    expect(await stash.scene(1)).toMatchObject({ files: [{ id: '1' }], play_count: 2 });
    expect(await client.ok('undo', { change_id: undone.change_id })).toMatchObject({ applied: 1, problems: [] });
  });

  test("what a hook changes is neither our failure nor a person's edit, but a person's edit still is", async () => {
    const { stash, client } = await setUp(pairs(1), { plugins: [plugin('Tagger', 'Scene.Update.Post', addTag)] });
    expect(await client.ok('update_entities', edit({ tags: [4] }))).toMatchObject({ applied: 1, problems: [] });
    expect(await client.ok('undo')).toMatchObject({ applied: 1, conflicts: 0, problems: [{ outcome: 'inexact' }] });
    expect((await stash.scene(1)).tags.map(({ id }) => id).sort()).toEqual(['1', '2', '3']);
    await client.ok('update_entities', edit({ rating100: 40 }));
    await stash.gql('mutation{sceneUpdate(input:{id:1,rating100:20}){id}}');
    expect(await client.ok('undo')).toMatchObject({ applied: 0, problems: [{ code: 'edited_since' }] });
  });

  test('a new entity that a hook has added to is still ours to take back', async () => {
    const favour: Plugin['run'] = (id, gql) => {
      gql('mutation($id:ID!){tagUpdate(input:{id:$id,favorite:true}){id}}', { id: id });
    };
    const { stash, client, before } = await setUp(pairs(1), { plugins: [plugin('Star', 'Tag.Create.Post', favour)] });
    await client.ok('create_entities', { type: 'tag', items: [{ name: 'Fog' }] });
    expect((await stash.snapshot()).tags.Fog.favorite).toBe(true);
    expect(await client.ok('undo')).toMatchObject({ applied: 1, problems: [] });
    expect(await stash.snapshot()).toEqual(before);
  });

  test('a slow hook makes the requests smaller, and one call writes all', {
    tags: ['slow'],
    timeout: 120_000,
  }, async () => {
    const plugins = [plugin('Slow', 'Scene.Update.Post', () => {}, { takesMs: 100 })];
    const scenes = Array.from({ length: 100 }, (_, index) => ({ title: `Film ${index}` }));
    const { stash, client } = await setUp(scenes, { plugins }, { stash: { timeout_seconds: 6 } });
    const ids = scenes.map((_, index) => index + 1);
    expect(await client.ok('update_entities', edit({ rating100: 60 }, ids))).toMatchObject({ applied: 100 });
    expect(
      Object.values((await stash.snapshot({ covers: false })).scenes).filter((s) => s.rating100 === 60),
    ).toHaveLength(100);
  });
});

describe('behind a proxy', () => {
  const cover = (bytes: number) =>
    Buffer.concat([Buffer.from(picture(1), 'base64'), randomBytes(bytes)]).toString('base64');

  test.each([1024 * 1024, 500_000])(
    'with a limit of %d bytes, every cover is carried and comes back',
    { tags: ['slow'] },
    async (limit) => {
      const library = pairs(8).map((scene) => ({ ...scene, cover: scene.title ? cover(300_000) : undefined }));
      const stash = await startStash({ library });
      const [client, before] = [await connect(await behindBodyLimit(stash, limit)), await stash.snapshot()];
      expect(await client.apply('smart_resolve')).toMatchObject({ applied: 8 });
      const merged = await stash.snapshot();
      // Stash 0.30 cannot take the keepers' new covers away again.
      const problems = Array(stash.version === '0.30' ? 8 : 0).fill({
        outcome: 'inexact',
        reason: expect.stringContaining('keeps its new cover'),
      });
      expect(await client.apply('undo')).toMatchObject({ applied: 8, problems });
      for (let film = 1; film <= 8; film++) {
        const [old, kept] = [`old/harbour ${film}.mp4`, `new/harbour ${film}.mp4`];
        expect(merged.scenes[kept].cover).toBe(before.scenes[old].cover);
        expect((await stash.snapshot()).scenes[old]).toEqual(before.scenes[old]);
      }
    },
  );

  test('a scene whose cover alone is over the limit comes back, and the undo says where the cover is', {
    tags: ['slow'],
  }, async () => {
    const stash = await startStash({ library: [{ ...pair(1)[0], cover: cover(900_000) }] });
    const [client, before] = [await connect(await behindBodyLimit(stash)), await stash.snapshot({ covers: false })];
    await client.apply('delete_scene', { scene_ids: [1] });
    const { problems } = await client.apply('undo');
    expect(problems).toMatchObject([{ outcome: 'inexact', reason: expect.stringContaining('/pictures/') }]);
    expect(await stash.snapshot({ covers: false })).toEqual(before);
  });

  test.each([403, 500])('a stream that answers %d holds its own group only', async (status) => {
    const stash = await startStash({ library: pairs(3) });
    const proxy = await startProxy(stash.url, {
      onRequest: ({ path }) => (path === '/scene/2/stream' ? { status } : undefined),
    });
    const client = await connect(proxy);
    const { counts, plan_id } = await client.ok('smart_resolve');
    expect(counts.review).toBe(1);
    expect(await client.ok('apply_plan', { plan_id })).toMatchObject({ applied: 2, problems: [] });
  });
});

describe('a cover whose file is gone', () => {
  async function withLostCover(lost: number) {
    const scenes = pair(1).map((scene) =>
      scene.id === lost ? { ...scene, cover: PLACEHOLDER.toString('base64') } : scene,
    );
    scenes[0].stash_ids = [['https://box.example/graphql', 'one']];
    const stash = await startStash({ library: scenes });
    const sql = `UPDATE blobs SET blob=NULL WHERE checksum=(SELECT cover_blob FROM scenes WHERE id=${lost})`;
    if (stash.real) await stash.gql('mutation($sql:String!){execSQL(sql:$sql){rows_affected}}', { sql });
    return { stash, client: await connect(stash), before: await stash.snapshot() };
  }

  test("never takes the place of the keeper's, nor comes back as a cover", { tags: ['slow'] }, async () => {
    const { stash, client, before } = await withLostCover(1);
    expect(await client.apply('smart_resolve')).toMatchObject({ applied: 1 });
    expect((await stash.snapshot()).scenes['new/harbour 1.mp4'].cover).toBe(before.scenes['new/harbour 1.mp4'].cover);
    expect(await client.apply('undo')).toMatchObject({ applied: 1, problems: [] });
    expect((await stash.snapshot()).scenes['old/harbour 1.mp4']).toEqual({
      ...before.scenes['old/harbour 1.mp4'],
      cover: null,
    });
  });

  test("gives way to the loser's", async () => {
    const [loser, keeper] = pair(1);
    const stash = await startStash({ library: [loser, { ...keeper, cover: PLACEHOLDER.toString('base64') }] });
    const before = await stash.snapshot();
    await (await connect(stash)).apply('smart_resolve');
    expect((await stash.snapshot()).scenes['new/harbour 1.mp4'].cover).toBe(before.scenes['old/harbour 1.mp4'].cover);
  });
});

test('a merge of byte copies says that previews go, and how to make them again', async () => {
  const copies = ['a.mp4', 'b.mp4'].map((path) => ({ files: [{ path, oshash: 'abc1' }] }));
  const { notes } = await (await setUp(copies)).client.apply('smart_resolve');
  expect(notes.join()).toMatch(
    /run_task with \{"task": "generate", "scene_ids": \["\d"\], "previews": true, "sprites": true\}/,
  );
  expect((await (await setUp(pairs(1))).client.apply('smart_resolve')).notes.join()).not.toContain('sprites');
});

describe('data from old versions of Stash', () => {
  test('a performer whose aliases differ only in case comes back to its scenes', async () => {
    const performers = [{ id: 1, name: 'Heron', aliases: ['JD', 'Jd', 'Grey'] }];
    const { stash, client } = await setUp({ performers, scenes: pair(1) });
    await client.ok('delete_entities', { type: 'performer', ids: [1] });
    expect(await client.ok('undo')).toMatchObject({ applied: 1, conflicts: 0, problems: [{ outcome: 'inexact' }] });
    const after = await stash.snapshot();
    expect(after.performers.Heron.alias_list).toEqual(['Grey', 'JD']);
    expect(after.scenes['old/harbour 1.mp4'].performers).toEqual(['Heron']);
  });

  test('a marker whose primary tag is also among its tags comes back at once', async () => {
    const { stash, client } = await setUp([{ title: 'Fog', markers: [['Gulls', 10, null, 1, [1, 2]]] }]);
    await client.ok('delete_scene', { scene_ids: [1] });
    expect(await client.ok('undo')).toMatchObject({ applied: 1, problems: [] });
    expect((await stash.snapshot()).scenes.Fog.scene_markers).toMatchObject([
      { primary_tag: 'tags 1', tags: ['tags 2'] },
    ]);
  });

  test('a scene with no file and a title of one space comes back', async () => {
    const { stash, client } = await setUp([{ title: ' ', rating: 40 }]);
    await client.ok('delete_scene', { scene_ids: [1] });
    expect(await client.ok('undo')).toMatchObject({ applied: 1, failed: 0 });
    expect(Object.values((await stash.snapshot()).scenes)).toMatchObject([{ rating100: 40 }]);
  });

  test('a history with a zone offset can be cleared and restored', async () => {
    const { stash, client } = await setUp([
      { title: 'Fog', os: ['2020-05-05T12:00:00+02:00', '2021-01-01T00:00:00Z'] },
    ]);
    await client.ok('update_entities', edit({ o_history: [] }));
    expect((await stash.scene(1)).o_history).toEqual([]);
    expect(await client.ok('undo')).toMatchObject({ problems: [] });
    expect((await stash.scene(1)).o_history).toEqual(['2021-01-01T00:00:00Z', '2020-05-05T10:00:00Z']);
  });
});
