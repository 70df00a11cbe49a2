// A search over many stored signatures. They are made up, since a sheet takes Stash seconds to cut.
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageRoot } from '../../src/common/package.js';
import { EvidenceStore } from '../../src/features/duplicates/cache/evidence-store.js';
import { encodeSignature, HASHED_TILES } from '../../src/features/duplicates/frames/signature.js';
import { CELLS, SIDE } from '../../src/features/duplicates/frames/thumbnails.js';
import { phash } from '../../src/sandbox/fixture/phash.js';
import { stateFolderFor } from '../../src/storage/folder.js';
import { type RealStash, startRealStash } from '../../test/support/real-stash.js';
import { markdownTable } from '../rows.js';
import { cpuSecondsOf, Server } from '../server.js';
import { lehmer } from './footage.js';

const PATTERNS = 4096;
const SHOT_SECONDS = 12;
/** Of every 50 files, one is a trimmed copy of the file before it, and two are re-encodes. */
const RUN = 50;
/** Only so many are drawn. The others repeat their tiles, under hashes with some bits flipped, and so are other films. */
const DRAWN = 20_000;
const FLIPS = [0x3b9d41c6, 0x7e2a95d3, 0x5c17e8b2, 0x19f4c36b, 0x6ad2379c, 0x4b81de25, 0x27e6ac58, 0x63d91b7e];
const CACHE_FOLDERS = { ours: 'evidence-2', release: 'frames-1' };

type MadeUp = { film: number; start: number; duration: number; oshash: string; isReEncode: boolean };

/** Neighbouring seeds would give related numbers, so the seed is scrambled first. */
function seededRandom(seed: number): () => number {
  const mixed = Math.imul(seed ^ (seed >>> 15), 0x2c1b3c6d);
  return lehmer((Math.imul(mixed ^ (mixed >>> 13), 0x297a2d39) >>> 2) + 1);
}

/** Smooth pictures: as in real footage, the coarser a wave, the stronger it is. */
function patterns(): Float32Array[] {
  const random = seededRandom(1);
  return Array.from({ length: PATTERNS }, () => {
    const waves = Array.from({ length: 24 }, () => [
      random() ** 2 * 1.8,
      (random() - 0.5) * 3.6 * random(),
      random() * 7,
    ]);
    return Float32Array.from({ length: CELLS }, (_, cell) =>
      waves.reduce(
        (total, [x = 0, y = 0, phase = 0]) =>
          total + Math.sin(x * (cell % SIDE) + (y * cell) / SIDE + phase) / (0.3 + Math.hypot(x, y)),
        0,
      ),
    );
  });
}

/** Each shot fades from one pattern to another, over a third that the whole film shares. */
function tilesOf(pool: readonly Float32Array[], { film, start, duration }: MadeUp): Uint8Array[] {
  const pick = (random: () => number): Float32Array => pool[Math.floor(random() * PATTERNS)] ?? new Float32Array(CELLS);
  const set = pick(seededRandom(film + 1));
  return Array.from({ length: HASHED_TILES }, (_, tile) => {
    const shot = (start + (tile * duration) / HASHED_TILES) / SHOT_SECONDS;
    const random = seededRandom(film * 1000 + Math.floor(shot) + 7);
    const [from, to, along] = [pick(random), pick(random), 0.25 + (shot % 1) / 2];
    const cells = new Uint8Array(CELLS);
    for (let cell = 0; cell < CELLS; cell++)
      cells[cell] = 128 + 3 * (set[cell] ?? 0) + 6 * ((1 - along) * (from[cell] ?? 0) + along * (to[cell] ?? 0));
    return cells;
  });
}

function madeUpFile(index: number): MadeUp {
  const [isTrimmed, isReEncode] = [index % RUN === 1, index % RUN === 3 || index % RUN === 5];
  const film = isTrimmed || isReEncode ? index - 1 : index;
  const start = isTrimmed ? 9 + ((index % DRAWN) % 7) : 0;
  const drawn = film % DRAWN;
  const duration = (drawn % RUN === 0 ? 200 + (drawn % 97) : 300 + ((drawn * 37) % 2400)) - start;
  return { film, start, duration, isReEncode, oshash: (2 * index + 2).toString(16).padStart(16, '0') };
}

