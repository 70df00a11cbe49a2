import { join } from 'node:path';
import { expect, test } from 'vitest';
import { zipOf } from '../../../src/sandbox/fixture/zip.js';
import { drawCover } from '../../../src/sandbox/sample/covers.js';
import { connect, tempFolder } from '../../support/client.js';
import { encodeFilm, hasFfmpeg } from '../../support/films.js';
import { phash } from '../../support/library.js';
import { startProxy } from '../../support/proxy.js';
import { onRealStash, startStash } from '../../support/stash.js';

const SCAN = { task: 'scan', phashes: false, covers: false };
const FALLS = 'inbox/BlueMeridian.24.12.20.Ingrid.Halvorsen.Frozen.Falls.1080p.HEVC.mp4';

test.runIf(hasFfmpeg)(
  'an inbox is scanned, settled, filled in and filed in five calls, and no old file moves',
  async () => {
    const bytes = encodeFilm(join(tempFolder(), 'harbour.mp4'), { seed: 1, seconds: 1 });
    const stash = await startStash({
      library: {
        studios: [{ id: 1, name: 'Blue Meridian' }],
        performers: [{ name: 'Ingrid Halvorsen' }],
        scenes: [
          {
            title: 'Harbour',
            studio: 1,
            files: [{ path: 'old/harbour.mp4', bytes, size: bytes.length, width: 160, height: 90, duration: 1 }],
          },
          {
            title: 'Pier',
            studio: 1,
            rating: 80,
            files: [{ path: 'old/pier.mp4', phash: phash(1), width: 1280, height: 720 }],
          },
        ],
        // Stash has these on record, so that a test needs no real film. The scan makes their scenes.
        files: [{ path: FALLS }, { path: 'inbox/pier.1080p.mp4', phash: phash(1) }],
      },
    });
    stash.disk.add('inbox/harbour again.mp4');
    stash.disk.overwrite('inbox/harbour again.mp4', bytes, bytes.length);
    stash.disk.add('inbox/empty.mp4', { size: 0 });
    const client = await connect(stash, { mode: 'full_access' });
    const filter = { folder__under: `${stash.root}/inbox` };

    const scan = await client.ok('run_task', { ...SCAN, paths: [filter.folder__under] });
    expect(scan.files.map(({ path, outcome }) => `${outcome} ${path.slice(stash.root.length + 1)}`).sort()).toEqual([
      'joined inbox/harbour again.mp4',
      `new ${FALLS}`,
      'new inbox/pier.1080p.mp4',
      'unreadable inbox/empty.mp4',
    ]);
    expect(scan.unreadable_unknown).toBeUndefined();
    expect(scan.next).toContain('no tool can delete it');
    const { plan_id } = await client.ok('smart_resolve', { filter });
    await client.ok('apply_plan', { plan_id });
    await client.ok('update_entities', { type: 'scene', filter, from_path: 'auto' });
    await client.ok('move_files', { filter, template: '{studio}/{title}' });

    expect(stash.disk.list()).toEqual([
      'Blue Meridian/Frozen Falls.mp4',
      'Blue Meridian/Harbour.mp4',
      'Blue Meridian/Pier.mp4',
      'inbox/empty.mp4',
      'old/harbour.mp4',
      'old/pier.mp4',
    ]);
    const { items } = await client.ok('search_library', {
      sort: 'title',
      fields: ['title', 'date', 'rating100', 'performers', 'file_count'],
    });
    expect(items).toMatchObject([
      { title: 'Frozen Falls', date: '2024-12-20', performers: [{ name: 'Ingrid Halvorsen' }], file_count: 1 },
      { title: 'Harbour', file_count: 2 },
      { title: 'Pier', rating100: 80, file_count: 2 },
    ]);
  },
);

test.for([undefined, 'reset'] as const)(
  'a scan names more unreadable files than Stash remembers, or says that it cannot tell (sockets: %s)',
  { tags: ['slow'] },
  async (sockets) => {
    const stash = await startStash({ library: [], jobMs: 1000 });
    for (let file = 0; file < 40; file++) stash.disk.add(`${file}.mp4`, { size: 0 });
    const proxy = await startProxy(stash.url, { onRequest: ({ upgrade }) => (upgrade ? sockets : undefined) });
    const { file_counts, unreadable_unknown } = await (await connect(proxy, { mode: 'full_access' })).ok(
      'run_task',
      SCAN,
    );
    expect(file_counts.unreadable).toBeGreaterThan(0);
    expect(unreadable_unknown || (!sockets && file_counts.unreadable === 40)).toBe(true);
  },
);

test.runIf(onRealStash)('a file that ffprobe refuses is unreadable, whatever its name', async () => {
  const stash = await startStash({ library: [] });
  const name = 'a "brøken" one.mp4';
  stash.disk.add(name);
  stash.disk.overwrite(name, Buffer.from('<html>Not found</html>'));
  const { files } = await (await connect(stash, { mode: 'full_access' })).ok('run_task', SCAN);
  expect(files).toEqual([{ path: `${stash.root}/${name}`, outcome: 'unreadable' }]);
});

/** Each file that a scan lists after these have come, with its outcome and the kind of id that it has. */
async function scanner() {
  const stash = await startStash({ library: [] });
  const client = await connect(stash, { mode: 'full_access' });
  const scan = async (files: Record<string, Buffer>) => {
    for (const [name, bytes] of Object.entries(files)) {
      stash.disk.add(name);
      stash.disk.overwrite(name, bytes, bytes.length);
    }
    const report = await client.ok('run_task', SCAN);
    const line = ({ path, outcome, ...id }) => `${outcome} ${path.slice(stash.root.length + 1)} ${Object.keys(id)}`;
    return { ...report, lines: report.files.map(line).sort() };
  };
  return { client, scan };
}

test('a scan lists a new picture, and a copy that joined an image', async () => {
  const { client, scan } = await scanner();
  await scan({ 'old.png': drawCover(1) });
  const report = await scan({ 'again.png': drawCover(1), 'new.png': drawCover(2) });
  expect(report.lines).toEqual(['joined again.png image_id', 'new new.png image_id']);
  expect(report).toMatchObject({ new_scenes: 0, new_images: 1, file_counts: { new: 1, joined: 1 } });
  const { items } = await client.ok('search_library', { type: 'image', filter: report.new_images_filter });
  expect(items).toMatchObject([{ id: report.files[1].image_id }]);
});

test.runIf(onRealStash)('a scan lists a zip as a gallery, and its pictures', async () => {
  const report = await (await scanner()).scan({ 'set.zip': zipOf([['inner.png', drawCover(3)]]) });
  expect(report.lines).toEqual(['new set.zip gallery_id', 'new set.zip/inner.png image_id']);
  expect(report.new_galleries).toBe(1);
});
