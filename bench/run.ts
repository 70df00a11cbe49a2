// Times the built server beside a throw-away real Stash. A whole run rewrites the figures in docs/performance.md.

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { packageRoot } from '../src/common/package.js';
import { gql } from '../test/support/gql.js';
import { startRealStash } from '../test/support/real-stash.js';
import { search, start } from './browsing.js';
import { drawChart } from './chart.js';
import { compare } from './compare.js';
import { anyLength, apply, type Bench, exact, find, resolve, resolveLongIndexes, withoutSql } from './duplicates.js';
import { edits, importRows, moves } from './editing.js';
import { seededLibrary } from './library.js';
import { writeFigures } from './manual.js';
import { matcherTable } from './matcher.js';
import { missesOf, type Row, rowsTable } from './rows.js';
import { savedFilters } from './saved-filters.js';
import { stashProgram } from './stash-program.js';
import { anyOf, exportCsv, stats, validate, writersWait } from './whole-library.js';

type Case = (bench: Bench) => Promise<Row[]>;

const [LARGE, SMALL] = [100_000, 10_000];
/** The rows of the manual's table. */
const TABLE: Record<string, Case> = {
  stats,
  'any-of': anyOf,
  export: exportCsv,
  validate,
  resolve,
  'long-indexes': resolveLongIndexes,
  find,
  writers: writersWait,
  'no-sql': withoutSql,
  search,
  start,
  compare,
};
/** The others run only when named. */
const CASES: Record<string, Case> = {
  ...TABLE,
  'any-length': anyLength,
  exact,
  apply,
  edits,
  import: importRows,
  moves,
  'saved-filters': savedFilters,
};
const CHART_TITLE = 'Questions about 100,000 scenes';

const command: Command = new Command('npm run bench --')
  .addOption(new Option('--size <scenes>', 'one size of library').choices([LARGE, SMALL].map(String)))
  .addOption(new Option('--case <names...>', 'only these cases').choices([...Object.keys(CASES), 'matcher']))
  .option('--footage <folder>', 'videos from whose frames the matcher case makes hashes')
  .option('--no-media', 'leave out the benchmarks on real footage and photographs, which take an hour')
  .parse();
const options = command.opts<{ size?: string; case?: string[]; footage?: string; media: boolean }>();
const wanted = options.case ?? Object.keys(TABLE);
const cases = Object.entries(CASES).filter(([name]) => wanted.includes(name));
const STASH_BIN = cases.length > 0 ? stashProgram() : '';

async function withBench<Result>(scenes: number, use: (bench: Bench) => Promise<Result>): Promise<Result> {
  console.error(`Filling a Stash with ${scenes} scenes`);
  const stash = await startRealStash(STASH_BIN, { library: seededLibrary(scenes) });
  try {
    return await use({ stash, scenes, program: STASH_BIN, searches: new Map() });
  } finally {
    await stash.stop();
  }
}

/** Each case runs on one library right after the other, since a machine's speed drifts. */
async function measure(bench: Bench, tenth?: Bench): Promise<{ version: string; rows: Row[] }> {
  const rows: Row[] = [];
  for (const [name, run] of cases) {
    console.error(`  ${name}`);
    const [measured, small] = [await run(bench), tenth && (await run(tenth))];
    rows.push(...measured.map((row, index) => ({ ...row, atTenth: small?.[index]?.ours })));
  }
  return { rows, version: (await gql(bench.stash, '{version{version}}')).version.version };
}

const root = packageRoot();
const machine = [
  `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()}`,
  `Node ${process.version}`,
  `load average ${loadavg()[0]?.toFixed(1)} at the start`,
].join('; ');

// First, while this process has no library's worth of garbage to collect.
if (wanted.includes('matcher')) {
  const table = await matcherTable(options.footage);
  console.log(`Measured on ${machine}.\n\n${table}`);
  if (options.footage) writeFigures('performance.md', 'matcher', table);
}

if (cases.length > 0) {
  const scenes = Number(options.size ?? LARGE);
  const { version, rows } = await withBench(scenes, (bench) =>
    options.size ? measure(bench) : withBench(SMALL, (tenth) => measure(bench, tenth)),
  );
  const setting = `${scenes.toLocaleString('en-US')} scenes on Stash ${version || 'of unknown version'}`;
  const report = (withTargets: boolean): string => `${setting}; ${machine}.\n\n${rowsTable(rows, withTargets)}`;
  console.log(report(scenes === LARGE));
  if (!options.size && !options.case) {
    writeFigures('performance.md', 'bench', `![${CHART_TITLE}](performance.svg)\n\n${report(false)}`);
    writeFileSync(join(root, 'docs', 'performance.svg'), drawChart(CHART_TITLE, rows));
  }
  process.exitCode = scenes === LARGE && rows.some((row) => missesOf(row).length > 0) ? 1 : 0;
}

if (!options.size && !options.case && options.media)
  for (const script of ['bench/frames/run.ts', 'bench/comparison/run.ts', 'bench/images.ts'])
    execFileSync(process.execPath, ['--import', 'tsx', script], { cwd: root, stdio: 'inherit' });
