import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { connect, tempFolder } from '../../support/client.js';
import { encodeFilm, frameAt, hasFfmpeg } from '../../support/films.js';
import { type ProxyAction, startProxy } from '../../support/proxy.js';
import { type FileFixture, onRealStash, type StashOptions, startStash } from '../../support/stash.js';
import { video } from './support.js';

const folder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-films-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const ffmpeg = (args: string) => execFileSync('ffmpeg', ['-v', 'error', '-y', ...args.split(' ')], { cwd: folder });
const encoded = new Map<string, Buffer>();

function file(path: string, film: Parameters<typeof encodeFilm>[1], phashOf = 1): FileFixture {
  const key = JSON.stringify(film);
  if (!encoded.has(key)) encoded.set(key, encodeFilm(join(folder, `${encoded.size}.mp4`), film));
  const { width = 160, seconds = 160 } = film;
  const bytes = encoded.get(key);
  return video(
    path,
    { bytes, size: bytes.length, duration: seconds, width, height: (width * 9) / 16, fps: 5 },
    phashOf,
  );
}

/** Noise over a share of the video's bytes, with the container left whole. */
function scrambled(original: FileFixture, from: number, to: number): FileFixture {
  const bytes = Buffer.from(original.bytes);
  const start = bytes.indexOf('mdat') + 4;
  for (let at = Math.floor(start + from * (bytes.length - start)); at < start + to * (bytes.length - start); at++)
    bytes[at] = 128 + ((at * 31) % 127);
  return { ...original, bytes };
}

function sheetOf({ bytes, duration, tiles = 81 }: FileFixture) {
  const side = Math.sqrt(tiles);
  writeFileSync(join(folder, 'shown.mp4'), bytes);
  const frames = Array.from({ length: tiles }, (_, tile) => `eq(n\\,${Math.ceil((tile * duration * 5) / tiles)})`);
  ffmpeg(`-i shown.mp4 -vf select=${frames.join('+')},scale=160:90,tile=${side}x${side} -frames:v 1 -q:v 2 sheet.jpg`);
  const time = (tile: number) => new Date((tile * duration * 1000) / tiles).toISOString().slice(11, 23);
  const cue = (_, tile: number) =>
    `${time(tile)} --> ${time(tile + 1)}\nsheet.jpg#xywh=${(tile % side) * 160},${Math.floor(tile / side) * 90},160,90\n`;
  return {
    sprite: readFileSync(join(folder, 'sheet.jpg')),
    thumbs: ['WEBVTT\n', ...Array.from({ length: tiles }, cue)].join('\n'),
  };
}

async function setUp(
  scenes: FileFixture[][],
  { sheets = [], settings = {}, ...options }: StashOptions & { sheets?: FileFixture[]; settings?: object } = {},
) {
  const stash = await startStash({ ...options, library: scenes.map((files) => ({ files })) });
  const served = sheets.map(sheetOf);
  const onRequest = ({ path }): ProxyAction => {
    const [, id, part] = /(\d+)\/vtt\/(\w+)/.exec(path) ?? [];
    return served[Number(id) - 1] && { body: served[Number(id) - 1][part] };
  };
  const proxy = { ...(await startProxy(stash.url, { onRequest })), apiKey: stash.apiKey };
  const open = (ffmpeg_path: string | false, dataFolder?: string) =>
    connect(proxy, { mode: 'full_access', elicit: 'accept', dataFolder, settings: { ffmpeg_path, ...settings } });
  return { stash, open };
}

/** What an agent does when nobody looks. */
async function resolveAndPurge(client) {
  const { plan_id } = await client.ok('smart_resolve');
  if (plan_id) await client.call('apply_plan', { plan_id });
  const { data } = await client.call('purge_files', {
    scene_ids: (await client.ok('search_library', { type: 'scene' })).items.map(({ id }) => id),
  });
  if (data.plan_id) await client.call('apply_plan', { plan_id: data.plan_id });
  return data;
}

function script(lines: string) {
  const path = join(tempFolder(), 'an ffmpeg; of sorts');
  writeFileSync(path, `#!/bin/sh\n${lines}\n`);
  chmodSync(path, 0o755);
  return path;
}

