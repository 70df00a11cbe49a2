// The first read of a library beside another program's, and a search over many stored signatures.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../src/common/lists.js';
import { CELLS, SIDE } from '../src/features/duplicates/pictures/matching/signature.js';
import { SignatureStore } from '../src/features/duplicates/pictures/matching/signature-store.js';
import { stateFolderFor } from '../src/storage/folder.js';
import { gql } from '../test/support/gql.js';
import { startRealStash } from '../test/support/real-stash.js';
import { makeCuts } from './photographs.js';
import { formatTime, markdownTable } from './rows.js';
import { check, type Server, timed, withServer } from './server.js';

const PHOTOGRAPHS = 2000;
const SIZES = [100_000, 1_000_000];
/** One made-up picture in so many is a copy of the one before. */
const RUN = 50;
const PATTERNS = 2048;
const MS_PER_TICK = 10;

/** Of every program that this one has started, running or ended. Linux only. */
function cpuMs(): number {
  const fieldsOf = (pid: string): number[] => {
    try {
      return (readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1] ?? '').split(' ').map(Number);
    } catch {
      return [];
    }
  };
  const children = readdirSync('/proc')
    .map(fieldsOf)
    .filter((fields) => fields[1] === process.pid);
  return MS_PER_TICK * sum([...children.flatMap((fields) => fields.slice(11, 15)), ...fieldsOf('self').slice(13, 15)]);
}

async function costOf(work: () => Promise<unknown>): Promise<{ ms: number; cpu: number }> {
  const before = cpuMs();
  return { ms: (await timed(work)).ms, cpu: cpuMs() - before };
}

/** Czkawka's program if it is on the PATH, and else Debian's findimagedupes. */
function rival(folder: string): [program: string, args: string[]] {
  const hasCzkawka = spawnSync('czkawka_cli', ['--version']).status === 0;
  return hasCzkawka ? ['czkawka_cli', ['image', '--disable-cache', '-d', folder]] : ['findimagedupes', ['-q', folder]];
}

export async function firstReadReport(bin: string, cache: string): Promise<string> {
  const folder = makeCuts(cache, PHOTOGRAPHS);
  const images = readdirSync(folder).map((path) => ({ files: [{ path, bytes: readFileSync(join(folder, path)) }] }));
  const stash = await startRealStash(bin, { library: { images } });
  try {
    const ours = await withServer(stash.url, {}, (server) =>
      costOf(async () => {
        const { coverage } = await server.call('find_duplicates', { type: 'image' });
        check(coverage.with_phash === coverage.files, 'every photograph was read');
      }),
    );
    const [program, args] = rival(stash.root);
    const theirs = await costOf(async () => execFileSync(program, args, { stdio: 'ignore' }));
    return markdownTable(
      [`The first read of ${images.length} photographs`, 'Time', 'CPU'],
      [
        ['find_duplicates and Stash', formatTime(ours.ms), formatTime(ours.cpu)],
        [program, formatTime(theirs.ms), formatTime(theirs.cpu)],
        ['Ratio', (ours.ms / theirs.ms).toFixed(2), (ours.cpu / theirs.cpu).toFixed(2)],
      ],
    );
  } finally {
    await stash.stop();
  }
}

/** Numbers from 0 to 1 that follow from a text. */
const drawn = (text: string): number[] => [...createHash('sha512').update(text).digest()].map((byte) => byte / 256);

/** Smooth pictures: as in photographs, the coarser a wave, the stronger it is. */
function patterns(): Float32Array[] {
  return Array.from({ length: PATTERNS }, (_, seed) => {
    const numbers = drawn(String(seed));
    const waves = Array.from({ length: 21 }, (_, at) => numbers.slice(3 * at, 3 * at + 3));
    return Float32Array.from({ length: CELLS }, (_, cell) =>
      waves.reduce((total, [across = 0, down = 0, phase = 0]) => {
        const [x, y] = [1.6 * across, 3.2 * (down - 0.5)];
        return total + Math.sin(x * (cell % SIDE) + y * Math.floor(cell / SIDE) + 7 * phase) / (0.2 + Math.hypot(x, y));
      }, 0),
    );
  });
}

