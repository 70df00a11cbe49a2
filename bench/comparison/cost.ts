// What comparing two ten-minute films in 1080p costs, beside ffmpeg's ssim filter. It reads Linux's /proc.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { made } from '../clips.js';
import { markdownTable } from '../rows.js';
import { check, cpuSecondsOf, withServer } from '../server.js';
import { encode } from './films.js';
import { type Files, pathsOf, scannedPairs } from './library.js';

const PIECE_SECONDS = 20;
const PIECES = 30;
const KEY_SECONDS = [2, 10];
const FPS = 30;

/** Each film is one piece played over and over, which is as costly to decode and far quicker to make. */
async function makeFilms(
  folder: string,
  clipAt: (name: string) => string,
  keySeconds: number,
): Promise<Files & { pieces: string[] }> {
  const at = (name: string): string => join(folder, `${name}-${keySeconds}.mp4`);
  const x264 = `-c:v libx264 -preset veryfast -g ${keySeconds * FPS} -sc_threshold 0 -an`;
  const shots = '[0:v]format=yuv420p,setsar=1[a];[1:v]setsar=1,split[b][c];[b][a][c]concat=3';
  await encode(
    at('piece'),
    ['cockatoo.mp4', 'bigbuckbunny.mp4'].map(clipAt),
    `-filter_complex ${shots},settb=1/${FPS},setpts=N,scale=1920:1080 -r ${FPS} -frames:v ${PIECE_SECONDS * FPS} ${x264} -crf 22 -aspect 16:9`,
  );
  await encode(at('piece-copy'), [at('piece')], `${x264} -crf 26`);
  await encode(
    join(folder, 'piano.mp4'),
    [clipAt('Sonata para piano.mp3')],
    '-map 0:a -t 100 -ar 48000 -c:a aac -aac_coder fast',
  );
  for (const [film, piece] of [
    ['film', 'piece'],
    ['copy', 'piece-copy'],
  ] as const) {
    const inputs = [at(piece), join(folder, 'piano.mp4')].flatMap((input) => ['-stream_loop', '-1', '-i', input]);
    const options = `-c copy -t ${PIECES * PIECE_SECONDS} -movflags +faststart -f mp4`.split(' ');
    await made(at(film), (draft) => execFileSync('ffmpeg', ['-v', 'fatal', '-y', ...inputs, ...options, draft]));
  }
  return { better: at('film'), other: at('copy'), pieces: [at('piece'), at('piece-copy')] };
}

/** Stands between the server and Stash, and counts what Stash sends. */
async function countingProxy(url: string): Promise<{ url: string; bytes: () => number; close: () => void }> {
  let bytes = 0;
  const proxy = createServer((near) => {
    const far = connect(Number(new URL(url).port), '127.0.0.1');
    far.on('data', (part) => {
      bytes += part.length;
    });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const)
      from
        .on('error', () => undefined)
        .on('close', () => to.destroy())
        .pipe(to);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const address = proxy.address();
  return {
    url: `http://127.0.0.1:${typeof address === 'object' ? address?.port : ''}`,
    bytes: () => bytes,
    close: () => proxy.close(),
  };
}

/** Over one piece, times their number. */
function ssimSeconds(ffmpeg: string, pieces: readonly string[]): number {
  const before = cpuSecondsOf(process.pid);
  execFileSync(ffmpeg, [
    '-v',
    'fatal',
    ...pieces.flatMap((piece) => ['-i', piece]),
    ...'-lavfi ssim -f null -'.split(' '),
  ]);
  return PIECES * (cpuSecondsOf(process.pid) - before);
}

export async function costReport(
  bin: string,
  cache: string,
  clipAt: (name: string) => string,
  ffmpeg: string,
): Promise<string> {
  const folder = join(cache, 'long');
  mkdirSync(folder, { recursive: true });
  const lines: string[][] = [];
  for (const keySeconds of KEY_SECONDS) {
    const films = await makeFilms(folder, clipAt, keySeconds);
    const stash = await scannedPairs(bin, [films]);
    const proxy = await countingProxy(stash.url);
    try {
      const {
        seconds,
        peakMb = 0,
        pingMs = 0,
      } = await withServer(proxy.url, { ffmpeg_path: ffmpeg }, async (server) => {
        const before = server.cpuSeconds();
        const [group] = (await server.measure('smart_resolve', {})).result.groups;
        console.error(`  ${group.explanation}`);
        check(group.checked.includes('compared'), 'the long films are compared');
        check(group.path.endsWith(pathsOf(films, 0).better), 'the source of the long films is kept');
        return { seconds: server.cpuSeconds() - before, ...server.load() };
      });
      const [ssim, size] = [
        ssimSeconds(ffmpeg, films.pieces),
        statSync(films.better).size + statSync(films.other).size,
      ];
      lines.push([
        `${keySeconds} s`,
        `${seconds.toFixed(1)} s`,
        `${ssim.toFixed(0)} s`,
        `1/${(ssim / seconds).toFixed(1)}`,
        `${Math.round(proxy.bytes() / 1e6)} MB of ${Math.round(size / 1e6)}`,
        `${Math.round(peakMb)} MB`,
        `${Math.round(pingMs)} ms`,
      ]);
    } finally {
      proxy.close();
      await stash.stop();
    }
  }
  return markdownTable(
    ['Key frames every', 'CPU', 'CPU of `ssim`', 'Share', 'Read', "Server's peak memory", 'Slowest ping'],
    lines,
  );
}
