import { execFileSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hasFfmpeg } from '../../support/films.js';
import { spawnServer } from '../../support/program.js';
import { onRealStash, startStash } from '../../support/stash.js';

function encodeVideos(folder: string) {
  const at = (name: string) => join(folder, name);
  const ffmpeg = (args: string, name: string) =>
    execFileSync('ffmpeg', ['-v', 'error', ...args.split(' '), at(name)], { cwd: folder });
  const h264 = '-pix_fmt yuv420p -c:v libx264 -preset ultrafast -g 4';
  // Over 150 s, so that a match by phash is no short clip.
  ffmpeg(
    `-f lavfi -i mandelbrot=size=160x90:rate=2:maxiter=200:end_pts=60 -t 160 -vf scale=640:360 ${h264}`,
    'reef-large.mp4',
  );
  ffmpeg(`-i reef-large.mp4 -vf scale=320:180 ${h264}`, 'reef-small.mp4');
  ffmpeg('-i reef-large.mp4 -c:v mpeg4 -q:v 4 -g 4', 'reef-mpeg4.mp4');
  ffmpeg(`-ss 40 -i reef-large.mp4 ${h264}`, 'reef-trimmed.mp4');
  copyFileSync(at('reef-large.mp4'), at('reef-the-copy.mp4'));
  for (const colour of ['black', 'red'])
    ffmpeg(`-f lavfi -i color=${colour}:size=320x180:rate=2 -t 160 ${h264}`, `${colour}.mp4`);
}

test.runIf(onRealStash && hasFfmpeg)(
  'videos that Stash has scanned and hashed are resolved, undone, resolved again and purged',
  { timeout: 600_000 },
  async () => {
    const stash = await startStash({ library: [] });
    encodeVideos(stash.root);
    const client = await spawnServer(stash, { elicit: 'accept' });
    await client.apply('run_task', { task: 'scan' });
    const idOf = async (name: string) =>
      (await client.ok('search_library', { type: 'scene', filter: { path__contains: name } })).items[0].id;
    const [large, small, mpeg4] = [await idOf('large'), await idOf('small'), await idOf('mpeg4')];
    await client.apply('update_entities', {
      type: 'scene',
      ids: [small],
      set: { title: 'The reef', rating100: 80 },
      add: { tags: ['Sea', 'Coral'] },
      create_missing: true,
    });
    await client.apply('create_entities', {
      type: 'marker',
      items: [{ scene: small, title: 'Turtle', seconds: 42, primary_tag: 'Sea' }],
    });
    await stash.gql(
      'mutation($id:ID!){sceneAddPlay(id:$id,times:["2024-01-02T03:04:05Z","2024-02-03T04:05:06Z"]){count} sceneSaveActivity(id:$id,resume_time:30,playDuration:200)}',
      { id: mpeg4 },
    );
    const before = await stash.snapshot();

    // Stash calls the two plain colours duplicates. It has given the byte copy to the scene of its original.
    const theirs = (await stash.gql('{findDuplicateScenes(distance:4,duration_diff:1){id}}')).findDuplicateScenes;
    const resolve = await client.call('smart_resolve');
    expect(theirs.flat().map(({ id }) => id)).toEqual(expect.arrayContaining([await idOf('black'), await idOf('red')]));
    expect(resolve.data.warnings).toHaveLength(1);
    expect(resolve.data.groups).toMatchObject([{ keeper_id: large, verdict: 'sync' }]);
    expect(resolve.data.groups[0].scene_ids).toEqual(expect.arrayContaining([small, mpeg4]));
    expect(resolve.data.groups[0].scene_ids).not.toContain(await idOf('trimmed'));

    await client.ok('apply_plan', { plan_id: resolve.data.plan_id });
    const merged = {
      title: 'The reef',
      rating100: 80,
      play_count: 2,
      resume_time: 30,
      tags: [{}, {}],
      scene_markers: [{ seconds: 42 }],
      files: [{ width: 640, video_codec: 'h264' }, {}, {}, {}],
    };
    expect(await stash.scene(large)).toMatchObject(merged);
    await client.apply('undo');
    expect(await stash.snapshot()).toEqual(before);

    const { change_id } = await client.apply('smart_resolve');
    expect(await client.apply('purge_files', { change_id })).toMatchObject({ applied: 3, failed: 0 });
    expect(stash.disk.list()).toEqual([
      'black.mp4',
      'red.mp4',
      expect.stringMatching(/reef-(large|the-copy)/),
      'reef-trimmed.mp4',
    ]);
    expect(stash.disk.trash()).toHaveLength(3);
  },
);
