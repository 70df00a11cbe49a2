import { posix } from 'node:path';
import type { Kind } from '../model/entities.js';
import { one, primaryFile, type Row, related, sum } from '../model/row.js';
import { naturalOrder } from '../model/text.js';
import { list } from '../mutations/values.js';
import { firstDay } from './values.js';

/** The sorts of each kind besides id, created_at, updated_at and random. The first is the default. */
const SORTS: Partial<Record<Kind, string>> = {
  scene: `id title code date rating organized path duration filesize bitrate framerate file_mod_time file_count tag_count
    performer_count play_count play_duration resume_time o_counter last_played_at last_o_at interactive studio`,
  performer: `name birthdate height weight rating career_length measurements penis_length tag_count scenes_count
    images_count galleries_count play_count o_counter last_played_at last_o_at`,
  studio: 'name rating tag_count scenes_count images_count galleries_count child_count',
  tag: 'name scenes_count images_count galleries_count groups_count performers_count studios_count scene_markers_count',
  group: 'name date duration rating tag_count scenes_count o_counter',
  gallery: 'path title date rating file_mod_time file_count tag_count performer_count images_count',
  image: 'title path date rating filesize file_mod_time file_count tag_count performer_count o_counter',
  marker: 'title seconds scene_id duration',
  file: 'path',
};

type Key = (row: Row) => unknown;

const ofFile =
  (field: string): Key =>
  (row): unknown =>
    row[field] ?? (primaryFile(row) ?? one(row, 'folder'))?.[field];

/** A scene's history, or that of all the scenes of a performer or group. */
const times = (row: Row, history: string): string[] =>
  [row, ...related(row, 'scenes')].flatMap((scene) => list<string>(scene[history]));

const KEYS: Record<string, Key> = {
  name: (row) => row.sort_name ?? row.name,
  title: (row) => row.title || (one(row, 'primary_tag')?.name ?? posix.basename(String(ofFile('path')(row) ?? ''))),
  rating: (row) => row.rating100,
  height: (row) => row.height_cm,
  date: (row) => firstDay(row.date),
  organized: (row) => row.organized ?? false,
  path: ofFile('path'),
  filesize: ofFile('size'),
  bitrate: ofFile('bit_rate'),
  framerate: ofFile('frame_rate'),
  file_mod_time: ofFile('mod_time'),
  interactive: ofFile('interactive'),
  duration: (row) =>
    typeof row.end_seconds === 'number' ? row.end_seconds - Number(row.seconds) : ofFile('duration')(row),
  play_count: (row) => times(row, 'play_history').length,
  o_counter: (row) =>
    row.o_counter ?? times(row, 'o_history').length + sum(related(row, 'images'), (image) => image.o_counter),
  last_played_at: (row) => times(row, 'play_history').sort().at(-1),
  last_o_at: (row) => times(row, 'o_history').sort().at(-1),
  studio: (row) => one(row, 'studio')?.name,
  scene_id: (row) => one(row, 'scene')?.id,
  child_count: (row) => related(row, 'child_studios').length,
  scene_markers_count: (row) => related(row, 'scene_markers').length + related(row, 'primary_markers').length,
};

function keyFor(kind: Kind, sort: string): Key {
  if (/^random(_\d+)?$/.test(sort)) {
    const seed = Number(sort.slice('random_'.length) || Date.now()) % 1e6;
    return (row) => (Math.sin(seed + row.id * 12.9898) * 1e4) % 1;
  }
  if (!`id created_at updated_at ${SORTS[kind]}`.split(/\s+/).includes(sort)) throw new Error(`invalid sort: ${sort}`);
  if (kind === 'file' && sort === 'path') return ({ path = '' }) => `${posix.dirname(path)}\0${posix.basename(path)}`;
  const counted = /^(.+)_count$/.exec(sort)?.[1]?.replace(/s?$/, 's');
  return KEYS[sort] ?? ((row): unknown => (counted ? related(row, counted).length : row[sort]));
}

/** Empty values come first, as in SQL. */
function order(a: unknown, b: unknown, natural: boolean): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (typeof a !== 'string' || typeof b !== 'string') return Number(a) - Number(b);
  return natural ? naturalOrder(a, b) : Number(a > b) - Number(a < b);
}

/** Ties go by name or title, whatever the direction. */
export function sortRows(kind: Kind, rows: Row[], sort: string | undefined, descending: boolean): Row[] {
  const name = sort || SORTS[kind]?.split(' ')[0] || 'id';
  const key = keyFor(kind, name);
  const natural = kind !== 'file' && ['name', 'title', 'path', 'studio'].includes(name);
  return rows
    .map((row) => ({
      row,
      key: key(row) ?? null,
      tie: kind === 'marker' ? '' : String(row.sort_name ?? row.name ?? row.title ?? row.id),
    }))
    .sort((a, b) => order(a.key, b.key, natural) * (descending ? -1 : 1) || naturalOrder(a.tie, b.tie))
    .map(({ row }) => row);
}
