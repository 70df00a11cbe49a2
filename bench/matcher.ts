import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { matchFingerprints } from '../src/features/duplicates/matching/match.js';
import type { Criteria } from '../src/features/duplicates/matching/types.js';
import { blankTable, type FileTable } from '../src/library/fingerprints/table.js';
import { hashesFromFrames } from './frame-hashes.js';
import { SCENES_PER_GROUP, seededRandom } from './library.js';
import { formatTime, markdownTable } from './rows.js';
import { median, timed } from './server.js';

const SIZES = [100_000, 1_000_000];
const FROM_FRAMES = 100_000;
const RUNS = 3;
const CROWD = 5000;

type Shape = (files: FileTable) => void;

const oneHash: Shape = (files) => {
  files.duration.fill(1800, 0, CROWD);
  for (const half of [files.phashHigh, files.phashLow]) half.fill(0x0f0f0f0f, 0, CROWD);
};

const CASES: [label: string, distance: number, durationDiff: number, shape?: Shape][] = [
  ['Distance 4', 4, 1],
  ['Distance 8', 8, 1],
  ['Distance 4, any length', 4, -1],
  ['Distance 8, any length', 8, -1],
  ['Distance 4, 5,000 files alike', 4, 1, oneHash],
];

/** Random lengths, and random hashes unless some are given. Every fiftieth file is 0 to 8 bits from the one before it. */
function seededTable(count: number, hashes?: Int32Array): FileTable {
  const random = seededRandom(count);
  const files = blankTable(count);
  for (let row = 0; row < count; row++) {
    const isCopy = row % SCENES_PER_GROUP === 1;
    const flipped = (1 << (Math.floor(row / SCENES_PER_GROUP) % 9)) - 1;
    files.ownerId[row] = row + 1;
    files.fileId[row] = row + 1;
    files.hasPhash[row] = 1;
    files.phashHigh[row] = isCopy
      ? Number(files.phashHigh[row - 1]) ^ (flipped & 0x55)
      : (hashes?.[2 * row] ?? random(2 ** 32));
    files.phashLow[row] = isCopy
      ? Number(files.phashLow[row - 1]) ^ (flipped & 0xaa)
      : (hashes?.[2 * row + 1] ?? random(2 ** 32));
    files.duration[row] = isCopy ? Number(files.duration[row - 1]) : 300 + random(330_000) / 100;
  }
  return files;
}

/** The matcher alone, in this process. */
export async function matcherTable(footage?: string): Promise<string> {
  const columns: [heading: string, size: number, hashes?: Int32Array][] = SIZES.map((size) => [
    `${size.toLocaleString('en-US')} random`,
    size,
  ]);
  if (footage)
    columns.push([
      `${FROM_FRAMES.toLocaleString('en-US')} from frames`,
      FROM_FRAMES,
      hashesFromFrames(footage, FROM_FRAMES),
    ]);
  const work = { signal: new AbortController().signal, progress(): void {} };
  const lines: string[][] = [];
  for (const [label, distance, duration_diff, shape] of CASES) {
    const criteria: Criteria = { distance, duration_diff, match: ['phash'] };
    const cells = [label];
    let longestPause = 0;
    for (const [, size, hashes] of columns) {
      const files = seededTable(size, hashes);
      shape?.(files);
      const pauses = monitorEventLoopDelay({ resolution: 1 });
      pauses.enable();
      await sleep(5);
      const times: number[] = [];
      for (let run = 0; run < RUNS; run++) {
        const { ms, result } = await timed(() => matchFingerprints({ files, keys: [] }, criteria, [], work));
        if (result.groups.length === 0) throw new Error('The matcher found nothing.');
        times.push(ms);
        await sleep(5);
      }
      pauses.disable();
      longestPause = Math.max(longestPause, pauses.max / 1e6);
      cells.push(formatTime(median(times)));
    }
    lines.push([...cells, formatTime(longestPause)]);
  }
  const headings = ['Search', ...columns.map(([heading]) => heading), 'Longest pause'];
  return markdownTable(headings, lines);
}
