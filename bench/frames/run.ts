// Measures the comparison of frames on a throw-away real Stash, and rewrites the tables in docs/frames.md.

import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { Command, Option } from 'commander';
import { findIn } from '../../src/features/duplicates/ffmpeg/programs.js';
import { writeFigures } from '../manual.js';
import { stashProgram } from '../stash-program.js';
import { accuracyReport } from './accuracy.js';
import { makeVideos } from './files.js';
import type { SetName } from './footage.js';
import { scaleReport } from './scale.js';
import { scannedStash } from './stash.js';

const command: Command = new Command('npm run bench:frames --')
  .addOption(new Option('--case <name>', 'only this part').choices(['footage', 'scale']))
  .addOption(new Option('--set <name>', 'which films').choices(['report', 'tuning']).default('report'))
  .option('--phashes', "add Stash's own search, for which it hashes every file", false)
  .option(
    '--ffmpeg <path>',
    'for the server, which starts it thousands of times',
    findIn(process.env.PATH?.split(delimiter) ?? [], 'ffmpeg'),
  )
  .option('--size <signatures>', 'fewer than 100,000')
  .option('--release <folder>', 'a built checkout of 0.2.0, to search the signatures too')
  .option(
    '--cache <folder>',
    'where the footage and the signatures are kept between runs',
    join(tmpdir(), 'stashapp-mcp-footage'),
  )
  .parse();
type Options = {
  case?: string;
  set: SetName;
  size?: string;
  release?: string;
  cache: string;
  ffmpeg: string;
  phashes: boolean;
};
const options = command.opts<Options>();
const STASH_BIN = stashProgram();

function publish(mark: string, table: string, isForManual: boolean): void {
  console.log(`${table}\n`);
  if (isForManual) writeFigures('frames.md', mark, table);
}

if (options.case !== 'scale') {
  console.error('Making films and their copies');
  const videos = makeVideos(options.cache, options.set);
  console.error(`Letting Stash scan ${videos.length} files`);
  const { stash, sceneIds } = await scannedStash(STASH_BIN, join(options.cache, options.set), options.phashes);
  const scanned = videos.map((video) => ({ ...video, id: sceneIds.get(video.name) ?? '' }));
  try {
    const tables = await accuracyReport(stash, scanned, options.ffmpeg, options.phashes);
    for (const [mark, table] of Object.entries(tables)) publish(mark, table, options.set === 'report');
  } finally {
    await stash.stop();
  }
}

if (options.case !== 'footage') {
  const size = Number(options.size ?? 100_000);
  console.error(`Searching ${size} signatures`);
  publish('scale', await scaleReport(STASH_BIN, options.cache, size, options.release), !options.size);
}
