import { objectsIn, textsIn } from '../../../common/json.js';
import { type BulkOptions, readMany, readNeeded } from '../../../library/bulk.js';
import { stateFields } from '../../../library/entities.js';
import { findIds, findRecords } from '../../../library/search.js';
import type { EntityRecord } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';
import { cardOf, type SceneCard } from './scenes.js';

// What scenes.ts reads, by SQL where that is allowed. A comparison reads so, since it writes nothing and stores no base.

const CARD_FIELDS = ['title', 'stash_ids', 'created_at', 'updated_at', 'files'] as const;
const CARD_FACTS = ['path', 'duration', 'oshash', 'md5', 'phash'];

export async function readCardsInBulk(
  stash: StashClient,
  reading: BulkOptions,
  onPage: (count: number) => void,
): Promise<SceneCard[]> {
  const options = { ...reading, hidden: new Set<string>() };
  const bare = new Set(await findIds(stash, 'scene', { cover: false }, options));
  const cards: SceneCard[] = [];
  for await (const scenes of findRecords(stash, 'scene', {}, CARD_FIELDS, { ...options, fileFacts: CARD_FACTS })) {
    for (const scene of scenes) cards.push(cardOf(scene, !bare.has(scene.id)));
    onPage(scenes.length);
  }
  return cards;
}

type SceneName = { id: string; title: string | null; path: string | null };

/** What a person knows these scenes by, in the order given. A scene that has gone meanwhile has only its id. */
export async function readSceneNames(
  stash: StashClient,
  cards: readonly SceneCard[],
  reading: BulkOptions,
): Promise<SceneName[]> {
  const ids = cards.map(({ id }) => id);
  const scenes = await readNeeded(stash, 'scene', ids, { fields: ['title', 'files'], fileFacts: ['path'] }, reading);
  return ids.map((id) => {
    const scene = scenes.get(id);
    return { id, title: scene?.title?.toString() ?? null, path: objectsIn(scene?.files)[0]?.path?.toString() ?? null };
  });
}

/** In the order asked, with null for one that is gone. `markers` holds whole records. */
export async function readScenesInBulk(
  stash: StashClient,
  ids: readonly string[],
  fields: readonly string[],
  reading: BulkOptions,
): Promise<(EntityRecord | null)[]> {
  const scenes = await readMany(stash, 'scene', ids, fields, reading);
  const markerIds = [...scenes.values()].flatMap(({ markers }) => textsIn(markers));
  const markers = await readMany(stash, 'marker', markerIds, stateFields('marker'), reading);
  for (const scene of scenes.values()) scene.markers = textsIn(scene.markers).flatMap((id) => markers.get(id) ?? []);
  return ids.map((id) => scenes.get(id) ?? null);
}
