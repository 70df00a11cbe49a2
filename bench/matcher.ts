import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { matchFingerprints } from '../src/features/duplicates/matching/match.js';
import type { Criteria } from '../src/features/duplicates/matching/types.js';
import { blankTable, type FileTable } from '../src/library/fingerprints/table.js';
import { SCENES_PER_GROUP, seededRandom } from './library.js';
import { formatTime, markdownTable } from './rows.js';
import { median, timed } from './server.js';

const SIZES = [10_000, 100_000, 1_000_000];
const RUNS = 3;
const CROWD = 5000;

type Shape = (files: FileTable) => void;

const oneLength: Shape = ({ duration }) => void duration.fill(1800, 0, CROWD);
const oneHash: Shape = (files) => {
  oneLength(files);
  for (const half of [files.phashHigh, files.phashLow]) half.fill(0x0f0f0f0f, 0, CROWD);
};

const CASES: [label: string, distance: number, durationDiff: number, shape?: Shape][] = [
  ['Distance 4', 4, 1],
  ['Distance 8', 8, 1],
  ['Distance 4, any length', 4, -1],
  ['Distance 8, any length', 8, -1],
  ['Distance 4, 5,000 files of one length', 4, 1, oneLength],
  ['Distance 4, 5,000 files of one length and one hash', 4, 1, oneHash],
];

/** Random hashes and lengths. Every fiftieth file is 0 to 8 bits from the one before it. */
function seededTable(count: number): FileTable {
  const random = seededRandom(count);
  const files = blankTable(count);
  for (let row = 0; row < count; row++) {
    const isCopy = row % SCENES_PER_GROUP === 1;
    const flipped = (1 << (Math.floor(row / SCENES_PER_GROUP) % 9)) - 1;
    files.sceneId[row] = row + 1;
    files.fileId[row] = row + 1;
    files.hasPhash[row] = 1;
    files.phashHigh[row] = isCopy ? Number(files.phashHigh[row - 1]) ^ (flipped & 0x55) : random(2 ** 32);
    files.phashLow[row] = isCopy ? Number(files.phashLow[row - 1]) ^ (flipped & 0xaa) : random(2 ** 32);
    files.duration[row] = isCopy ? Number(files.duration[row - 1]) : 300 + random(330_000) / 100;
  }
  return files;
}

/** The matcher alone, in this process. */
export async function matcherTable(): Promise<string> {
  const work = { signal: new AbortController().signal, progress(): void {} };
  const lines: string[][] = [];
  for (const [label, distance, duration_diff, shape] of CASES) {
    const criteria: Criteria = { distance, duration_diff, match: ['phash'] };
    const cells = [label];
    let longestPause = 0;
    for (const size of SIZES) {
      const files = seededTable(size);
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
  const headings = ['Search', ...SIZES.map((size) => `${size.toLocaleString('en-US')} hashes`), 'Longest pause'];
  return markdownTable(headings, lines);
}
