import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { chunks } from '../src/common/lists.js';
import { gql } from '../test/support/gql.js';
import type { Bench } from './duplicates.js';
import { seededLibrary } from './library.js';
import { atMostTimes, type Row } from './rows.js';
import { type Call, check, timed, withServer } from './server.js';

const [EDITS, MOVES] = [5000, 1000];
const MUTATIONS_PER_REQUEST = 100;
const FULL_ACCESS = { safety: { mode: 'full_access' } };
const MOVE = 'mutation($input:MoveFilesInput!){moveFiles(input:$input)}';

const idsUpTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index + 1);

/** One call that plans and applies, from a new process. */
function oneCall({ stash }: Bench, [tool, args]: Call, count: number): Promise<Omit<Row, 'work'>> {
  return withServer(stash.url, FULL_ACCESS, async (server) => {
    const { ms, result } = await server.measure(tool, args);
    check(result.applied === count, `${tool} applies every item`);
    return { ours: ms, ...server.load() };
  });
}

async function bareUpdates({ stash }: Bench, inputs: readonly object[]): Promise<void> {
  for (const batch of chunks(inputs, MUTATIONS_PER_REQUEST)) {
    const variables = batch.map((_, index) => `$i${index}:SceneUpdateInput!`);
    const fields = batch.map((_, index) => `m${index}:sceneUpdate(input:$i${index}){id}`);
    const values = Object.fromEntries(batch.map((input, index) => [`i${index}`, input]));
    await gql(stash, `mutation(${variables}){${fields.join(' ')}}`, values);
  }
}

/** `call` must set each scene's code to "ours" and its director. The bare mutations then write other values. */
async function againstUpdates(bench: Bench, work: string, call: Call): Promise<Row[]> {
  const ours = await oneCall(bench, call, EDITS);
  const found = await gql(bench.stash, '{findScenes(scene_filter:{code:{value:"ours",modifier:EQUALS}}){count}}');
  check(found.findScenes.count === EDITS, 'Stash holds every edit');
  const inputs = idsUpTo(EDITS).map((id) => ({ id, code: 'bare', director: `Bare ${id}` }));
  const bare = await timed(() => bareUpdates(bench, inputs));
  return [{ work, ...ours, beside: { name: 'bare, batched', ms: bare.ms }, target: atMostTimes(3) }];
}

export function edits(bench: Bench): Promise<Row[]> {
  const args = { type: 'scene', filter: { id__lte: EDITS }, set: { code: 'ours', director: 'Ann' } };
  return againstUpdates(bench, '`update_entities`, 5,000 scenes', ['update_entities', args]);
}

export function importRows(bench: Bench): Promise<Row[]> {
  const content = ['id,code,director', ...idsUpTo(EDITS).map((id) => `${id},ours,Director ${id}`)].join('\n');
  return againstUpdates(bench, '`import_data`, 5,000 rows', ['import_data', { content }]);
}

export async function moves(bench: Bench): Promise<Row[]> {
  const { stash, scenes } = bench;
  const query = `{findScenes(filter:{sort:"id",direction:ASC,per_page:${MOVES}}){scenes{files{id path}}}}`;
  const readFiles = async (): Promise<{ id: string; path: string }[]> =>
    (await gql(stash, query)).findScenes.scenes.map(({ files }: { files: object[] }) => files[0]);
  // Most files of the seeded library are not on the disk.
  for (const { path } of await readFiles()) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, '', { flag: 'a' });
  }
  const args = { filter: { id__lte: MOVES }, template: '{studio}/{year}/{title}' };
  const ours = await oneCall(bench, ['move_files', args], MOVES);
  const moved = await readFiles();
  check(
    moved.every(({ path }) => /studios \d+.\d{4}$/.test(dirname(path))),
    'every file is in its new folder',
  );
  const bare = await timed(async () => {
    for (const { id, path } of moved) {
      const destination_folder = dirname(path).replace(stash.root, join(stash.root, 'bare'));
      await gql(stash, MOVE, { input: { ids: [id], destination_folder, destination_basename: basename(path) } });
    }
  });
  await stash.reset(seededLibrary(scenes));
  return [
    { work: '`move_files`, 1,000 scenes', ...ours, beside: { name: 'bare', ms: bare.ms }, target: atMostTimes(3) },
  ];
}
