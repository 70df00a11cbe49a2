import type { Version } from '../../../src/sandbox/model/entities.js';
import { type ConnectOptions, connect, type Target } from '../../support/client.js';
import type { Data } from '../../support/gql.js';
import { type Library, type SceneFixture, startStash, type TestStash } from '../../support/stash.js';

export const BOX = 'https://box.example/graphql';
export const [MONDAY, TUESDAY, FRIDAY] = ['2024-07-01T10:00:00Z', '2024-07-02T10:00:00Z', '2024-07-05T10:00:00Z'];

/** The same film in either library: scene `n` here and scene `100 + n` there, under another path. */
export function here(n: number, fields: SceneFixture = {}): SceneFixture {
  return { id: n, files: [{ path: `films/${n}.mp4`, oshash: `${n}`.padStart(16, 'f') }], ...fields };
}

export function there(n: number, fields: SceneFixture = {}): SceneFixture {
  return { id: 100 + n, files: [{ path: `nas/film ${n}.mp4`, oshash: `${n}`.padStart(16, 'f') }], ...fields };
}

export interface PairOptions extends ConnectOptions {
  mappings?: Data;
}

export async function clientFor(local: Target, nas: Target, { mappings, settings, ...options }: PairOptions = {}) {
  const client = await connect(local, {
    ...options,
    settings: { ...settings, remotes: { nas: { url: nas.url, mappings } } },
    remoteKeys: options.remoteKeys ?? { nas: nas.apiKey },
  });
  return {
    client,
    sync: (args: object = {}) => client.apply('sync_libraries', { remote: 'nas', direction: 'both', ...args }),
    compare: (args: object = {}) => client.ok('compare_libraries', { remote: 'nas', ...args }),
  };
}

export async function twoLibraries(
  libraries: { local: Library; nas: Library },
  { versions = [], ...options }: PairOptions & { versions?: Version[] } = {},
) {
  const local = await startStash({ library: libraries.local, version: versions[0] });
  const nas = await startStash({ library: libraries.nas, version: versions[1] });
  return { local, nas, ...(await clientFor(local, nas, options)) };
}

export function edit(stash: TestStash, id: number, values: object) {
  return stash.gql('mutation($i:SceneUpdateInput!){sceneUpdate(input:$i){id}}', { i: { id, ...values } });
}

export function watch(stash: TestStash, id: number, time: string, seconds: number) {
  return stash.gql(
    'mutation($id:ID!,$t:[Timestamp!],$s:Float){sceneAddPlay(id:$id,times:$t){count} sceneSaveActivity(id:$id,playDuration:$s)}',
    { id, t: [time], s: seconds },
  );
}

export async function tagId(stash: TestStash, name: string): Promise<string> {
  const { findTags } = await stash.gql('{findTags(filter:{per_page:-1}){tags{id name}}}');
  const found = findTags.tags.find((tag) => tag.name === name);
  return (
    found?.id ?? (await stash.gql('mutation($n:String!){tagCreate(input:{name:$n}){id}}', { n: name })).tagCreate.id
  );
}

export async function setTags(stash: TestStash, id: number, names: string[]) {
  const tag_ids = [];
  for (const name of names) tag_ids.push(await tagId(stash, name));
  await edit(stash, id, { tag_ids });
}

export async function tagsOf(stash: TestStash, id: number) {
  return (await stash.scene(id)).tags.map(({ name }) => name).sort();
}

export async function addMarker(stash: TestStash, id: number, title: string, seconds: number, tag: string) {
  const i = { scene_id: id, title, seconds, primary_tag_id: await tagId(stash, tag) };
  await stash.gql('mutation($i:SceneMarkerCreateInput!){sceneMarkerCreate(input:$i){id}}', { i });
}

export function removeMarker(stash: TestStash, id: string) {
  return stash.gql('mutation($id:ID!){sceneMarkerDestroy(id:$id)}', { id });
}

/** Each scene's curation by its oshash, so that two libraries compare with `toEqual`. */
export async function curation(stash: TestStash): Promise<Data> {
  const { scenes } = await stash.snapshot({ covers: false });
  return Object.fromEntries(
    Object.values(scenes).map(({ files, custom_fields: _, galleries: __, ...scene }) => [
      files[0].fingerprints.find(({ type }) => type === 'oshash').value,
      { ...scene, urls: scene.urls.toSorted() },
    ]),
  );
}

export function snapshots(...stashes: TestStash[]) {
  return Promise.all(stashes.map((stash) => stash.snapshot({ covers: false })));
}
