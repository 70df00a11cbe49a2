// Times the built server beside a throw-away real Stash. A whole run rewrites the figures in docs/performance.md.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { packageRoot } from '../src/common/package.js';
import { gql } from '../test/support/gql.js';
import { startRealStash } from '../test/support/real-stash.js';
import { search, start, wholeLibrary } from './browsing.js';
import { drawChart } from './chart.js';
import { anyLength, apply, type Bench, exact, find, resolve, withoutSql, writersWait } from './duplicates.js';
import { seededLibrary } from './library.js';
import { matcherTable } from './matcher.js';
import { missesOf, type Row, rowsTable } from './rows.js';

const LARGEST = 100_000;
const SIZES = [LARGEST, 10_000];
const CASES: Record<string, (bench: Bench) => Promise<Row[]>> = {
  find,
  'any-length': anyLength,
  exact,
  'no-sql': withoutSql,
  writers: writersWait,
  resolve,
  search,
  start,
  memory: wholeLibrary,
  apply,
};
const CHART_TITLE = 'Finding duplicates in 100,000 scenes';
const FIGURES = /(?<=<!-- bench:start -->\n)[\s\S]*(?=<!-- bench:end -->)/;

const command: Command = new Command('npm run bench --')
  .addOption(new Option('--size <scenes>', 'one size of library').choices(SIZES.map(String)))
  .addOption(new Option('--case <names...>', 'only these cases').choices(['matcher', ...Object.keys(CASES)]))
  .parse();
const options = command.opts<{ size?: string; case?: string[] }>();
const isWanted = (name: string): boolean => options.case?.includes(name) ?? true;
const cases = Object.entries(CASES).filter(([name]) => isWanted(name));
const sizes = cases.length === 0 ? [] : options.size ? [Number(options.size)] : SIZES;
const { STASH_BIN = '' } = process.env;
if (sizes.length > 0 && !STASH_BIN) command.error('Set STASH_BIN to a Stash program, 0.30 or later.');

async function measure(scenes: number): Promise<{ scenes: number; version: string; rows: Row[] }> {
  console.error(`Filling a Stash with ${scenes} scenes`);
  const stash = await startRealStash(STASH_BIN, { library: seededLibrary(scenes) });
  try {
    const bench: Bench = { stash, scenes, searches: new Map() };
    const rows: Row[] = [];
    for (const [name, run] of cases) {
      console.error(`  ${name}`);
      rows.push(...(await run(bench)));
    }
    return { scenes, rows, version: (await gql(stash, '{version{version}}')).version.version };
  } finally {
    await stash.stop();
  }
}

const root = packageRoot();
const [loadBefore = 0] = loadavg();
if (sizes.length > 0) {
  execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts'], { cwd: root, stdio: 'inherit' });
}
// First, while this process has no library's worth of garbage to collect.
const matcher = isWanted('matcher') && (options.case || !options.size) ? await matcherTable() : undefined;
const results = [];
for (const scenes of sizes) results.push(await measure(scenes));

const machine = [
  `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()}`,
  `Node ${process.version}`,
  ...results.slice(0, 1).map(({ version }) => `Stash ${version || 'of unknown version'}`),
  `load average ${loadBefore.toFixed(1)} at the start`,
];
const report = [
  `Measured on ${machine.join('; ')}.`,
  ...results.map(
    ({ scenes, rows }) => `### ${scenes.toLocaleString('en-US')} scenes\n\n${rowsTable(rows, scenes === LARGEST)}`,
  ),
  ...(matcher ? [`### The matcher alone\n\n${matcher}`] : []),
].join('\n\n');
console.log(report);

const judged = results.find(({ scenes }) => scenes === LARGEST)?.rows ?? [];
if (!options.size && !options.case) {
  const page = join(root, 'docs', 'performance.md');
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(FIGURES, () => `![${CHART_TITLE}](performance.svg)\n\n${report}\n`),
  );
  writeFileSync(join(root, 'docs', 'performance.svg'), drawChart(CHART_TITLE, judged));
}
process.exitCode = judged.some((row) => missesOf(row).length > 0) ? 1 : 0;
