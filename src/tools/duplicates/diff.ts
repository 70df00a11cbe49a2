import type { Json } from '../../common/json.js';
import { HISTORY_FIELDS } from '../../duplicates/history.js';
import { VALUE_FIELDS } from '../../duplicates/merged-values.js';
import { ENTITIES, type EntityType } from '../../library/entities.js';
import { readLabels } from '../../library/records.js';
import type { Scene } from '../../library/scene.js';
import { type EntityRecord, pickValues, relatedIds, type Values } from '../../library/values.js';
import type { ToolContext } from '../context.js';
import { markersOf, readCovers } from './reading.js';

const RELATIONS = {
  studio: 'studio',
  tags: 'tag',
  performers: 'performer',
  galleries: 'gallery',
  groups: 'group',
} as const;
const DIGEST_SHOWN = 8;

type Namer = (type: EntityType, id: Json | undefined) => Values;

async function readNames(
  { stash, signal }: ToolContext,
  scenes: readonly Scene[],
  markers: EntityRecord[],
): Promise<Namer> {
  const markerTags = markers.flatMap(({ primary_tag, tags }) => [...relatedIds(primary_tag), ...relatedIds(tags)]);
  const entries = Object.entries(RELATIONS).map(async ([field, type]): Promise<[EntityType, Map<string, string>]> => {
    const ids = scenes.flatMap((scene) => relatedIds((scene as Values)[field]));
    return [type, await readLabels(stash, type, type === 'tag' ? [...ids, ...markerTags] : ids, signal)];
  });
  const names = new Map(await Promise.all(entries));
  return (type, id) => ({ id: String(id), [ENTITIES[type].label]: names.get(type)?.get(String(id)) ?? null });
}

/** Each scene's values in the form in which people compare them: names for ids, and markers by what they say. */
export async function comparableValues(
  context: ToolContext,
  scenes: readonly Scene[],
  markers: ReadonlyMap<string, EntityRecord>,
): Promise<Values[]> {
  const [named, covers] = await Promise.all([
    readNames(context, scenes, [...markers.values()]),
    readCovers(context, scenes),
  ]);
  return scenes.map((scene) => ({
    ...pickValues(scene, [
      'id',
      ...VALUE_FIELDS,
      ...HISTORY_FIELDS,
      'play_duration',
      'interactive',
      'captions',
      'created_at',
    ]),
    studio: scene.studio && named('studio', scene.studio),
    tags: scene.tags.map((id) => named('tag', id)),
    performers: scene.performers.map((id) => named('performer', id)),
    galleries: scene.galleries.map((id) => named('gallery', id)),
    groups: scene.groups.map(({ id, scene_index }) => ({ ...named('group', id), scene_index })),
    stash_ids: scene.stash_ids.map(({ endpoint, stash_id }) => ({ endpoint, stash_id })),
    ...(scene.custom_fields && {
      custom_fields: Object.entries(scene.custom_fields).map(([key, value]) => ({ [key]: value })),
    }),
    cover: scene.cover ? `picture ${covers.get(scene.id)?.slice(0, DIGEST_SHOWN) ?? ''}`.trim() : null,
    markers: markersOf(scene, markers).map((marker) => ({
      ...pickValues(marker, ['title', 'seconds', 'end_seconds']),
      primary_tag: named('tag', marker.primary_tag),
      tags: relatedIds(marker.tags).map((id) => named('tag', id)),
    })),
  }));
}
