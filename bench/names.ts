// How well, and how fast, `from_path: "auto"` reads made-up file names. It runs the built server on a throw-away Stash.

import { gql } from '../test/support/gql.js';
import { startRealStash } from '../test/support/real-stash.js';
import { madeUpLibrary, madeUpNames, type NameSet, verdictOn } from './made-up-names.js';
import { formatTime, markdownTable } from './rows.js';
import { check, median, timed, withServer } from './server.js';
import { stashProgram } from './stash-program.js';

const [PERFORMERS, SCORED, PLANNED] = [8000, 500, 10_000];
const RUNS = process.argv.includes('--once') ? 1 : 3;
const [LEAST_RIGHT, MOST_WRONG, MOST_TIMES] = [0.9, 0.01, 3];
const FULL_ACCESS = { safety: { mode: 'full_access' } };
const SCENES = `{findScenes(filter:{sort:"id",direction:ASC,per_page:${SCORED}}){scenes{title date studio{name} performers{name}}}}`;

const STASH_BIN = stashProgram();
// Change the reader against the tuning set only.
const set: NameSet = process.argv.includes('--tuning') ? 'tuning' : 'held-out';
const library = madeUpLibrary(PERFORMERS);
const names = madeUpNames(library, set, PLANNED);
const scenes = names.map(({ path }) => ({ files: [{ path }] }));
const stash = await startRealStash(STASH_BIN, { library: { ...library, scenes } });

/** The first call of a new process. */
function timePlan(edit: object): Promise<number> {
  return withServer(stash.url, FULL_ACCESS, async (server) => {
    const args = { type: 'scene', filter: { id__gte: 1 }, dry_run: true, ...edit };
    // `call` rejects an answer that is only a preview, and names its status.
    const { ms, result } = await timed(() => server.call('update_entities', args).catch(String));
    check(/needs_confirmation/.test(result), 'the call makes a plan');
    return ms;
  });
}

try {
  const [auto, plain]: [number[], number[]] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    plain.push(await timePlan({ set: { title: 'Plain' } }));
    auto.push(await timePlan({ from_path: 'auto' }));
  }
  await withServer(stash.url, FULL_ACCESS, (server) =>
    server.call('update_entities', { type: 'scene', filter: { id__lte: SCORED }, from_path: 'auto' }),
  );
  const stored = (await gql(stash, SCENES)).findScenes.scenes;
  const verdicts = names.slice(0, SCORED).map(({ meaning }, index) => {
    const { title, date, studio, performers } = stored[index];
    const cast = performers.map(({ name }: { name: string }) => name);
    return verdictOn({ title, date: date ?? undefined, studio: studio?.name, performers: cast }, meaning);
  });
  const share = (wanted: string): number => verdicts.filter((verdict) => verdict === wanted).length / SCORED;
  const times = median(auto) / median(plain);
  const shares = ['right', 'incomplete', 'wrong'].map((verdict) => `${(share(verdict) * 100).toFixed(1)}%`);
  const cells = [set, ...shares, formatTime(median(auto)), formatTime(median(plain)), `${times.toFixed(1)}×`];
  console.log(markdownTable(['Names', 'Right', 'Incomplete', 'Wrong', 'Plan', 'Plain edit', 'Ratio'], [cells]));
  check(share('right') >= LEAST_RIGHT && share('wrong') < MOST_WRONG, 'the names are read well enough');
  check(times <= MOST_TIMES, `planning takes at most ${MOST_TIMES} times as long as for a plain edit`);
} finally {
  await stash.stop();
}
