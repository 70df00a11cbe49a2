// A throw-away real Stash that has scanned the trial's files, and holds what their owner has entered.
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { phash } from '../../src/sandbox/fixture/phash.js';
import { type Data, gql } from '../../test/support/gql.js';
import { foldersOf } from '../../test/support/real-disk.js';
import { jobsEnded, type RealStash, startRealStash } from '../../test/support/real-stash.js';
import { made } from '../clips.js';
import { makeFiles } from './files.js';
import { COPIED, FILMS, GONE, PERFORMERS, STUDIOS, TAGS } from './films.js';

const DAY_MS = 86_400_000;
const SCENES = '{findScenes(filter:{per_page:-1}){scenes{id files{id path fingerprint(type:"phash")}}}}';

const daysAgo = (days: number, minutes = 0): string =>
  new Date(Date.now() - days * DAY_MS - minutes * 60_000).toISOString().replace(/\.\d+/, '');

async function send(stash: RealStash, mutation: string, type: string, input: object, selected = '{id}'): Promise<Data> {
  return (await gql(stash, `mutation($input:${type}!){done:${mutation}(input:$input)${selected}}`, { input })).done;
}

async function task(stash: RealStash, name: 'Scan' | 'Generate', input: object): Promise<void> {
  await send(stash, `metadata${name}`, `${name}MetadataInput`, input, '');
  await jobsEnded(stash);
}

async function scenesByPath(stash: RealStash): Promise<Map<string, Data>> {
  const { scenes } = (await gql(stash, SCENES)).findScenes;
  return new Map(
    scenes.flatMap((scene: Data) => scene.files.map(({ path }: Data) => [path.slice(stash.root.length + 1), scene])),
  );
}

/** A phash costs 25 starts of ffmpeg, so a film that has no copy gets a made-up one, and the real ones are kept. */
async function addPhashes(stash: RealStash, kept: string): Promise<void> {
  const scenes = await scenesByPath(stash);
  if (!existsSync(kept)) {
    const paths = FILMS.filter(({ title = '', copyOf }) => copyOf || COPIED.includes(title)).map(({ path }) => path);
    await task(stash, 'Generate', { phashes: true, sceneIDs: paths.map((path) => scenes.get(path).id) });
    const hashed = await scenesByPath(stash);
    const entries = paths.map((path) => [path, hashed.get(path).files[0].fingerprint]);
    writeFileSync(kept, JSON.stringify(Object.fromEntries(entries)));
  }
  const real = JSON.parse(readFileSync(kept, 'utf8'));
  for (const { path } of FILMS)
    for (const { id } of scenes.get(path).files) {
      const fingerprints = [{ type: 'phash', value: real[path] ?? phash(path) }];
      await send(stash, 'fileSetFingerprints', 'FileSetFingerprintsInput', { id, fingerprints }, '');
    }
}

async function curate(stash: RealStash): Promise<void> {
  const ids = new Map<string | undefined, string>();
  const create = async (type: string, input: { name: string } & Data): Promise<void> => {
    ids.set(input.name, (await send(stash, `${type.toLowerCase()}Create`, `${type}CreateInput`, input)).id);
  };
  const idsOf = (names: string[] = []): unknown[] => names.map((name) => ids.get(name));
  for (const [name, parent] of STUDIOS) await create('Studio', { name, parent_id: ids.get(parent) });
  for (const [name, parent] of TAGS) await create('Tag', { name, parent_ids: idsOf(parent ? [parent] : []) });
  for (const performer of PERFORMERS) await create('Performer', performer);
  for (const name of ['Coasts', 'The Far North']) await create('Group', { name });

  const scenes = await scenesByPath(stash);
  for (const [index, film] of FILMS.entries()) {
    const { title, date, rating100, organized, group, plays = [], resume = 0 } = film;
    const { id, files } = scenes.get(film.path);
    await send(stash, 'sceneUpdate', 'SceneUpdateInput', {
      ...{ id, title, date, rating100, organized },
      primary_file_id: files.find(({ path }: Data) => path.endsWith(film.path)).id,
      studio_id: ids.get(film.studio),
      performer_ids: idsOf(film.performers),
      tag_ids: idsOf(film.tags),
      groups: group && [{ group_id: ids.get(group[0]), scene_index: group[1] }],
    });
    if (plays.length > 0)
      await gql(
        stash,
        `mutation($id:ID!,$times:[Timestamp!],$resume:Float,$played:Float){sceneAddPlay(id:$id,times:$times){count}
          sceneSaveActivity(id:$id,resume_time:$resume,playDuration:$played)}`,
        { id, times: plays.map(daysAgo), resume, played: 35 * plays.length },
      );
    for (const [title, seconds, tag] of film.markers ?? []) {
      const marker = { scene_id: id, title, seconds, primary_tag_id: ids.get(tag) };
      await send(stash, 'sceneMarkerCreate', 'SceneMarkerCreateInput', marker);
    }
    const added = daysAgo(Math.max(800 - 30 * index, ...plays) + 1);
    await gql(stash, 'mutation($sql:String!,$args:[Any]){execSQL(sql:$sql,args:$args){rows_affected}}', {
      sql: 'UPDATE scenes SET created_at = ? WHERE id = ?',
      args: [added, id],
    });
  }

  const tagged = (label: string, depth = 0): object => ({
    modifier: 'INCLUDES',
    value: { items: [{ id: ids.get(label), label }], excluded: [], depth },
  });
  const filters = {
    Evenings: { rating100: { modifier: 'GREATER_THAN', value: { value: 60 } }, tags: tagged('Sea') },
    'Unwatched birds': { play_count: { modifier: 'EQUALS', value: { value: 0 } }, tags: tagged('Birds', -1) },
    Timelapses: { tags: tagged('Timelapse') },
  };
  for (const [name, object_filter] of Object.entries(filters)) {
    const find_filter = { sort: 'date', direction: 'DESC' };
    await send(stash, 'saveFilter', 'SaveFilterInput', { mode: 'SCENES', name, find_filter, object_filter });
  }
}

export async function startMessyStash(bin: string, cache: string): Promise<RealStash> {
  await made(cache, makeFiles);
  const stash = await startRealStash(bin);
  cpSync(join(cache, 'library'), stash.root, { recursive: true });
  cpSync(join(cache, 'sheets'), join(foldersOf(dirname(stash.root)).generated, 'vtt'), { recursive: true });
  await send(stash, 'configureGeneral', 'ConfigGeneralInput', { createGalleriesFromFolders: true }, '{databasePath}');
  await task(stash, 'Scan', { paths: [join(stash.root, 'films')], scanGenerateCovers: true });
  await task(stash, 'Scan', { scanGenerateCovers: false });
  await addPhashes(stash, join(cache, 'phashes.json'));
  await curate(stash);
  rmSync(join(stash.root, GONE));
  cpSync(join(cache, 'new'), stash.root, { recursive: true });
  return stash;
}
