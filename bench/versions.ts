// Asks two Stash programs the same questions about one library. Both are asked at once, so that a machine whose speed
// drifts slows them alike.

import { gql } from '../test/support/gql.js';
import { type RealStash, startRealStash } from '../test/support/real-stash.js';
import { FIND, RESOLVE } from './duplicates.js';
import { seededLibrary } from './library.js';
import { formatTime, markdownTable } from './rows.js';
import { type Call, check, median, WITHOUT_COMPARING, withServer } from './server.js';
import { stashProgram } from './stash-program.js';
import { ANY_OF, EXPORT, statsBy, VALIDATE } from './whole-library.js';

const { SCENES = '100000', ROUNDS = '3' } = process.env;

const MOST_TIMES = 1.5;
const PROGRAMS = [stashProgram('OLDER_STASH_BIN'), stashProgram()];
const QUESTIONS: Record<string, Call> = {
  '`library_stats` by studio': statsBy('studio'),
  '`library_stats` by tag': statsBy('tag'),
  '`library_stats` by folder': statsBy('folder'),
  '`search_library`, `any_of`': ANY_OF,
  '`export_data`, CSV': EXPORT,
  '`validate_library`': VALIDATE,
  '`find_duplicates`': FIND,
  '`smart_resolve`': RESOLVE,
};

const library = seededLibrary(Number(SCENES));
const started: RealStash[] = [];

async function startBoth(files: boolean): Promise<RealStash[]> {
  for (const program of PROGRAMS) started.push(await startRealStash(program, { library, files }));
  return started.slice(-PROGRAMS.length);
}

/** The first call of a new process. */
function timeCall({ url }: RealStash, [tool, args]: Call, other?: RealStash): Promise<number> {
  const settings = {
    ...WITHOUT_COMPARING,
    stash: { timeout_seconds: 240 },
    ...(other && { remotes: { other: { url: other.url } } }),
  };
  return withServer(url, settings, async (server) => {
    const { ms, result } = await server.measure(tool, args);
    check(!String(result.warnings).includes('SQL'), `${tool} reads by SQL`);
    return ms;
  });
}

async function printRow(work: string, call: Call, stashes: RealStash[], others: RealStash[] = []): Promise<void> {
  const rounds: number[][] = [];
  while (rounds.length < Number(ROUNDS))
    rounds.push(await Promise.all(stashes.map((stash, at) => timeCall(stash, call, others[at]))));
  const [older = 0, newer = 0] = stashes.map((_, at) => median(rounds.map((round) => round[at] ?? 0)));
  console.log(`| ${[work, formatTime(older), formatTime(newer), `${(newer / older).toFixed(2)}×`].join(' | ')} |`);
  if (newer > MOST_TIMES * older) process.exitCode = 1;
}

try {
  const stashes = await startBoth(true);
  const versions = stashes.map(async (stash) => String((await gql(stash, '{version{version}}')).version.version));
  console.log(markdownTable(['Work', ...(await Promise.all(versions)), 'Ratio'], []));
  for (const [work, call] of Object.entries(QUESTIONS)) await printRow(work, call, stashes);
  await printRow('`compare_libraries`', ['compare_libraries', { remote: 'other' }], stashes, await startBoth(false));
} finally {
  await Promise.all(started.map((stash) => stash.stop()));
}
