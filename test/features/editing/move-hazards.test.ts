import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { connect } from '../../support/client.js';
import { spawnServer } from '../../support/program.js';
import { type ProxyOptions, startProxy } from '../../support/proxy.js';
import { jobsEnded } from '../../support/real-stash.js';
import { type Library, onRealStash, type SceneFixture, type StashOptions, startStash } from '../../support/stash.js';
import { withVisibleDisk } from '../../support/visible-disk.js';
import { playable, withPlainFiles } from '../history/playable.js';

const ALL = { id__gte: 1 };
const CLEAN = 'mutation{metadataClean(input:{dryRun:false})}';
/** As for a Stash on another machine. */
const UNSEEN = { path_map: { '/': '/nowhere' } };
const film = (path: string, more: SceneFixture = {}): SceneFixture => ({ title: 'Quay', files: [{ path }], ...more });
const codes = ({ skipped }) => skipped.map(({ scene_id, code }) => `${scene_id} ${code}`);

async function start(
  library: Library,
  options: StashOptions & ProxyOptions & { seen?: boolean; timeout?: number } = {},
) {
  const stash = await withVisibleDisk(await startStash({ library, ...options }));
  const proxy = await startProxy(stash.url, options);
  const settings = options.seen ? stash.settings : { stash: { ...UNSEEN, timeout_seconds: options.timeout } };
  const client = await connect(proxy, { mode: 'full_access', settings });
  const move = (template: string, more = {}) => client.call('move_files', { filter: ALL, template, ...more });
  const pathOf = async (id: number) => (await stash.scene(id))?.files[0].path.slice(stash.root.length + 1);
  return { stash, client, move, pathOf };
}

describe("Stash's Clean", () => {
  test('a move waits for it', async () => {
    const { stash, move, pathOf } = await start([film('a.mp4')], { jobMs: 600 });
    await stash.gql(CLEAN);
    expect((await move('{title}')).data.applied).toBe(1);
    await jobsEnded(stash);
    expect(await pathOf(1)).toBe('Quay.mp4');
  });

  test(
    'a move is refused if it goes on for long, and the plan is good afterwards',
    { tags: ['slow'] },
    async () => {
      const { stash, client, move, pathOf } = await start([film('a.mp4')], { sandbox: true, jobMs: 1e6, timeout: 2 });
      const { metadataClean } = await stash.gql(CLEAN);
      const { data, error } = await move('{title}');
      expect([error.code, await pathOf(1)]).toEqual(['stash_task_running', 'a.mp4']);
      await stash.gql('mutation($id:ID!){stopJob(job_id:$id)}', { id: metadataClean });
      expect((await client.ok('apply_plan', { plan_id: data.plan_id })).applied).toBe(1);
    },
    60_000,
  );

  test('a scene that it removes unseen in the middle of a move comes back with an undo', async () => {
    let hasRun = false;
    const cleanUnseen = async () => {
      hasRun = true;
      stash.disk.remove('Quay.mp4');
      await stash.gql(CLEAN);
      await jobsEnded(stash);
      stash.disk.restore('Quay.mp4');
      return undefined;
    };
    const curated = film('a.mp4', { rating: 80, tags: [1], markers: [['Gulls', 10, 25, 3, [1]]] });
    const { stash, client, move } = await start(playable([curated]), {
      seen: true,
      onRequest: ({ query }) => (query.includes('moveFiles') && !hasRun ? { rewrite: cleanUnseen } : undefined),
    });
    const before = withPlainFiles(await stash.snapshot());
    expect((await move('{title}')).text).toMatch(/Stash removed scene 1 .* undo/);
    expect(await stash.scene(1)).toBeNull();
    expect((await client.call('undo')).data).toMatchObject({ applied: 1, problems: [{ outcome: 'inexact' }] });
    expect([withPlainFiles(await stash.snapshot()), stash.disk.list()]).toEqual([before, ['a.mp4']]);
  });

  test('it is stopped if it starts in the middle of a move', async () => {
    const { stash, move, pathOf } = await start([film('a.mp4')], {
      sandbox: true,
      jobMs: 1e6,
      onRequest: async ({ query }) => void (query.includes('moveFiles') && (await stash.gql(CLEAN))),
    });
    expect((await move('{title}')).data).toMatchObject({ applied: 1, problems: [{ code: 'stash_task_running' }] });
    expect([(await stash.gql('{jobQueue{id}}')).jobQueue, await pathOf(1)]).toEqual([null, 'Quay.mp4']);
  });
});

