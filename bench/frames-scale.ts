// A search over many stored signatures. They are made up, since a sheet takes Stash seconds to cut.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageRoot } from '../src/common/package.js';
import { EvidenceStore } from '../src/features/duplicates/cache/evidence-store.js';
import { encodeSignature, HASHED_TILES } from '../src/features/duplicates/frames/signature.js';
import { CELLS, SIDE } from '../src/features/duplicates/frames/thumbnails.js';
import { phash } from '../src/sandbox/fixture/phash.js';
import { stateFolderFor } from '../src/storage/folder.js';
import { startRealStash } from '../test/support/real-stash.js';
import { lehmer } from './frames-footage.js';
import { formatTime } from './rows.js';
import { median, Server } from './server.js';

const PATTERNS = 4096;
const SHOT_SECONDS = 12;
/** Of every 50 files, one is a trimmed copy of the file before it, and two are re-encodes. */
const RUN = 50;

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
  const start = isTrimmed ? 9 + (index % 7) : 0;
  const duration = (film % RUN === 0 ? 200 + (film % 97) : 300 + ((film * 37) % 2400)) - start;
  return { film, start, duration, isReEncode, oshash: (2 * index + 2).toString(16).padStart(16, '0') };
}

/** One line of the table: a first search, a later one, and a resolve with and without the stored evidence. */
export async function measureScale(bin: string, count: number): Promise<string[]> {
  const files = Array.from({ length: count }, (_, index) => madeUpFile(index));
  const library = files.map(({ film, start, duration, oshash }, index) => ({
    files: [
      { path: `${index % 100}/${index}.mp4`, duration, oshash, size: 4096 + index, phash: phash(start ? index : film) },
    ],
  }));
  const stash = await startRealStash(bin, { library });
  const folder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-bench-'));
  const config = join(folder, 'settings.json');
  writeFileSync(config, JSON.stringify({ ffmpeg_path: false }));
  const timeCalls = async (
    tool: string,
    args: object,
    calls: number,
    dataFolder = folder,
  ): Promise<{ times: number[]; groups: number; peakMb?: number }> => {
    const server = new Server(stash.url, {}, [
      join(packageRoot(), 'dist', 'cli.js'),
      '--config',
      config,
      '--data-dir',
      dataFolder,
    ]);
    try {
      await server.connect();
      const runs = [];
      for (let call = 0; call < calls; call++) runs.push(await server.measure(tool, args));
      return { times: runs.map(({ ms }) => ms), groups: runs[0]?.result.total_groups, ...server.load() };
    } finally {
      await server.stop();
    }
  };
  try {
    const [store, pool] = [new EvidenceStore(stateFolderFor(folder, stash.url)), patterns()];
    for (const file of files)
      store.write('signatures', file.oshash, encodeSignature({ duration: file.duration, tiles: tilesOf(pool, file) }));
    const search = await timeCalls('find_duplicates', { match: ['frames'] }, 2);
    // In turns, so that a change in the machine's speed falls on both.
    const [without, withEvidence]: [number[], number[]] = [[], []];
    for (let turn = 0; turn < 3; turn++) {
      without.push(...(await timeCalls('smart_resolve', {}, 1, join(folder, 'no-sheets'))).times);
      withEvidence.push(...(await timeCalls('smart_resolve', {}, 1)).times);
    }
    return [
      count.toLocaleString('en-US'),
      ...search.times.map(formatTime),
      `${Math.round(search.peakMb ?? 0)} MB`,
      `${search.groups} of ${files.filter(({ start, isReEncode }) => start || isReEncode).length}`,
      `${(median(withEvidence) / median(without)).toFixed(2)}×`,
    ];
  } finally {
    await stash.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

export const SCALE_HEADINGS = [
  'Signatures',
  'First search',
  'Later',
  'Peak memory',
  'Groups',
  'Resolve, against no sheets',
];
