import { type Json, type JsonObject, mapStrings, objectIn } from '../../../common/json.js';
import { groupBy } from '../../../common/lists.js';
import { clip } from '../../../common/text.js';
import { ENTITIES, fieldOf } from '../../../library/entities.js';
import { entryId } from '../../../library/values.js';
import { fitting } from '../../../toolkit/paging.js';
import { type Named, RELATED_TYPES, type RelatedType, relatedType } from '../matching/entities.js';
import type { Match } from '../matching/rounds.js';
import { differing, type Entry, MARKER_FIELDS, toMillis, wholeValue } from '../merging/entries.js';
import type { Conflict } from '../merging/merge.js';
import type { SceneCard } from '../reading/scenes.js';
import { both, required, SIDES, type Side } from '../sides.js';
import type { ScenePair, Survey } from '../survey.js';

const LONGEST_TEXT = 200;
const LIST_BYTES = 500;
const MOST_RIVALS = 20;

/** Names travel under the scene's field for them, which is what `privacy.hide_fields` knows. */
export const FIELD_OF: Record<RelatedType, string> = {
  tag: 'tags',
  performer: 'performers',
  studio: 'studio',
  group: 'groups',
  gallery: 'galleries',
};

export const brief = <Value extends Json>(value: Value): Value => mapStrings(value, (text) => clip(text, LONGEST_TEXT));

export function showEntity(type: RelatedType, { id, label }: Named): JsonObject {
  return brief({ id, [ENTITIES[type].label]: label });
}

function showValue(survey: Survey, side: Side, type: 'scene' | 'marker', field: string, value: Json): Json {
  const { target, kind } = fieldOf(type, field);
  if (Array.isArray(value)) return value.map((each) => showValue(survey, side, type, field, each));
  const parts = objectIn(value);
  if (kind === 'stash_ids') return { endpoint: parts.endpoint ?? null, stash_id: parts.stash_id ?? null };
  if (target === undefined) return value;
  if (target === 'marker') {
    const shown = [...MARKER_FIELDS, ...survey.markerFields].map((name) => [
      name,
      showValue(survey, side, target, name, parts[name] ?? null),
    ]);
    return Object.fromEntries(shown);
  }
  const entity = required(survey.links[relatedType(target)].byKey.get(entryId(value))?.[side]);
  return { ...(kind === 'links' && parts), ...showEntity(relatedType(target), entity) };
}

function showEntry(survey: Survey, side: Side, { field, value }: Entry): Json {
  return brief(showValue(survey, side, 'scene', field, value));
}

function showPair({ local, remote }: ScenePair): JsonObject {
  return {
    local_id: local.card.id,
    remote_id: remote.card.id,
    title: brief(local.record.title ?? remote.record.title ?? null),
  };
}

/** Of a list, each side shows only the entries that the other lacks or has otherwise. */
function fieldDifference(survey: Survey, pair: ScenePair, field: string, tokens: string[]): JsonObject {
  const all = both((side) => tokens.flatMap((token) => pair[side].entries.get(token) ?? []));
  const values = both((side) => all[side].map((entry) => showEntry(survey, side, entry)));
  const shown = both((side) => fitting(values[side], LIST_BYTES));
  const more = SIDES.reduce((count, side) => count + all[side].length - shown[side].length, 0);
  return { field, ...both((side) => wholeValue(field, shown[side])), ...(more > 0 && { more }) };
}

/** Undefined for two scenes that are alike. */
export function changedRow(survey: Survey, pair: ScenePair): JsonObject | undefined {
  const { local, remote } = pair;
  const fieldOfToken = (token: string): string =>
    String((local.entries.get(token) ?? remote.entries.get(token))?.field);
  const fields = [...groupBy(differing(local.entries, remote.entries), fieldOfToken)].map(([field, tokens]) =>
    fieldDifference(survey, pair, field, tokens),
  );
  if (toMillis(local.played) !== toMillis(remote.played))
    fields.push({ field: 'play_duration', ...both((side) => pair[side].played) });
  if (local.card.cover !== remote.card.cover) fields.push({ field: 'cover', ...both((side) => pair[side].card.cover) });
  return fields.length > 0 ? { ...showPair(pair), matched_by: pair.by, fields } : undefined;
}

/** The same for as long as the conflict lasts. */
export function conflictKey(pair: ScenePair, { field, token }: Conflict): string {
  const holdsMany = typeof wholeValue(field, []) === 'object' && wholeValue(field, []) !== null;
  return [pair.local.card.id, field, ...(holdsMany ? [token] : [])].join(':');
}

export function conflictRow(survey: Survey, pair: ScenePair, conflict: Conflict): JsonObject {
  const values = both((side) => (conflict[side] ? showEntry(survey, side, conflict[side]) : null));
  return { key: conflictKey(pair, conflict), ...showPair(pair), field: conflict.field, ...values };
}

export function ambiguousSceneRow(group: Match<SceneCard[]>): JsonObject {
  const ids = both((side) => group[side].slice(0, MOST_RIVALS).map(({ id }) => id));
  return { type: 'scene', matched_by: group.by, local_ids: ids.local, remote_ids: ids.remote };
}

/** Galleries often share a title and seldom have a scene, so one is named only when a sync has to leave it out. */
export function ambiguousEntityRows({ links }: Survey): JsonObject[] {
  return RELATED_TYPES.filter((type) => type !== 'gallery').flatMap((type) =>
    links[type].ambiguous.map((group) => {
      const rivals = both((side) => group[side].slice(0, MOST_RIVALS));
      const ids = both((side) => rivals[side].map(({ id }) => id));
      return {
        type,
        matched_by: group.by,
        local_ids: ids.local,
        remote_ids: ids.remote,
        field: FIELD_OF[type],
        ...both((side) => rivals[side].map((entity) => showEntity(type, entity))),
      };
    }),
  );
}