/** Gives the folder of the signatures. Those that an earlier run has made stay. */
function storeSignatures(cache: string, files: readonly MadeUp[]): string {
  const [store, pool] = [new EvidenceStore(cache), patterns()];
  for (const [index, file] of files.entries()) {
    if (store.sizeOf('signatures', file.oshash) > 0) continue;
    const round = Math.floor(index / DRAWN);
    const bytes =
      (round > 0 && store.read('signatures', madeUpFile(index % DRAWN).oshash)) ||
      encodeSignature({ duration: file.duration, tiles: tilesOf(pool, file) });
    for (let word = 0; round > 0 && word < 2 * HASHED_TILES; word++)
      bytes.writeInt32LE(bytes.readInt32LE(8 + 4 * word) ^ (FLIPS[2 * round - 2 + (word % 2)] ?? 0), 8 + 4 * word);
    store.write('signatures', file.oshash, bytes);
  }
  return join(cache, CACHE_FOLDERS.ours, 'signatures');
}

/** The cells of a row: the processor time of a first search and of a repeat, the peak memory and the groups found. */
async function measure(stash: RealStash, signatures: string, checkout: string, cacheName: string): Promise<string[]> {
  const folder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-bench-'));
  const [config, cache] = [join(folder, 'settings.json'), join(stateFolderFor(folder, stash.url), cacheName)];
  writeFileSync(config, JSON.stringify({ ffmpeg_path: false, stash: { timeout_seconds: 200 } }));
  mkdirSync(cache, { recursive: true, mode: 0o700 });
  symlinkSync(signatures, join(cache, 'signatures'));
  const server = new Server(stash.url, {}, [
    join(checkout, 'dist', 'cli.js'),
    '--config',
    config,
    '--data-dir',
    folder,
  ]);
  const search = async (): Promise<{ time: string; groups: number }> => {
    const [ours, theirs] = [server.cpuSeconds(), cpuSecondsOf(stash.pid())];
    const { total_groups } = await server.call('find_duplicates', { match: ['frames'] });
    const seconds = [server.cpuSeconds() - ours, cpuSecondsOf(stash.pid()) - theirs];
    return { time: `${seconds.map((each) => each.toFixed(1)).join(' + ')} s`, groups: total_groups };
  };
  try {
    await server.connect();
    const first = await search();
    const repeat = cacheName === CACHE_FOLDERS.ours ? (await search()).time : '';
    return [first.time, repeat, `${Math.round(server.load().peakMb ?? 0)} MB`, String(first.groups)];
  } finally {
    await server.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** `release` is a built checkout of 0.2.0, which then searches the same library. */
export async function scaleReport(bin: string, cache: string, count: number, release?: string): Promise<string> {
  const files = Array.from({ length: count }, (_, index) => madeUpFile(index));
  const signatures = storeSignatures(join(cache, 'scale'), files);
  const library = files.map(({ film, start, duration, oshash }, index) => ({
    files: [
      { path: `${index % 100}/${index}.mp4`, duration, oshash, size: 4096 + index, phash: phash(start ? index : film) },
    ],
  }));
  const stash = await startRealStash(bin, { library, files: false });
  try {
    const rows = [['This version', ...(await measure(stash, signatures, packageRoot(), CACHE_FOLDERS.ours))]];
    if (release) rows.push(['0.2.0', ...(await measure(stash, signatures, release, CACHE_FOLDERS.release))]);
    const copies = files.filter(({ start, isReEncode }) => start || isReEncode).length;
    const size = `${count.toLocaleString('en-US')} signatures`;
    return markdownTable([size, 'First search', 'Repeat', 'Peak memory', `Groups, of ${copies}`], rows);
  } finally {
    await stash.stop();
  }
}
