import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { connect, tempFolder } from '../../support/client.js';
import { hasFfmpeg } from '../../support/films.js';
import { onRealStash, startStash } from '../../support/stash.js';
import { allGroups } from './support.js';
import { cutOff, zeroed } from './videos.js';

const H264 = '-c:v libx264 -preset ultrafast -g 4 -crf 20';
const SMALLER = '-vf scale=128:72';
const CODECS = {
  mp4: `${H264} -c:a copy -movflags faststart`,
  mov: `${H264} -c:a copy -movflags faststart`,
  mkv: `${H264} -c:a copy`,
  webm: '-c:v libvpx -deadline realtime -cpu-used 16 -g 4 -b:v 60k -an',
  avi: '-c:v mpeg4 -q:v 3 -g 4 -an',
  wmv: '-c:v wmv2 -q:v 3 -g 4 -an',
};

type Copy = { name: string; options?: string; damage?: (bytes: Buffer) => Buffer };
/** The good copy is the first. Without a hold, the other is a plain spare. */
type Case = [hold: string | undefined, good: Copy, other: Copy];

const inEachContainer = (make: (type: string) => Case) => Object.keys(CODECS).map(make);
const CASES: Case[] = [
  ...inEachContainer((type) => ['broken_file', { name: `whole.${type}` }, { name: `cut.${type}`, damage: cutOff }]),
  ...inEachContainer((type) => [
    'broken_file',
    { name: `whole.${type}` },
    { name: `a.${type}`, damage: (bytes) => zeroed(bytes, 0.95) },
  ]),
  ['audio_lost', { name: 'sound.mp4', options: SMALLER }, { name: 'silent.mp4', options: '-an' }],
  ['shape_gap', { name: 'flat.mp4' }, { name: 'wide.mp4', options: '-vf scale=384:108,setsar=1' }],
  ['shape_gap', { name: 'flat.mp4' }, { name: 'sbs.mp4', options: '-filter_complex [0:v]split,hstack' }],
  [undefined, { name: 'rich.mp4', options: '-crf 1 -g 1' }, { name: 'starved.mp4', options: '-crf 40' }],
  ['part_names', { name: 'Tides Part 2.mp4', options: '-crf 18' }, { name: 'Tides Part 1.mp4' }],
  ['in_trash', { name: 'kept.mp4', options: SMALLER }, { name: '#recycle/binned.mp4' }],
  ...inEachContainer((type) => [undefined, { name: `large.${type}` }, { name: `small.${type}`, options: SMALLER }]),
  [undefined, { name: 'Dunes.mp4', options: '-an' }, { name: 'Dunes (1).mp4', options: `-an ${SMALLER}` }],
];

const ffmpeg = (args: string, path: string) =>
  execFileSync('ffmpeg', ['-v', 'error', '-y', ...args.split(' '), '-threads', '1', path]);

/** Each case is a film with a length of its own, over that of a short clip. */
function encodeCase(folder: string, index: number, copies: Copy[], sound: string) {
  const source = join(tempFolder(), 'source.mkv');
  const seconds = 160 + 4 * index;
  const picture = `life=s=16x9:r=1:ratio=0.5:rule=B1357/S1357:seed=${index + 1},scale=192:108,fps=2`;
  ffmpeg(`-f lavfi -i ${picture} -i ${sound} -t ${seconds} -pix_fmt yuv420p ${H264} -crf 4 -c:a copy`, source);
  for (const { name, options, damage } of copies) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    ffmpeg(`-i ${source} ${CODECS[name.split('.').at(-1)]} ${options ?? ''}`.trim(), path);
    if (damage) writeFileSync(path, damage(readFileSync(path)));
  }
}

test.runIf(onRealStash && hasFfmpeg)(
  'of damaged, silent, 3D, starved and fair copies that Stash has scanned, only the plain spares are deleted',
  { timeout: 1_800_000 },
  async () => {
    const stash = await startStash({ library: [] });
    const sound = join(tempFolder(), 'sound.m4a');
    ffmpeg('-f lavfi -i sine=r=8000:d=300 -c:a aac -b:a 4k', sound);
    for (const [index, [, ...copies]] of CASES.entries())
      encodeCase(join(stash.root, `${index}`), index, copies, sound);
    const pathsOf = (index: number) => CASES[index].slice(1).map(({ name }: Copy) => `${index}/${name}`);
    const sizes = new Map(stash.disk.list().map((path) => [path, statSync(join(stash.root, path)).size]));

    // As for a user, ffmpeg is the one on the PATH.
    const client = await connect(stash, { elicit: 'accept', settings: { ffmpeg_path: undefined } });
    await client.apply('run_task', { task: 'scan' });
    const { groups, plan_id } = await allGroups(client);
    const found = new Map(groups.map((group) => [Number(group.path.slice(stash.root.length).split('/')[1]), group]));
    for (const [index, [hold]] of CASES.entries()) {
      const group = found.get(index);
      process.stdout.write(`${pathsOf(index).join(' | ')}: ${group ? [group.verdict, ...group.holds] : 'no group'}\n`);
      // A copy whose phash or length has changed is in no group, and so in no danger.
      if (hold && group) expect.soft(group.holds, pathsOf(index)[1]).toContain(hold);
      if (!hold) expect.soft(group, pathsOf(index)[1]).toMatchObject({ verdict: 'safe' });
    }
    const raised = groups.flatMap(({ holds }) => holds);
    expect.soft(raised).toEqual(expect.arrayContaining(CASES.flatMap(([hold]) => hold ?? [])));

    const { change_id } = await client.ok('apply_plan', { plan_id });
    const { checked } = await client.apply('purge_files', { change_id });
    expect(checked).toEqual(expect.arrayContaining(['container', 'oshash']));

    // Named as a pair, each damaged copy is known for what it is, whether or not a search has matched it.
    for (const [index] of [...CASES.entries()].filter(([, [hold]]) => hold === 'broken_file')) {
      const filter = { path__startswith: `${stash.root}/${index}/` };
      const { items } = await client.ok('search_library', { type: 'scene', filter });
      const [group] = (await client.ok('smart_resolve', { scene_ids: items.map(({ id }) => id) })).groups;
      expect
        .soft([group.holds, group.path])
        .toEqual([expect.arrayContaining(['broken_file']), expect.stringContaining('whole')]);
    }
    const staying = CASES.flatMap(([hold], index) => pathsOf(index).slice(0, hold ? 2 : 1));
    expect(stash.disk.list()).toEqual(staying.sort());
    for (const path of staying) expect(statSync(join(stash.root, path)).size).toBe(sizes.get(path));
  },
);
