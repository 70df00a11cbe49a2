import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connect, tempFolder } from '../../../support/client.js';
import { phash } from '../../../support/library.js';
import { startProxy } from '../../../support/proxy.js';
import { video } from '../support.js';
import { cleanUp, clientFor, FFMPEG, filmMaker, hasFfmpeg, script } from './support.js';

const { file } = filmMaker();
const NOWHERE = join('/no', 'such', 'ffmpeg');
const header = (path: string, size: number) =>
  video(path, { bytes: Buffer.from('a file that may hold a video'), size }, 1);
const isForFfmpeg = ({ range }) => range === 'bytes=0-524287';

describe('with no ffmpeg', () => {
  const scenes = () => [[header('a.mp4', 9e6)], [header('b.mp4', 12e6)]];

  test('a group merges, its spare stays until accept_files names it, and the answer says what ffmpeg would free', async () => {
    const { stash, client } = await clientFor(scenes(), { ffmpeg_path: NOWHERE });
    const resolve = await cleanUp(client);
    expect(resolve).toMatchObject({ planned: 1, not_compared: { groups: 1, needs_ffmpeg_bytes: 12e6 } });
    expect(resolve.text).toContain('Installing it would free');
    expect((await client.call('purge_files', { scene_ids: ['1'] })).data.skipped).toMatchObject([
      { reasons: ['not_compared'] },
    ]);
    expect(stash.disk.list()).toHaveLength(2);
    await client.apply('purge_files', { scene_ids: ['1'], accept_files: ['2'] });
    expect(stash.disk.list()).toEqual(['a.mp4']);
  });

  test('files that hold no video need none', async () => {
    const { stash, client } = await clientFor(
      [[video('a.mp4', { size: 9e6 }, 1)], [video('b.mp4', { size: 12e6 }, 1)]],
      { ffmpeg_path: NOWHERE },
    );
    await cleanUp(client);
    expect(stash.disk.list()).toEqual(['a.mp4']);
  });

  test('where it is switched off, the spare goes, and the question says that it was not compared', async () => {
    const { stash } = await clientFor(scenes());
    const client = await connect(stash, { elicit: 'accept', settings: { ffmpeg_path: false } });
    await cleanUp(client);
    expect([stash.disk.list(), client.questions.at(-1)]).toEqual([['a.mp4'], expect.stringContaining('not compared')]);
  });
});

describe.runIf(hasFfmpeg && process.platform !== 'win32')('with ffmpeg', { tags: ['slow'] }, () => {
  const pair = () => [[file('a.mp4')], [file('b.mkv')]];
  const twoPairs = () => [...pair(), ...[file('c.mov'), file('d.ts')].map((each) => [{ ...each, phash: phash(2) }])];

  test.each([
    ['hangs', 'exec sleep 600'],
    ['crashes', 'kill -SEGV $$'],
    ['prints rubbish', 'echo P5 9 9 255 x'],
    ['lacks the decoder', `exec ${FFMPEG} -c:v vp8 "$@"`],
  ])('one that %s costs no file, and blames none', async (_, line) => {
    const ffmpeg_path = script(`[ "$1" = -version ] && exit 0\n${line}`);
    const { stash, client } = await clientFor(pair(), { ffmpeg_path, stash: { timeout_seconds: 5 } });
    expect((await cleanUp(client, { accept: ['1'] })).groups).toMatchObject([{ holds: ['not_compared'] }]);
    expect(stash.disk.list()).toHaveLength(2);
  });

  test('a stream that breaks off holds its pair, and the rest go on', async () => {
    const { stash } = await clientFor(twoPairs());
    const onRequest = ({ path, headers }) => (path === '/scene/1/stream' && isForFfmpeg(headers) ? 'reset' : undefined);
    const client = await connect(await startProxy(stash.url, { onRequest }), {
      mode: 'full_access',
      elicit: 'accept',
      settings: { ffmpeg_path: FFMPEG },
    });
    expect(await cleanUp(client)).toMatchObject({ planned: 1, not_compared: { groups: 1 } });
    expect(stash.disk.list()).toEqual(['a.mp4', 'b.mkv', expect.anything()]);
  });

  /** `meanwhile` runs when the first scene has been probed, and is about to be read. */
  async function clientThat(stash, meanwhile: () => unknown, writes = false) {
    let reads = 0;
    const onRequest = async ({ path, headers }) => {
      if (path !== '/scene/1/stream') return undefined;
      if (isForFfmpeg(headers) && ++reads === 2) await meanwhile();
      // As Stash tells it, to the second. The sandbox's disk keeps no times.
      const written = new Date(writes && reads > 1 ? 1000 : 0).toUTCString();
      return { rewrite: (reply) => ({ ...reply, headers: { ...reply.headers, 'last-modified': written } }) };
    };
    const options = { mode: 'full_access', elicit: 'accept', settings: { ffmpeg_path: FFMPEG } } as const;
    return connect(await startProxy(stash.url, { onRequest }), options);
  }

  test('a file that is written to meanwhile holds its pair, though its size stays, and the rest go on', async () => {
    const { stash } = await clientFor(twoPairs());
    const client = await clientThat(
      stash,
      () => stash.disk.overwrite('a.mp4', Buffer.from(file('a.mp4').bytes).fill(7, 9000, 9100)),
      true,
    );
    const resolve = await cleanUp(client);
    expect(resolve).toMatchObject({ planned: 1, not_compared: { groups: 1 } });
    expect(resolve.text).toContain('one file has changed');
    expect(stash.disk.list()).toEqual(['a.mp4', 'b.mkv', expect.anything()]);
  });

  test('a cancelled call changes nothing, and the next one compares the pair', async () => {
    const { stash } = await clientFor(pair());
    const [before, cancel] = [await stash.snapshot(), new AbortController()];
    const client = await clientThat(stash, () => {
      cancel.abort();
      return client.services.jobs.idle();
    });
    await expect(
      client.mcp.callTool({ name: 'smart_resolve', arguments: {} }, { signal: cancel.signal }),
    ).rejects.toThrow();
    await client.services.jobs.idle();
    expect(await client.ok('smart_resolve', { compare_minutes: 0 })).toMatchObject({ not_compared: { groups: 1 } });
    expect(await stash.snapshot()).toEqual(before);
    await cleanUp(client);
    expect(stash.disk.list()).toHaveLength(1);
  });

  test('each call gets further, and what is stored takes no ffmpeg, which never learns a path', async () => {
    const log = join(tempFolder(), 'log');
    const { client } = await clientFor(twoPairs(), {
      ffmpeg_path: script(`echo "$@" >> '${log}'; exec ${FFMPEG} "$@"`),
    });
    const resolve = (compare_minutes: number) => client.ok('smart_resolve', { compare_minutes });
    expect(await resolve(0)).toMatchObject({ planned: 0, not_compared: { out_of_time: 2 } });
    expect(await resolve(0.000_01)).toMatchObject({ planned: 1, not_compared: { out_of_time: 1 } });
    expect(await resolve(0.000_01)).toMatchObject({ planned: 2, not_compared: { groups: 0 } });
    const runs = readFileSync(log, 'utf8');
    expect(await cleanUp(client)).toMatchObject({ planned: 2 });
    expect(readFileSync(log, 'utf8')).toBe(runs);
    expect(runs).not.toMatch(/\.(mp4|mkv)|scene/);
  });
});
