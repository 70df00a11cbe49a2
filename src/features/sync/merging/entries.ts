import { type Json, type JsonObject, objectIn, objectsIn, textsIn } from '../../../common/json.js';
import { addedFields, type EntityType, fieldOf } from '../../../library/entities.js';
import { blankValue, entryId, hasValue, isBlank, mapRelated, type Values } from '../../../library/values.js';
import { type RelatedType, relatedType } from '../matching/entities.js';
import { digest } from '../sides.js';

/** The fields that are merged entry by entry. `play_duration` and `cover` have rules of their own. */
export const MERGED_FIELDS = [
  ...['title', 'code', 'details', 'director', 'date', 'rating100', 'organized', 'studio', 'resume_time'],
  ...['urls', 'stash_ids', 'tags', 'performers', 'groups', 'galleries', 'custom_fields'],
  ...['play_history', 'o_history', 'markers'],
];

export const mergedFields = (): string[] => [...MERGED_FIELDS, ...addedFields('scene')];

export const MARKER_FIELDS = ['title', 'seconds', 'end_seconds', 'primary_tag', 'tags'];

/** The smallest thing that a sync moves: a title, one tag, one play, one marker. */
export interface Entry {
  field: string;
  /** With link keys in place of ids. */
  value: Json;
  /** A digest of what can be edited. Empty for what is simply there or not. */
  mark: string;
  /** It says less than a rival would, as a group with no index does. */
  vague?: boolean;
}

/** By a digest of field and identity, which is the same in both libraries. */
export type Entries = Map<string, Entry>;

type Part = { identity: Json; value: Json; content?: Json; vague?: boolean };
type ChangeId = (type: RelatedType, id: string) => string | null;

export const toMillis = (seconds: Json | undefined): number => Math.round(Number(seconds ?? 0) * 1000);
const trimmed = (value: Json | undefined): Json => (typeof value === 'string' ? value.trim() : (value ?? null));

function markerPart(marker: JsonObject): Part {
  const end = marker.end_seconds === null ? null : toMillis(marker.end_seconds);
  const added = addedFields('marker').filter((name) => hasValue(fieldOf('marker', name), marker[name]));
  return {
    identity: [toMillis(marker.seconds), marker.primary_tag ?? null, trimmed(marker.title)],
    content: [end, textsIn(marker.tags).toSorted(), ...added.toSorted().map((name) => [name, marker[name] ?? null])],
    value: marker,
  };
}

function partsOf(field: string, whole: Json): Part[] {
  if (addedFields('scene').includes(field)) {
    const content = Array.isArray(whole) ? whole.toSorted() : trimmed(whole);
    return hasValue(fieldOf('scene', field), whole) ? [{ identity: null, content, value: whole }] : [];
  }
  if (isBlank(whole) && !(field === 'rating100' && whole === 0)) return [];
  if (field === 'markers') {
    const order = ({ content }: Part): string => JSON.stringify(content);
    return objectsIn(whole)
      .map(markerPart)
      .sort((a, b) => order(a).localeCompare(order(b)));
  }
  switch (fieldOf('scene', field).kind) {
    case 'urls':
      return [...new Set(textsIn(whole).map(trimmed))].map((value) => ({ identity: value, value }));
    case 'refs':
    case 'history':
      return textsIn(whole).map((value) => ({ identity: value, value }));
    case 'stash_ids':
      return objectsIn(whole).map((value) => ({ identity: String(value.endpoint), content: value.stash_id, value }));
    case 'links':
      return objectsIn(whole).map((value) => {
        const index = value.scene_index ?? null;
        return { identity: entryId(value), content: index, vague: index === null, value };
      });
    case 'map':
      return Object.entries(objectIn(whole)).map(([key, content]) => ({
        identity: key,
        content,
        value: { [key]: content },
      }));
    case 'float':
      return toMillis(whole) === 0 ? [] : [{ identity: null, content: toMillis(whole), value: whole }];
    default:
      return trimmed(whole) === '' ? [] : [{ identity: null, content: trimmed(whole), value: whole }];
  }
}

/** The value of a scene's field, or one entry of it, with each related id changed. */
export function changeIds(field: string, value: Json, change: ChangeId, type: EntityType = 'scene'): Json {
  const { target } = fieldOf(type, field);
  if (target === undefined || value === null) return value;
  if (target !== 'marker') return mapRelated(value, (id) => change(relatedType(target), id));
  if (Array.isArray(value)) return value.map((marker) => changeIds(field, marker, change));
  const marker = objectIn(value);
  const changed = MARKER_FIELDS.map((name) => [name, changeIds(name, marker[name] ?? null, change, 'marker')]);
  return { ...marker, ...Object.fromEntries(changed) };
}

/** `scene.markers` holds records. `toKey` gives the link key of an id. */
export function entriesOf(scene: Values, fields: readonly string[], toKey: ChangeId): Entries {
  const entries: Entries = new Map();
  for (const field of fields) {
    if (scene[field] === null) continue;
    // A history may hold one time twice, and a scene one marker.
    const seen = new Map<string, number>();
    for (const { identity, content, value, vague } of partsOf(field, changeIds(field, scene[field] ?? null, toKey))) {
      const name = JSON.stringify(identity);
      const repeat = seen.get(name) ?? 0;
      seen.set(name, repeat + 1);
      const mark = content === undefined ? '' : digest(content);
      entries.set(digest([field, name, repeat]), { field, value, mark, vague });
    }
  }
  return entries;
}

/** The value of a field that holds these entries. */
export function wholeValue(field: string, values: readonly Json[]): Json {
  const { kind } = fieldOf('scene', field);
  if (addedFields('scene').includes(field)) return values[0] ?? blankValue(fieldOf('scene', field));
  if (kind === 'map') return Object.fromEntries(values.flatMap((value) => Object.entries(objectIn(value))));
  if (kind === 'history') return values.toSorted();
  if (['urls', 'refs', 'stash_ids', 'links'].includes(kind)) return [...values];
  return values[0] ?? (kind === 'bool' ? false : kind === 'float' ? 0 : null);
}

/** The entries in which two scenes differ. */
export function differing(local: Entries, remote: Entries): string[] {
  const tokens = new Set([...local.keys(), ...remote.keys()]);
  return [...tokens].filter((token) => local.get(token)?.mark !== remote.get(token)?.mark);
}
