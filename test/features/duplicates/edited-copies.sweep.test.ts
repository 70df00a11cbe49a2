import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect, tempFolder } from '../../support/client.js';
import { encodeFilm, frameAt, hasFfmpeg } from '../../support/films.js';
import { onRealStash, startStash } from '../../support/stash.js';

test.runIf(onRealStash && hasFfmpeg)(
  "with Stash's own sheets, a marker after an advert lands on the same frame of the film, until the undo",
  { timeout: 1_800_000 },
  async () => {
    const stash = await startStash({ library: [] });
    const [film, advert] = [join(stash.root, 'b film.mp4'), join(tempFolder(), 'advert.mp4')];
    encodeFilm(film, { seed: 4, shots: true });
    encodeFilm(advert, { seed: 5, shots: true, seconds: 15 });
    // The copy also lacks the last 4 s, so that the lengths alone do not give the offset away.
    const graph = '[0]trim=0:66.4[a];[0]trim=66.4:156,setpts=PTS-STARTPTS[b];[a][1][b]concat=3,fps=5';
    const output = ['-filter_complex', graph, '-preset', 'ultrafast', '-g', '10', join(stash.root, 'a copy.mp4')];
    execFileSync('ffmpeg', ['-v', 'error', '-i', film, '-i', advert, ...output]);
    const client = await connect(stash, { mode: 'full_access', settings: { ffmpeg_path: 'ffmpeg' } });
    await client.apply('run_task', { task: 'scan', phashes: false, sprites: true });
    const idOf = async (name: string) =>
      (await client.ok('search_library', { type: 'scene', filter: { path__contains: name } })).items[0].id;
    const [copyId, filmId] = [await idOf('a copy'), await idOf('b film')];
    const items = [30.1, 81.9, 120.3].map((seconds) => ({ scene: copyId, title: 'Dive', seconds, primary_tag: 'Sea' }));
    await client.apply('create_entities', { type: 'marker', items, create_missing: true });
    const before = await stash.snapshot();

    const { groups } = await client.ok('smart_resolve', { match: ['frames'] });
    expect(groups).toMatchObject([{ verdict: 'review', keeper_id: filmId }]);
    await client.apply('smart_resolve', { match: ['frames'], accept: [copyId] });
    const frames = (await stash.scene(filmId)).scene_markers.map(({ seconds }) => frameAt(seconds));
    expect(frames.sort((x, y) => x - y)).toEqual([30.1, 81.9 - 15, 120.3 - 15].map(frameAt));
    await client.apply('undo');
    expect(await stash.snapshot()).toEqual(before);
  },
);
