import { isDeepStrictEqual } from 'node:util';
import { unique } from '../../common/lists.js';
import type { StashClient } from '../../stash/client.js';
import type { Operation } from '../../stash/operation.js';
import { ENTITIES } from '../entities.js';
import { keysOf, type OwnerRow, ownerSelection, ownersAfter, tableOf } from './graphql.js';
import {
  type FileOwner,
  type FileTable,
  type Fingerprints,
  type KeyKind,
  phashAt,
  rowsOfOwner,
  type SceneKey,
} from './table.js';

const PLACES = 12;
const SCENES_PAST_THE_END = 5;

/** Scenes from all over the table, with a phash where one is near, and their neighbours, which it may have missed. */
function sampleIds({ length, ownerId, hasPhash }: FileTable): number[] {
  const places = Array.from({ length: length > 0 ? PLACES : 0 }, (_, place) => {
    const row = Math.floor((place * length) / PLACES);
    return ownerId[Math.max(hasPhash.indexOf(1, row), row)] ?? 0;
  });
  return unique([1, ...places.flatMap((id) => [id, id + 1])]);
}

/** What is known of these scenes, in a form that does not depend on how it was read. */
function factsOf({ files, keys }: Fingerprints, ids: readonly number[]): string[] {
  const { ownerId, fileId, size, duration, oshash, md5 } = files;
  const wanted = new Set(ids);
  const ofFile = (row: number): unknown[] => [
    ...[ownerId, fileId, size, duration, oshash, md5].map((column) => column[row]),
    phashAt(files, row),
  ];
  const ofKey = (key: SceneKey): unknown[] => [key.kind, key.sceneId, key.primaryFileId, key.value];
  const facts = [
    ...ids.flatMap((id) => rowsOfOwner(files, id)).map(ofFile),
    ...keys.filter((key) => wanted.has(key.sceneId)).map(ofKey),
  ];
  return facts.map((fact) => JSON.stringify(fact)).sort();
}

/** Whether Stash's public API says of a few scenes just what the SQL read says. */
export async function agreesWithSample(
  stash: StashClient,
  type: FileOwner,
  read: Fingerprints,
  kinds: readonly KeyKind[],
  signal: AbortSignal,
): Promise<boolean> {
  const ids = sampleIds(read.files);
  const selection = ownerSelection(type, kinds);
  const { graphql } = ENTITIES[type];
  const find = (id: number): Operation<OwnerRow | null> => ({
    field: `find${graphql}`,
    args: { id: ['ID!', String(id)] },
    selection,
    on: graphql,
  });
  const pastTheEnd = ownersAfter(type, read.files.ownerId.at(-1) ?? 0, SCENES_PAST_THE_END, kinds);
  const [end, ...found] = await stash.queryTogether([pastTheEnd, ...ids.map(find)], signal);
  const byId = new Map(
    [...found, ...(end[`${type}s`] ?? [])].flatMap((scene) => (scene ? [[Number(scene.id), scene]] : [])),
  );
  const scenes = [...byId].sort(([a], [b]) => a - b).map(([, scene]) => scene);
  const compared = unique([...ids, ...byId.keys()]);
  const sample = { files: tableOf(scenes), keys: scenes.flatMap(keysOf) };
  return isDeepStrictEqual(factsOf(read, compared), factsOf(sample, compared));
}
