// Measures the search and the resolve of images on a throw-away real Stash, and prints the tables of docs/images.md.

import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { accuracyReport } from './images-accuracy.js';
import { firstReadReport, scaleReport } from './images-speed.js';
import type { SetName } from './photographs.js';
import { stashProgram } from './stash-program.js';

const command: Command = new Command('npm run bench:images --')
  .addOption(new Option('--case <name>', 'only this part').choices(['copies', 'first-read', 'scale']))
  .addOption(new Option('--set <name>', 'which photographs').choices(['report', 'tuning']).default('report'))
  .option('--cache <folder>', 'where the photographs are kept between runs', join(tmpdir(), 'stashapp-mcp-photographs'))
  .parse();
const options = command.opts<{ case?: string; set: SetName; cache: string }>();
const STASH_BIN = stashProgram();

const CASES = {
  copies: (): Promise<string> => accuracyReport(STASH_BIN, options.cache, options.set),
  'first-read': (): Promise<string> => firstReadReport(STASH_BIN, options.cache),
  scale: (): Promise<string> => scaleReport(STASH_BIN, options.cache),
};
for (const [name, report] of Object.entries(CASES))
  if (name === (options.case ?? name)) console.log(`${await report()}\n`);