describe('a slow disk', () => {
  test('a move may outlast the time-out', { tags: ['slow'] }, async () => {
    const onRequest = async ({ query }) => void (query.includes('moveFiles') && (await sleep(4000)));
    const { move, pathOf } = await start([film('a.mp4')], { timeout: 3, onRequest });
    expect([(await move('{title}')).data.applied, await pathOf(1)]).toEqual([1, 'Quay.mp4']);
  });

  test('the built program can wait so long too', { tags: ['slow'] }, async () => {
    const stash = await startStash({ library: [film('a.mp4')] });
    const server = await spawnServer(stash, { mode: 'full_access' });
    await server.ok('move_files', { filter: ALL, template: '{title}' });
    expect(stash.disk.list()).toEqual(['Quay.mp4']);
  });

  test('record and file agree though a proxy hangs up, and Stash moves the file alone', {
    tags: ['slow'],
  }, async () => {
    const { stash, client, move, pathOf } = await start([], {
      onRequest({ query }) {
        if (!query.includes('moveFiles') || !stash.disk.list().includes('a.mp4')) return undefined;
        mkdirSync(join(stash.library, 'far'));
        renameSync(join(stash.library, 'a.mp4'), join(stash.library, 'far/a.mp4'));
        return { status: 504 };
      },
    });
    stash.disk.add('a.mp4');
    await stash.scan();
    expect((await move('far/')).data).toMatchObject({ applied: 1, problems: [] });
    expect([await pathOf(1), await pathOf(2)]).toEqual(['far/a.mp4', undefined]);
    await client.ok('undo');
    expect(stash.disk.list()).toEqual(['a.mp4']);
  });

  test('the stub that a full disk leaves is named, and no further copy is tried', { tags: ['slow'] }, async () => {
    const message = "copying file during SaveMove failed with: 'write x: no space left on device'";
    let isFull = true;
    const { stash, client, move } = await start([film('a.mp4'), film('b.mp4')], {
      onRequest({ query }) {
        if (!query.includes('moveFiles') || !isFull) return undefined;
        stash.disk.add('far/a.mp4', { size: 10 });
        return { body: { errors: [{ message, path: ['op0'] }], data: null } };
      },
    });
    const { data } = await move('far/');
    const stub = { path: `${stash.root}/far/a.mp4`, outcome: 'in_the_way' };
    expect(data).toMatchObject({ files: [stub], problems: [{ code: 'disk_full' }, { reason: /not tried/ }] });
    isFull = false;
    expect((await client.call('apply_plan', { plan_id: data.plan_id })).data).toMatchObject({
      applied: 1,
      files: [stub],
    });
    stash.disk.remove('far/a.mp4');
    expect(await client.ok('apply_plan', { plan_id: data.plan_id })).toMatchObject({ applied: 2, problems: [] });
  });

  test('nothing goes to the mount point of an unplugged disk', async () => {
    const { stash, client } = await start([film('a.mp4'), film('usb/films/b.mp4')]);
    const move = (more = {}) => client.call('move_files', { scene_ids: [1], template: 'usb/new/', ...more });
    const { plan_id } = (await move({ dry_run: true })).data;
    renameSync(join(stash.library, 'usb/films'), join(stash.trash, '..', 'unplugged'));
    expect(codes((await move()).data)).toEqual(['1 drive_offline']);
    expect((await client.call('apply_plan', { plan_id })).data.problems[0].reason).toContain('unplugged');
    renameSync(join(stash.trash, '..', 'unplugged'), join(stash.library, 'usb/films'));
    expect((await move()).data.applied).toBe(1);
  });
});

test.each([
  ['a.funscript', false],
  ['a.srt', false],
  ['a.de.vtt', true],
])('%s came after the plan, and stays with its video', async (name, seen) => {
  const { stash, client, move } = await start([film('a.mp4')], { seen });
  const { data } = await move('{title}', { dry_run: true });
  expect(data.notes.join().includes("cannot see Stash's disk")).toBe(!seen);
  stash.disk.add(name);
  expect((await client.call('apply_plan', { plan_id: data.plan_id })).data.problems[0].reason).toContain('captions');
  expect(stash.disk.list()).toContain('a.mp4');
});

test.each([
  [['quay cd1.avi', 'quay cd2.avi'], '{title}', ['Quay cd1.avi', 'Quay cd2.avi']],
  [['q.Part.2.x264.avi', 'q.Part.1.x264.mkv'], '{title}', ['Quay Part 1.mkv', 'Quay Part 2.avi']],
  [['CD1/q.avi', 'CD2/q.avi'], '{title}', ['Quay CD1.avi', 'Quay CD2.avi']],
  [['q 1.avi', 'q 2.avi'], '{title}', ['Quay 1.avi', 'Quay 2.avi']],
  [['q cd1.avi', 'q cd2.avi'], '{title}/', ['Quay/q cd1.avi', 'Quay/q cd2.avi']],
])('the parts %j keep their numbers', { tags: ['slow'] }, async (paths, template, wanted) => {
  const { stash, move } = await start([{ title: 'Quay', files: paths.map((path) => ({ path })) }]);
  await move(template);
  expect([stash.disk.list(), (await move(template)).data.change_id]).toEqual([wanted, null]);
});

