// Measures whether one edit costs more once the history is long, beside a throw-away real Stash.

import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageRoot } from '../src/common/package.js';
import { newId, writePrivate } from '../src/storage/folder.js';
import { parseStored, storedText } from '../src/storage/stored.js';
import { startRealStash } from '../test/support/real-stash.js';
import { check, median, Server } from './server.js';
import { stashProgram } from './stash-program.js';

const [SCENES, CHANGES, ROUNDS] = [10_000, 45, 5];
const MOST = { ratio: 1.5, peakMb: 200 };

const STASH_BIN = stashProgram();
const library = Array.from({ length: SCENES }, (_, index) => ({ title: `Film ${index}` }));
const stash = await startRealStash(STASH_BIN, { library, files: false });
const top = mkdtempSync(join(tmpdir(), 'stashapp-mcp-bench-'));

async function withServer<Result>(folder: string, use: (server: Server) => Promise<Result>): Promise<Result> {
  const program = [join(packageRoot(), 'dist', 'cli.js'), '--mode', 'full_access', '--data-dir', join(top, folder)];
  const server = new Server(stash.url, {}, program);
  try {
    await server.connect();
    return await use(server);
  } finally {
    await server.stop();
  }
}

/** In a process of its own, whose start does not count. */
function oneEdit(folder: string, director: string): Promise<{ cpuMs: number; peakMb: number }> {
  return withServer(folder, async (server) => {
    const before = server.cpuSeconds();
    const { applied } = await server.call('update_entities', { type: 'scene', ids: [1], set: { director } });
    check(applied === 1, 'the edit is made');
    return { cpuMs: Math.round(1000 * (server.cpuSeconds() - before)), peakMb: server.load().peakMb ?? 0 };
  });
}

/** Stores a change again under new ids, which takes far less time than making as many in Stash. */
function copyChange(folder: string, changeId: string, planId: string): void {
  const [state = ''] = readdirSync(join(top, folder, 'libraries')).map((name) => join(top, folder, 'libraries', name));
  const plan = parseStored('plan', readFileSync(join(state, 'plans', `${planId}.json`), 'utf8'));
  const [header = '', ...lines] = readFileSync(join(state, 'changes', changeId, 'journal.jsonl'), 'utf8').split('\n');
  for (let sequence = 2; sequence <= CHANGES; sequence++) {
    const plan_id = newId('plan');
    const change_id = plan_id.replace('plan', 'change');
    const first = storedText({ ...parseStored('journal', header), change_id, plan_id, sequence });
    writePrivate(join(state, 'plans', `${plan_id}.json`), storedText({ ...plan, id: plan_id }));
    writePrivate(join(state, 'changes', change_id, 'journal.jsonl'), [first, ...lines].join('\n'));
  }
}

try {
  const edit = { type: 'scene', filter: { id__gte: 1 }, set: { rating100: 60 } };
  const first = await withServer('long', (server) => server.call('update_entities', edit));
  check(first.applied === SCENES, 'every scene is rated');
  copyChange('long', first.change_id, first.plan_id);
  const unsummarised = await oneEdit('long', 'First');
  console.log(`Once, with no summaries, as after an upgrade: ${unsummarised.cpuMs} ms, and ${unsummarised.peakMb} MB.`);
  const { total } = await withServer('long', (server) => server.call('list_changes', {}));
  check(total === CHANGES + 1, 'the history holds every change');
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++)
    rounds.push({ none: await oneEdit(`none-${round}`, `A${round}`), long: await oneEdit('long', `B${round}`) });
  const [none, long] = [median(rounds.map((each) => each.none.cpuMs)), median(rounds.map((each) => each.long.cpuMs))];
  const peakMb = Math.max(...rounds.map((each) => each.long.peakMb));
  console.log(`One edit with no history: ${none} ms of CPU.`);
  console.log(
    `After ${CHANGES} changes of ${SCENES} items: ${long} ms (${(long / none).toFixed(2)} times), and ${peakMb} MB.`,
  );
  process.exitCode = long / none <= MOST.ratio && peakMb < MOST.peakMb ? 0 : 1;
} finally {
  await stash.stop();
  rmSync(top, { recursive: true, force: true });
}
