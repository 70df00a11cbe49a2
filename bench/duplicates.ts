import { isDeepStrictEqual } from 'node:util';
import type { Backend } from '../test/support/backend.js';
import { type Data, gql } from '../test/support/gql.js';
import { seededLibrary } from './library.js';
import { atMost, atMostTimes, type Row, type Target, timesFaster } from './rows.js';
import { type Load, median, type Server, type Timed, timed, whileProbing, withServer } from './server.js';

/** A throw-away Stash, with the answers that its own search has given. */
export interface Bench {
  stash: Backend;
  scenes: number;
  searches: Map<string, Timed<number[][]>>;
}

type Criteria = { distance: number; duration_diff: number };

const RUNS = 5;
const USUAL: Criteria = { distance: 4, duration_diff: 1 };
const WIDE: Criteria = { distance: 8, duration_diff: 1 };

function inOrder(groups: readonly string[][]): number[][] {
  return groups.map((ids) => ids.map(Number).sort((a, b) => a - b)).sort(([a = 0], [b = 0]) => a - b);
}

function check(isRight: boolean, what: string): void {
  if (!isRight) throw new Error(`The benchmark's check failed: ${what}.`);
}

async function stashSearch(
  { stash, searches }: Bench,
  { distance, duration_diff }: Criteria,
): Promise<Timed<number[][]>> {
  const query = `{groups:findDuplicateScenes(distance:${distance},duration_diff:${duration_diff}){id}}`;
  const search =
    searches.get(query) ??
    (await timed(async () =>
      inOrder((await gql(stash, query)).groups.map((scenes: { id: string }[]) => scenes.map(({ id }) => id))),
    ));
  searches.set(query, search);
  return search;
}

async function besideSearch(bench: Bench, criteria: Criteria): Promise<Row['beside']> {
  return { name: "Stash's search", ms: (await stashSearch(bench, criteria)).ms };
}

async function checkGroups(bench: Bench, criteria: Criteria, server: Server, first: Data): Promise<void> {
  const groups: string[][] = [];
  for (let page = first; ; page = await server.call('find_duplicates', { cursor: page.next_cursor, limit: 100 })) {
    groups.push(...page.groups.map((group: Data) => group.scene_ids));
    if (!page.next_cursor) break;
  }
  check(first.warnings.length === 0, 'find_duplicates gives no warning');
  check(isDeepStrictEqual(inOrder(groups), (await stashSearch(bench, criteria)).result), "the groups are Stash's");
}

async function firstSearch(bench: Bench, criteria: Criteria, target: Target): Promise<Row> {
  const beside = await besideSearch(bench, criteria);
  const runs: (Load & { ms: number })[] = [];
  for (let run = 0; run < RUNS; run++) {
    await withServer(bench.stash.url, {}, async (server) => {
      const { ms, result } = await server.measure('find_duplicates', criteria);
      runs.push({ ms, ...server.load() });
      if (run === 0) await checkGroups(bench, criteria, server, result);
    });
  }
  const worst = (name: keyof Load): number | undefined => Math.max(...runs.map((run) => run[name] ?? 0)) || undefined;
  return {
    work: `\`find_duplicates\`, distance ${criteria.distance}${criteria.duration_diff < 0 ? ', any length' : ''}`,
    ours: median(runs.map(({ ms }) => ms)),
    peakMb: worst('peakMb'),
    pingMs: worst('pingMs'),
    beside,
    target,
    charted: true,
  };
}

export async function find(bench: Bench): Promise<Row[]> {
  return [await firstSearch(bench, USUAL, timesFaster(15)), await firstSearch(bench, WIDE, timesFaster(15))];
}

export async function anyLength(bench: Bench): Promise<Row[]> {
  const atDistance = (distance: number): Promise<Row> =>
    firstSearch(bench, { distance, duration_diff: -1 }, timesFaster(10));
  return [await atDistance(4), await atDistance(8)];
}

export async function exact(bench: Bench): Promise<Row[]> {
  return [await firstSearch(bench, { ...USUAL, distance: 0 }, timesFaster(1))];
}

export async function withoutSql(bench: Bench): Promise<Row[]> {
  const beside = await besideSearch(bench, USUAL);
  return withServer(bench.stash.url, { stash: { sql_reads: false } }, async (server) => {
    const first = await server.measure('find_duplicates', USUAL);
    const repeat = await server.measure('find_duplicates', USUAL);
    const both = { beside, ...server.load() };
    check(repeat.result.from_memory, 'a repeat comes from memory');
    await checkGroups(bench, USUAL, server, first.result);
    return [
      { work: '`find_duplicates`, `sql_reads` off', ours: first.ms, ...both, target: timesFaster(1), charted: true },
      { work: 'The same again, from memory', ours: repeat.ms, ...both },
    ];
  });
}

/** Any querySQL queues for Stash's one write connection, as a writer does. */
export async function writersWait({ stash }: Bench): Promise<Row[]> {
  const write = (): Promise<unknown> => gql(stash, 'mutation{querySQL(sql:"SELECT 1"){rows}}');
  const { longestMs } = await withServer(stash.url, {}, (server) =>
    whileProbing(write, 1, () => server.call('find_duplicates', USUAL)),
  );
  return [{ work: "A writer's longest wait for an SQL page", ours: longestMs, target: atMost(100) }];
}

export async function resolve(bench: Bench): Promise<Row[]> {
  const { result: groups } = await stashSearch(bench, WIDE);
  return withServer(bench.stash.url, {}, async (server) => {
    const { ms, result } = await server.measure('smart_resolve', WIDE);
    const { safe, sync, review } = result.counts;
    check(safe + sync + review === groups.length, 'smart_resolve judges every group');
    const work = `\`smart_resolve\`, ${groups.length.toLocaleString('en-US')} groups`;
    const beside = await besideSearch(bench, WIDE);
    return [{ work, ours: ms, ...server.load(), beside, target: timesFaster(2), charted: true }];
  });
}

/** Leaves the library merged, so it comes last. */
export async function apply(bench: Bench): Promise<Row[]> {
  const { stash, scenes } = bench;
  const { result: groups } = await stashSearch(bench, USUAL);
  const checkMerged = async (): Promise<void> => {
    const { findScenes } = await gql(stash, '{findScenes(filter:{per_page:0}){count}}');
    check(findScenes.count === scenes - groups.length, 'each pair is merged');
  };
  const ours = await withServer(stash.url, {}, async (server) => {
    const { plan_id } = await server.call('smart_resolve', USUAL);
    const { ms, result } = await server.measure('apply_plan', { plan_id });
    check(result.applied === groups.length, 'apply_plan applies every group');
    return { ours: ms, ...server.load() };
  });
  await checkMerged();

  await stash.reset(seededLibrary(scenes));
  const bare = await timed(async () => {
    for (const [destination, ...source] of groups) {
      const input = { destination, source, play_history: true, o_history: true };
      await gql(stash, 'mutation($input:SceneMergeInput!){sceneMerge(input:$input){id}}', { input });
    }
  });
  await checkMerged();
  const work = `\`apply_plan\`, ${groups.length.toLocaleString('en-US')} merges`;
  return [{ work, ...ours, beside: { name: 'bare merges', ms: bare.ms }, target: atMostTimes(4) }];
}
