// Questions that need every scene, beside reading every scene through Stash's own pages.
import { isDeepStrictEqual } from 'node:util';
import { groupBy, sum } from '../src/common/lists.js';
import { type Data, gql } from '../test/support/gql.js';
import { type Bench, FIND, RESOLVE } from './duplicates.js';
import { atMost, type Row, type Target, timesFaster } from './rows.js';
import { type Call, check, firstCalls, timed, WITHOUT_COMPARING, whileProbing, withServer } from './server.js';

interface Scene {
  id: string;
  date: string | null;
  studio: { id: string };
  files: { path: string; size: number; width: number; height: number }[];
}

const PAGE = `query($after:Int!){findScenes(
  scene_filter:{id:{value:$after,modifier:GREATER_THAN}} filter:{sort:"id",direction:ASC,per_page:1000}
){scenes{id title date rating100 studio{id name} files{path size duration width height}}}}`;
const LARGE_FILE = 2.9e9;
const WRITE_EVERY_MS = 2;

export const statsBy = (group_by: string): Call => ['library_stats', { group_by, sort: 'size' }];
export const ANY_OF: Call = [
  'search_library',
  { filter: { any_of: [{ size__gt: LARGE_FILE }, { resolution__lt: 1080 }] } },
];
export const EXPORT: Call = [
  'export_data',
  { format: 'csv', fields: ['title', 'date', 'rating100', 'studio', 'files'] },
];
export const VALIDATE: Call = ['validate_library', {}];

async function readPages({ stash }: Bench): Promise<Scene[]> {
  const scenes: Scene[] = [];
  for (;;) {
    const { findScenes } = await gql(stash, PAGE, { after: Number(scenes.at(-1)?.id ?? 0) });
    if (findScenes.scenes.length === 0) return scenes;
    scenes.push(...findScenes.scenes);
  }
}

/** `isRight` holds our answer against the scenes of those pages. */
async function besidePages(
  bench: Bench,
  { work, call, target }: { work: string; call: Call; target: Target },
  isRight: (result: Data, scenes: Scene[]) => boolean,
): Promise<Row> {
  const pages = await timed(() => readPages(bench));
  const ours = await firstCalls(bench.stash.url, call, (result) =>
    check(isRight(result, pages.result), `${work} agrees with the pages`),
  );
  return { work, ...ours, beside: { name: 'pages', ms: pages.ms }, target };
}

function sizeOf(scenes: readonly Scene[]): number {
  return sum(scenes.flatMap(({ files }) => files.map(({ size }) => size)));
}

export async function stats(bench: Bench): Promise<Row[]> {
  const keys: Record<string, ((scene: Scene) => unknown) | undefined> = {
    studio: ({ studio }) => studio.id,
    tag: undefined,
    folder: ({ files }) => files[0]?.path.replace(/[^/]*$/, ''),
  };
  const rows: Row[] = [];
  for (const [name, keyOf] of Object.entries(keys)) {
    const isRight = ({ totals, rows: [largest] }: Data, scenes: Scene[]): boolean =>
      isDeepStrictEqual([totals.count, totals.size], [scenes.length, sizeOf(scenes)]) &&
      (!keyOf || largest.size === Math.max(...[...groupBy(scenes, keyOf).values()].map(sizeOf)));
    const row = { work: `\`library_stats\` by ${name}`, call: statsBy(name), target: timesFaster(8, 20) };
    rows.push(await besidePages(bench, row, isRight));
  }
  return rows;
}

export async function anyOf(bench: Bench): Promise<Row[]> {
  const matches = ({ files }: Scene): boolean =>
    files.some(({ size, width, height }) => size > LARGE_FILE || Math.min(width, height) < 1080);
  const row = { work: '`search_library`, `any_of`', call: ANY_OF, target: timesFaster(8, 20) };
  return [await besidePages(bench, row, ({ total }, scenes) => total === scenes.filter(matches).length)];
}

export async function exportCsv(bench: Bench): Promise<Row[]> {
  const row = { work: '`export_data`, CSV', call: EXPORT, target: timesFaster(4, 10) };
  return [await besidePages(bench, row, ({ rows }, scenes) => rows === scenes.length)];
}

export async function validate(bench: Bench): Promise<Row[]> {
  const row = { work: '`validate_library`', call: VALIDATE, target: timesFaster(6, 15) };
  const isRight = ({ summary }: Data, scenes: Scene[]): boolean =>
    summary.some(({ check, count }: Data) => check === 'missing_cover' && count === scenes.length);
  return [await besidePages(bench, row, isRight)];
}

/** Any querySQL queues for Stash's one write connection, as a writer does. */
export async function writersWait({ stash }: Bench): Promise<Row[]> {
  const write = (): Promise<unknown> => gql(stash, 'mutation{querySQL(sql:"SELECT 1"){rows}}');
  const { longestMs } = await withServer(stash.url, WITHOUT_COMPARING, (server) =>
    whileProbing(write, WRITE_EVERY_MS, async () => {
      for (const call of [statsBy('tag'), ANY_OF, EXPORT, VALIDATE, RESOLVE, FIND]) await server.call(...call);
    }),
  );
  return [{ work: "A writer's longest wait", ours: longestMs, target: atMost(100) }];
}
