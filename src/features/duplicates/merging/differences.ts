import type { Json } from '../../../common/json.js';
import { subtract } from '../../../common/lists.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { readLabels } from '../../../library/records.js';
import type { Scene } from '../../../library/scene.js';
import { type EntityRecord, isBlank, pickValues, relatedIds, type Values } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { HISTORY_FIELDS } from '../memory/carried-history.js';
import { markersOf, readCovers } from './markers-and-covers.js';
import { valueFields, valueIn } from './merged-values.js';

/** How one scene differs from the first: in a single value, or in the entries of a list. */
export type Difference = { field: string; scene_id: string; change: 'added' | 'removed' | 'changed' } & (
  | { before: Json; after: Json }
  | { added: Json[]; removed: Json[] }
);

function entriesLacking(list: Json[], other: Json[]): Json[] {
  const [own, others] = [list, other].map((entries) => entries.map((entry) => JSON.stringify(entry)));
  return subtract(own ?? [], others ?? []).map((text) => JSON.parse(text));
}

function changeOf(before: Json, after: Json): Difference['change'] {
  if (isBlank(before)) return 'added';
  return isBlank(after) ? 'removed' : 'changed';
}

function differenceIn(field: string, scene_id: string, before: Json, after: Json): Difference[] {
  if (Array.isArray(before) && Array.isArray(after)) {
    const [added, removed] = [entriesLacking(after, before), entriesLacking(before, after)];
    return added.length + removed.length > 0
      ? [{ field, scene_id, change: changeOf(removed, added), added, removed }]
      : [];
  }
  if (JSON.stringify(before) === JSON.stringify(after)) return [];
  return [{ field, scene_id, change: changeOf(before, after), before, after }];
}

/** Each of `others` against `first`, field by field. The order within a list does not count. */
export function differences(first: Values, others: readonly Values[]): Difference[] {
  return Object.keys(first)
    .filter((field) => field !== 'id')
    .flatMap((field) =>
      others.flatMap((other) => differenceIn(field, String(other.id), first[field] ?? null, other[field] ?? null)),
    );
}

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
    const ids = scenes.flatMap((scene) => relatedIds(valueIn(scene, field)));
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
      ...valueFields(),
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
