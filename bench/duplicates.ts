import { isDeepStrictEqual } from 'node:util';
import type { Backend } from '../test/support/backend.js';
import { type Data, gql } from '../test/support/gql.js';
import { mp4File, seededLibrary } from './library.js';
import { atMostTimes, type Row, type Target, timesFaster } from './rows.js';
import {
  type Call,
  check,
  firstCalls,
  median,
  type Server,
  type Timed,
  timed,
  WITHOUT_COMPARING,
  withServer,
} from './server.js';

/** A throw-away Stash, with the answers that its own search has given. */
export interface Bench {
  stash: Backend;
  scenes: number;
  /** The Stash program, for a case that needs a second one. */
  program: string;
  searches: Map<string, Timed<number[][]>>;
}

type Criteria = { distance: number; duration_diff: number };

const USUAL: Criteria = { distance: 4, duration_diff: 1 };
const WIDE: Criteria = { distance: 8, duration_diff: 1 };
/** Past the first bytes that are asked for, as a real film's index is. */
const LONG_INDEX_BYTES = 32_768;

export const FIND: Call = ['find_duplicates', USUAL];
export const RESOLVE: Call = ['smart_resolve', WIDE];

function inOrder(groups: readonly string[][]): number[][] {
  return groups.map((ids) => ids.map(Number).sort((a, b) => a - b)).sort(([a = 0], [b = 0]) => a - b);
}

function timeSearch({ stash }: Bench, { distance, duration_diff }: Criteria): Promise<Timed<number[][]>> {
  const query = `{groups:findDuplicateScenes(distance:${distance},duration_diff:${duration_diff}){id}}`;
  return timed(async () =>
    inOrder((await gql(stash, query)).groups.map((scenes: { id: string }[]) => scenes.map(({ id }) => id))),
  );
}

async function stashSearch(bench: Bench, criteria: Criteria): Promise<Timed<number[][]>> {
  const key = JSON.stringify(criteria);
  const search = bench.searches.get(key) ?? (await timeSearch(bench, criteria));
  bench.searches.set(key, search);
  return search;
}

async function besideSearch(bench: Bench, criteria: Criteria): Promise<Row['beside']> {
  return { name: 'search', ms: (await stashSearch(bench, criteria)).ms };
}

async function checkGroups(bench: Bench, criteria: Criteria, server: Server, first: Data): Promise<void> {
  const groups: string[][] = [];
  for (let page = first; ; page = await server.call('find_duplicates', { cursor: page.next_cursor, limit: 100 })) {
    groups.push(...page.groups.map((group: Data) => group.scene_ids));
    if (!page.next_cursor) break;
  }
  check(isDeepStrictEqual(inOrder(groups), (await stashSearch(bench, criteria)).result), "the groups are Stash's");
}

async function firstSearch(bench: Bench, criteria: Criteria, target: Target): Promise<Row> {
  const beside = await besideSearch(bench, criteria);
  const ours = await firstCalls(bench.stash.url, ['find_duplicates', criteria], (result, server) =>
    checkGroups(bench, criteria, server, result),
  );
  const work = `\`find_duplicates\`, distance ${criteria.distance}${criteria.duration_diff < 0 ? ', any length' : ''}`;
  return { work, ...ours, beside, target };
}

export async function find(bench: Bench): Promise<Row[]> {
  return [await firstSearch(bench, USUAL, timesFaster(25, 50))];
}

export async function anyLength(bench: Bench): Promise<Row[]> {
  return [await firstSearch(bench, { distance: 8, duration_diff: -1 }, timesFaster(10))];
}

export async function exact(bench: Bench): Promise<Row[]> {
  return [await firstSearch(bench, { ...USUAL, distance: 0 }, timesFaster(1))];
}

export async function withoutSql(bench: Bench): Promise<Row[]> {
  const beside = await besideSearch(bench, USUAL);
  return withServer(bench.stash.url, { stash: { sql_reads: false } }, async (server) => {
    const first = await server.measure('find_duplicates', USUAL);
    const row = { work: '`find_duplicates`, no SQL', ours: first.ms, beside, ...server.load(), target: timesFaster(1) };
    await checkGroups(bench, USUAL, server, first.result);
    return [row];
  });
}

/** The ratio is close to its target, so Stash's search is timed before each call, and not just once. */
async function timeResolve(bench: Bench): Promise<Row> {
  const { result: groups, ms } = await timeSearch(bench, WIDE);
  const searchTimes = [ms];
  const checkAnswer = ({ counts, groups: shown }: Data): void => {
    check(counts.safe + counts.sync + counts.review === groups.length, 'smart_resolve judges every group');
    check(
      shown.every(({ checked }: Data) => checked.includes('container')),
      'the containers are checked',
    );
  };
  const searchAgain = async (): Promise<number> => searchTimes.push((await timeSearch(bench, WIDE)).ms);
  const ours = await firstCalls(bench.stash.url, RESOLVE, checkAnswer, searchAgain);
  const work = `\`smart_resolve\`, ${groups.length.toLocaleString('en-US')} groups`;
  return { work, ...ours, beside: { name: 'search', ms: median(searchTimes) } };
}

export async function resolve(bench: Bench): Promise<Row[]> {
  return [{ ...(await timeResolve(bench)), target: timesFaster(4, 10) }];
}

/** Each file then takes a second request. */
export async function resolveLongIndexes(bench: Bench): Promise<Row[]> {
  const onDisk = seededLibrary(bench.scenes).flatMap(({ files = [] }) => files.filter(({ bytes }) => bytes));
  const writeFiles = (indexBytes?: number): void => {
    for (const { path, size = 0 } of onDisk) bench.stash.disk.overwrite(path, mp4File(size, indexBytes));
  };
  writeFiles(LONG_INDEX_BYTES);
  const row = await timeResolve(bench);
  writeFiles();
  return [{ ...row, work: 'The same, with long MP4 indexes' }];
}

/** Leaves the library merged, so it comes last. */
export async function apply(bench: Bench): Promise<Row[]> {
  const { stash, scenes } = bench;
  const { result: groups } = await stashSearch(bench, USUAL);
  const checkMerged = async (): Promise<void> => {
    const { findScenes } = await gql(stash, '{findScenes(filter:{per_page:0}){count}}');
    check(findScenes.count === scenes - groups.length, 'each pair is merged');
  };
  const ours = await withServer(stash.url, WITHOUT_COMPARING, async (server) => {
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
  return [{ work, ...ours, beside: { name: 'bare', ms: bare.ms }, target: atMostTimes(4) }];
}