describe.runIf(hasFfmpeg)('with ffmpeg', () => {
  const best = () => file('best.mp4', { seed: 1 });
  const spare = () => file('spare.mp4', { seed: 1, width: 128 });

  test.skipIf(process.platform === 'win32')(
    'a fair copy is decoded and deleted, and ffmpeg learns neither the key nor a path',
    async () => {
      const { stash, open } = await setUp([[best()], [spare()]], { apiKey: 'the-secret-key' });
      const log = join(tempFolder(), 'log');
      const purge = await resolveAndPurge(await open(script(`echo "$@" >> '${log}'; exec ffmpeg "$@"`)));
      expect([purge.checked.includes('compared'), stash.disk.list()]).toEqual([true, ['best.mp4']]);
      expect(readFileSync(log, 'utf8')).toContain('framecrc');
      expect(readFileSync(log, 'utf8')).not.toMatch(/the-secret-key|\.mp4|scene/);
    },
  );

  test('two films from one camera both stay, though they have no sheets and share a scene already', async () => {
    const { stash, open } = await setUp([[best(), file('other.mp4', { seed: 2, width: 128 })]]);
    const client = await open('ffmpeg');
    const before = await stash.snapshot();
    await resolveAndPurge(client);
    expect([stash.disk.list(), await stash.snapshot()]).toEqual([['best.mp4', 'other.mp4'], before]);
    expect((await client.call('purge_files', { scene_ids: ['1'] })).data.skipped).toMatchObject([
      { reasons: expect.arrayContaining(['picture_differs']) },
    ]);
  });

  test.each([
    ['in its last seconds', 0.9],
    ['at all', 0],
  ])('a keeper that does not decode %s costs no file', async (_, from) => {
    const { stash, open } = await setUp([[scrambled(best(), from, 1)], [spare()]]);
    const client = await open('ffmpeg');
    await resolveAndPurge(client);
    expect(stash.disk.list()).toEqual(['best.mp4', 'spare.mp4']);
    expect((await client.ok('smart_resolve')).groups).toMatchObject([{ verdict: 'review' }]);
  });

  test('a keeper in a transport stream, where a seek lands between key frames, is not taken for broken', async () => {
    writeFileSync(join(folder, 'best.mp4'), best().bytes);
    ffmpeg('-i best.mp4 -c:v libx264 -preset ultrafast -g 50 best.ts');
    const bytes = readFileSync(join(folder, 'best.ts'));
    const { stash, open } = await setUp([[{ ...best(), path: 'best.ts', bytes, size: bytes.length }, spare()]]);
    await resolveAndPurge(await open('ffmpeg'));
    expect(stash.disk.list()).toEqual(['best.ts']);
  });

  test('an upscale loses to the file that has the detail', async () => {
    const { stash, open } = await setUp([[file('upscale.mp4', { seed: 1, width: 224, through: 64 })], [best()]]);
    await resolveAndPurge(await open('ffmpeg'));
    expect(stash.disk.list()).toContain('best.mp4');
  });

  /** The film of `seed: 4`, as these pieces. `null` stands for other footage. */
  function edited(pieces: [number | null, number][], speed = 1): FileFixture {
    writeFileSync(join(folder, 'film.mp4'), file('film.mp4', { seed: 4, shots: true }).bytes);
    const parts = pieces.map(([from, to], at) =>
      from === null ? `testsrc=160x90:5:d=${to}[p${at}];` : `[0]trim=${from}:${to},setpts=PTS-STARTPTS[p${at}];`,
    );
    const joined = `${pieces.map((_, at) => `[p${at}]`).join('')}concat=${pieces.length},setpts=PTS/${speed},fps=5`;
    ffmpeg(`-i film.mp4 -filter_complex ${parts.join('')}${joined} -pix_fmt yuv420p -preset ultrafast -g 10 edit.mp4`);
    const bytes = readFileSync(join(folder, 'edit.mp4'));
    const duration = pieces.reduce((total, [from, to]) => total + to - from, 0) / speed;
    return video('edit.mp4', { bytes, size: bytes.length, duration, width: 160, height: 90, fps: 5 }, 1);
  }

  test.each<[string, Parameters<typeof edited>, boolean, number[]]>([
    [
      '1.8 s put in',
      [
        [
          [0, 80.4],
          [null, 1.8],
          [80.4, 160],
        ],
      ],
      true,
      [30, 118.2],
    ],
    [
      '0.8 s cut out',
      [
        [
          [0, 80.4],
          [81.2, 160],
        ],
      ],
      true,
      [30, 120.8],
    ],
    [
      'an advert laid over a single tile',
      [
        [
          [0, 119.2],
          [null, 2.8],
          [122, 160],
        ],
      ],
      true,
      [30],
    ],
    ['repeated frames, which slow it down', [[[0, 160]], 0.8], true, [24, 96]],
    ['0.6 s less at its start', [[[0.6, 160]]], false, [30.6, 120.6]],
  ])('the markers of a copy with %s land on the same frames of its film', async (_, edit, isEdit, times) => {
    const sheets = [edited(...edit), file('film.mp4', { seed: 4, shots: true })];
    const { stash, open } = await setUp(
      sheets.map((each) => [each]),
      { sheets },
    );
    const client = await open('ffmpeg');
    const items = [30, 120].map((seconds) => ({ scene: '1', title: 'Dive', seconds, primary_tag: 'Sea' }));
    await client.apply('create_entities', { type: 'marker', items, create_missing: true });
    const args = { scene_ids: ['1', '2'], compare_minutes: 0, accept: ['1'], ...(!isEdit && { keep: ['2'] }) };
    const { groups, plan_id } = await client.ok('smart_resolve', args);
    expect([groups[0].keeper_id, groups[0].holds.includes('partial_copy')]).toEqual(['2', isEdit]);
    if (isEdit) expect(groups[0].decided_by).toBe('partial_copy');
    await client.ok('apply_plan', { plan_id });
    const moved = (await stash.scene(2)).scene_markers.map(({ seconds }) => seconds).sort((x, y) => x - y);
    expect(moved).toEqual(times.map((seconds) => expect.closeTo(seconds, 0.5)));
  });

  test('a stretch that a copy shows twice is placed whole both times', async () => {
    const twice = edited([
      [100, 130],
      [null, 30],
      [100.2, 130.2],
    ]);
    const sheets = [twice, file('film.mp4', { seed: 4, shots: true })];
    const { open } = await setUp(
      sheets.map((each) => [each]),
      { sheets },
    );
    const { groups } = await (await open('ffmpeg')).ok('find_duplicates', { match: ['frames'] });
    const seconds = groups[0].pairs[0].segments.map(({ from, to }) => [from, to].map(Math.round));
    expect(seconds).toEqual([
      [0, 30],
      [60, 90],
    ]);
  });

  test('a cut of a long film is unconfirmed by its sheet, and ffmpeg settles it once and for all', async () => {
    const files = [
      file('long.mp4', { seed: 3, seconds: 900, shots: true }),
      file('cut.mp4', { seed: 3, seconds: 60, start: 333.4, shots: true }, 2),
    ];
    const { open } = await setUp(
      files.map((each) => [each]),
      { sheets: files },
    );
    const plain = await open(false);
    const search = (client) => client.ok('find_duplicates', { match: ['frames'] });
    expect(await search(plain)).toMatchObject({
      groups: [],
      unconfirmed: [{ scene_ids: expect.arrayContaining(['1', '2']) }],
    });
    const settled = {
      unconfirmed: [],
      groups: [{ pairs: [{ scene_id: '2', offset_seconds: expect.closeTo(333.4, 0.3) }] }],
    };
    expect(await search(await open('ffmpeg', plain.dataFolder))).toMatchObject(settled);
    expect(await search(plain)).toMatchObject(settled);
  });

  test.each([
    [25, 16],
    [4, 81],
    [81, 4],
  ])('sheets of %i and %i tiles, which share no moment, are settled by the stream', async (tiles, otherTiles) => {
    const holdsWith = async (seed: number) => {
      const sheets = [
        { ...best(), tiles },
        { ...file('spare.mp4', { seed, width: 128 }), tiles: otherTiles },
      ];
      const { open } = await setUp([[sheets[0]], [sheets[1]]], { sheets });
      return (await (await open('ffmpeg')).ok('smart_resolve')).groups[0].holds;
    };
    expect(await holdsWith(1)).toEqual([]);
    expect(await holdsWith(2)).toContain('frames_differ');
  });

  test("another film's sheet raises no hold", async () => {
    const { open } = await setUp([[best()], [spare()]], {
      sheets: [best(), file('replaced.mp4', { seed: 2, width: 128 })],
    });
    expect((await (await open(false)).ok('smart_resolve')).groups[0].holds).toEqual(['frames_differ']);
    const [group] = (await (await open('ffmpeg')).ok('smart_resolve')).groups;
    expect([group.holds, group.checked.includes('frames')]).toEqual([[], false]);
  });

  test.runIf(onRealStash)(
    "with Stash's own sheets, a trimmed copy's marker lands on the same frame",
    { timeout: 900_000 },
    async () => {
      const stash = await startStash({ library: [] });
      const [whole, trimmed] = [join(stash.root, 'a whole.mp4'), join(stash.root, 'b trimmed.mp4')];
      encodeFilm(whole, { seed: 4, shots: true, width: 128 });
      encodeFilm(trimmed, { seed: 4, shots: true, start: 9.4, seconds: 140 });
      const client = await connect(stash, { mode: 'full_access', settings: { ffmpeg_path: 'ffmpeg' } });
      await client.apply('run_task', { task: 'scan', phashes: false, sprites: true });
      const idOf = async (name: string) =>
        (await client.ok('search_library', { type: 'scene', filter: { path__contains: name } })).items[0].id;
      const marker = { scene: await idOf('trimmed'), title: 'Dive', seconds: 41.9, primary_tag: 'Sea' };
      await client.apply('create_entities', { type: 'marker', items: [marker], create_missing: true });
      const before = await stash.snapshot();

      await client.apply('smart_resolve', { match: ['frames'], accept: [marker.scene] });
      const [{ seconds }] = (await stash.scene(await idOf('whole'))).scene_markers;
      expect(frameAt(seconds)).toBe(frameAt(41.9 + 9.4));
      await client.apply('undo');
      expect(await stash.snapshot()).toEqual(before);
    },
  );
});