/** Stash's SQL and this give an image the same made-up MD5. */
const MD5 = {
  sql: "printf('%08x%016x%08x', (n * 2654435761) % 4294967296, 0, n)",
  of: (id: number): string =>
    `${((id * 2654435761) % 2 ** 32).toString(16).padStart(8, '0')}${id.toString(16).padStart(24, '0')}`,
};

/** A million take minutes to make, so a later run adds only those that the folder lacks. */
function storeSignatures(folder: string, count: number): void {
  const [pool, store, cells] = [patterns(), new SignatureStore(folder), new Uint8Array(CELLS)];
  let stored = 0;
  Array.from(store.readAll(() => stored++));
  store.close();
  for (let id = stored + 1; id <= count; id++) {
    const digest = createHash('md5')
      .update(String(id % RUN === 0 ? id - 1 : id))
      .digest();
    const [a = [], b = [], c = []] = [0, 2, 4].map((at) => pool[digest.readUInt16LE(at) % PATTERNS]);
    for (let at = 0; at < CELLS; at++)
      cells[at] = 128 + 4 * (a[at] ?? 0) + 3.5 * (b[at] ?? 0) + 3 * (c[at] ?? 0) + (id % 2) / 4;
    store.add(MD5.of(id), { cells, shape: 1.5 });
  }
}

function fillStatements(count: number): string[] {
  const [each, now] = [
    `WITH RECURSIVE ids(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM ids WHERE n < ${count})`,
    "'2024-01-01T00:00:00Z'",
  ];
  return [
    `files (id, basename, parent_folder_id, size, mod_time, created_at, updated_at) SELECT n, printf('%07d.jpg', n), 1, 500000, ${now}, ${now}, ${now}`,
    "image_files (file_id, format, width, height) SELECT n, 'mjpeg', 1600, 1066",
    `files_fingerprints (file_id, type, fingerprint) SELECT n, 'md5', ${MD5.sql}`,
    `images (id, created_at, updated_at) SELECT n, ${now}, ${now}`,
    'images_files (image_id, file_id, "primary") SELECT n, n, 1',
  ].map((insert) => `${each} INSERT INTO ${insert} FROM ids`);
}

/** The signatures are made up, and the files are on no disk. */
async function searchAmong(
  bin: string,
  cache: string,
  count: number,
): Promise<{ ms: number; cpu: number; peakMb?: number }> {
  const stash = await startRealStash(bin, { files: false });
  try {
    for (const sql of [...fillStatements(count), 'ANALYZE'])
      await gql(stash, 'mutation($sql:String!){execSQL(sql:$sql){rows_affected}}', { sql });
    return await withServer(stash.url, {}, async (server: Server) => {
      const signatures = join(cache, `signatures-${count}`);
      storeSignatures(signatures, count);
      const stateFolder = stateFolderFor(join(server.home, '.local', 'share', 'stashapp-mcp'), stash.url);
      cpSync(signatures, stateFolder, { recursive: true });
      const cost = await costOf(async () => {
        const { total_groups, coverage } = await server.call('find_duplicates', { type: 'image' });
        check(
          coverage.with_phash === count && total_groups >= (0.95 * count) / RUN,
          `the copies were found (${total_groups})`,
        );
      });
      return { ...cost, peakMb: server.load().peakMb };
    });
  } finally {
    await stash.stop();
  }
}

export async function scaleReport(bin: string, cache: string): Promise<string> {
  const rows: string[][] = [];
  for (const count of SIZES) {
    const { ms, cpu, peakMb = 0 } = await searchAmong(bin, cache, count);
    rows.push([count.toLocaleString('en'), formatTime(ms), formatTime(cpu), `${Math.round(peakMb)} MB`]);
    console.error(rows.at(-1)?.join('  '));
  }
  return markdownTable(['Images', 'Time', "CPU, with Stash's", 'Peak memory'], rows);
}
