import { type JsonObject, objectsIn } from '../../../common/json.js';
import { fieldOf, stateFields } from '../../../library/entities.js';
import { availableFields, listOperation, readRows, recordSelection, rowsIn } from '../../../library/records.js';
import { idsInStash } from '../../../library/search.js';
import { type EntityRecord, readValue } from '../../../library/values.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import { packPrints } from '../matching/scenes.js';
import { stashIdsIn } from '../matching/stash-ids.js';
import { MERGED_FIELDS } from '../merging/entries.js';
import { digest } from '../sides.js';

const PAGE = 1000;
const CARD_FIELDS = ['title', 'stash_ids', 'created_at', 'updated_at'];
/** What can change while `updated_at` stands still. */
const ACTIVITY_FIELDS = ['play_history', 'o_history', 'play_duration', 'resume_time', 'markers'];

/** What Stash cannot be told to change without moving `updated_at`. */
export const EDITED_FIELDS = MERGED_FIELDS.filter((name) => ![...ACTIVITY_FIELDS, 'custom_fields'].includes(name));

/** The little that is held of every scene at once. */
export interface SceneCard {
  id: string;
  created_at: string;
  updated_at: string;
  /** What it is matched by, from `packPrints`. */
  prints: string;
  hasFile: boolean;
  cover: boolean;
  /** `revisionOf` the scene, where that was asked for. */
  revision?: string;
}

export function cardOf(
  { id, created_at, updated_at, files, stash_ids, title }: EntityRecord,
  cover: boolean,
): SceneCard {
  return {
    id,
    created_at: String(created_at),
    updated_at: String(updated_at),
    prints: packPrints(objectsIn(files), stashIdsIn(stash_ids), String(title ?? '')),
    hasFile: objectsIn(files).length > 0,
    cover,
  };
}

async function markerFieldsOf(stash: StashClient): Promise<string[]> {
  return availableFields(await capabilitiesOf(stash), 'marker', stateFields('marker'));
}

function selectionFor(fields: readonly string[], ofMarkers: readonly string[]): string {
  const markers = fields.includes('markers') ? ` scene_markers{${recordSelection('marker', ofMarkers)}}` : '';
  const others = fields.filter((name) => name !== 'markers');
  return recordSelection('scene', others) + markers;
}

function toRecord(
  type: 'scene' | 'marker',
  row: JsonObject,
  fields: readonly string[],
  ofMarkers: readonly string[] = [],
): EntityRecord {
  const values = fields.map((name) => [
    name,
    name === 'markers'
      ? objectsIn(row.scene_markers).map((marker) => toRecord('marker', marker, ofMarkers))
      : readValue(name, fieldOf(type, name), row),
  ]);
  return { id: String(row.id), ...Object.fromEntries(values) };
}

/** Changes whenever the scene is edited or watched, whatever any clock says. */
export function revisionOf(scene: EntityRecord): string {
  return digest([scene.id, scene.updated_at, ...ACTIVITY_FIELDS.map((name) => scene[name])], 10);
}

export function editsOf(scene: EntityRecord): string {
  return digest(EDITED_FIELDS.map((name) => scene[name]));
}

export async function readCards(
  stash: StashClient,
  withRevisions: boolean,
  signal: AbortSignal,
  onPage: (count: number) => void,
): Promise<SceneCard[]> {
  const bare = new Set(await idsInStash(stash, 'scene', { criteria: { is_missing: 'cover' } }, {}, signal));
  const fields = [...CARD_FIELDS, ...(withRevisions ? ACTIVITY_FIELDS : [])];
  const ofMarkers = await markerFieldsOf(stash);
  const selection = `${selectionFor(fields, ofMarkers)} files{path duration fingerprints{type value}}`;
  const cards: SceneCard[] = [];
  for (let last = 0; ; ) {
    const criteria = { id: { value: last, modifier: 'GREATER_THAN' } };
    const paging = { sort: 'id', direction: 'ASC', per_page: PAGE };
    const rows = rowsIn('scene', await stash.query(listOperation('scene', { criteria, paging }, selection), signal));
    for (const row of rows) {
      const scene = toRecord('scene', row, fields, ofMarkers);
      const files = readValue('files', fieldOf('scene', 'files'), row);
      const card = cardOf({ ...scene, files }, !bare.has(scene.id));
      if (withRevisions) card.revision = revisionOf(scene);
      cards.push(card);
    }
    onPage(rows.length);
    if (rows.length < PAGE) return cards;
    last = Number(rows.at(-1)?.id);
  }
}

/** In the order asked, with null for one that is gone. `markers` holds whole records. */
export async function readScenes(
  stash: StashClient,
  ids: readonly string[],
  fields: readonly string[],
  signal: AbortSignal,
): Promise<(EntityRecord | null)[]> {
  const ofMarkers = await markerFieldsOf(stash);
  const rows = await readRows(stash, 'scene', ids, selectionFor(fields, ofMarkers), signal);
  const scenes = new Map(rows.map((row) => [row.id, toRecord('scene', row, fields, ofMarkers)]));
  return ids.map((id) => scenes.get(id) ?? null);
}