test('if one part cannot move, none does', async () => {
  const parts = { title: 'Quay', files: [{ path: 'q cd1.avi' }, { path: 'q cd2.avi', interactive: true }] };
  const { move } = await start([parts]);
  expect(codes((await move('{title}')).data).sort()).toEqual(['1 companion_files', '1 other_part']);
});

test('a video stays if another scene is a link to it', async () => {
  const link = { files: [{ path: 'b.mp4', symlink: 'a.mp4', oshash: 'aa' }] };
  const { stash, client } = await start([{ files: [{ path: 'a.mp4', oshash: 'aa' }] }, link]);
  const { data } = await client.call('move_files', { scene_ids: [1], template: 'far/' });
  expect(data.problems).toMatchObject([{ code: 'breaks_link', reason: expect.stringContaining('scene 2') }]);
  expect((await stash.get('/scene/2/stream')).status).toBe(200);
});

test('a relative link stays in its folder', async () => {
  const { stash, move } = await start([film('a.mp4')], { seen: true });
  renameSync(join(stash.library, 'a.mp4'), join(stash.library, 'a.bin'));
  symlinkSync('a.bin', join(stash.library, 'a.mp4'));
  expect(codes((await move('far/')).data)).toEqual(['1 relative_link']);
});

test.each([
  [true, ['1 ignored', '2 ignored']],
  [false, ['1 ignore_unread', '2 ignore_unread', '3 ignore_unread']],
])(
  'nothing moves to where a .stashignore may exclude it (disk seen: %s)',
  { tags: ['slow'] },
  async (seen, skipped) => {
    const films = ['Extras', 'Raw', 'Quay'].map((title) => film(`${title}.mp4`, { title }));
    const { stash, move } = await start(films, { version: '0.31', seen });
    writeFileSync(join(stash.library, '.stashignore'), '# not these\r\nExtras/\r\nRaw/*.mp4\r\n');
    expect(codes((await move('sorted/{title}/')).data)).toEqual(skipped);
  },
);

test('only the files that the filter describes move', async () => {
  const { stash, move } = await start([{ title: 'Quay', files: [{ path: 'old/a.mp4' }, { path: 'inbox/b.mp4' }] }]);
  await move('filed/{title}', { filter: { path__contains: '/inbox/' } });
  expect(stash.disk.list()).toEqual(['filed/Quay.mp4', 'old/a.mp4']);
});

test('library moves files into another library folder, if that takes videos', { tags: ['slow'] }, async () => {
  const stashes: object[] = [];
  const rewrite = ({ body }) => {
    for (const answer of Object.values<object>(body.data ?? {}))
      if (answer && 'general' in answer) Object.assign(answer.general, { stashes });
    return undefined;
  };
  const library = ['one/x/a.mp4', 'two/b.mp4', 'photos/c.mp4'].map((path) => film(path));
  const { stash, client, pathOf } = await start(library, { onRequest: () => ({ rewrite }) });
  for (const name of ['one', 'two', 'photos'])
    stashes.push({ path: `${stash.root}/${name}`, excludeVideo: name === 'photos' });
  const move = (library: string) => client.call('move_files', { scene_ids: [1], template: '{folder}/', library });
  expect((await move('three')).error.message).toContain("none of Stash's library folders");
  expect(codes((await move('photos')).data)).toEqual(['1 excluded']);
  await move(`${stash.root}/Two/`);
  expect([await pathOf(1), (await move('two')).data.change_id]).toEqual(['two/x/a.mp4', null]);
  await client.ok('undo');
  expect(await pathOf(1)).toBe('one/x/a.mp4');
});

test.runIf(onRealStash && existsSync('/dev/shm'))('a new, empty disk is filled once Stash has scanned it', async () => {
  const { stash, client, move, pathOf } = await start([film('x/a.mp4')]);
  const disk = mkdtempSync('/dev/shm/stashapp-mcp-test-');
  const useFolders = (...paths: string[]) =>
    stash.gql('mutation($stashes:[StashConfigInput!]){configureGeneral(input:{stashes:$stashes}){databasePath}}', {
      stashes: paths.map((path) => ({ path, excludeVideo: false, excludeImage: false })),
    });
  try {
    await useFolders(stash.root, disk);
    await stash.scan();
    expect((await move('{folder}/', { library: disk })).data).toMatchObject({ applied: 1, skipped: [] });
    expect([stash.disk.list(), readdirSync(join(disk, 'x'))]).toEqual([[], ['a.mp4']]);
    await client.ok('undo');
    expect([await pathOf(1), stash.disk.list()]).toEqual(['x/a.mp4', ['x/a.mp4']]);
  } finally {
    await useFolders(stash.root);
    rmSync(disk, { recursive: true });
  }
});
