// Measures the comparison of films on a throw-away real Stash, and rewrites the tables in docs/comparison.md.

import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { findFfmpeg } from '../../src/cli/find-ffmpeg.js';
import { fetchClips } from '../clips.js';
import { writeFigures } from '../manual.js';
import { stashProgram } from '../stash-program.js';
import { accuracyReport } from './accuracy.js';
import { costReport } from './cost.js';
import { FILMS, type SetName } from './films.js';
import { scannedPairs } from './library.js';
import { makePairs, type Pair } from './pairs.js';

const command: Command = new Command('npm run bench:comparison --')
  .addOption(new Option('--case <name>', 'only this part').choices(['pairs', 'cost']))
  .addOption(new Option('--set <name>', 'which films').choices(['report', 'tuning']).default('report'))
  .option('--kinds <pattern>', 'only the pairs whose names match')
  .option('--ffmpeg <program>', 'the full path of the ffmpeg that the server uses', findFfmpeg())
  .option('--cache <folder>', 'where the footage is kept between runs', join(tmpdir(), 'stashapp-mcp-footage'))
  .parse();
const options = command.opts<{ case?: string; set: SetName; kinds?: string; ffmpeg: string; cache: string }>();
const STASH_BIN = stashProgram();

function publish(mark: string, text: string, isForManual: boolean): void {
  console.log(`${text}\n`);
  if (isForManual) writeFigures('comparison.md', mark, text);
}

const clipAt = fetchClips(join(options.cache, 'packages'));

if (options.case !== 'cost') {
  const pairs: Pair[] = [];
  for (const film of FILMS[options.set])
    pairs.push(...(await makePairs(options.cache, film, clipAt, new RegExp(options.kinds ?? ''))));
  console.error(`Letting Stash scan ${pairs.length} pairs`);
  const stash = await scannedPairs(STASH_BIN, pairs);
  try {
    publish('pairs', await accuracyReport(stash, pairs, options.ffmpeg), options.set === 'report' && !options.kinds);
  } finally {
    await stash.stop();
  }
}

if (options.case !== 'pairs') publish('cost', await costReport(STASH_BIN, options.cache, clipAt, options.ffmpeg), true);
