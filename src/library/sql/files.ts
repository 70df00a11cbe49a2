import type { Json } from '../../common/json.js';
import { pathRules } from '../../stash/paths.js';
import type { EntityType } from '../entities.js';
import type { Cell } from './cells.js';
import * as cells from './cells.js';
import { type List, list } from './lists.js';

const TIDY_PATH = /^(?:\/(?!\.{0,2}\/)[^/]+)+$/;

/** Stash joins a folder and a name by the rules of its system, which also tidy the path. */
function readPath(value: Json): string {
  const path = cells.textOf(value);
  if (TIDY_PATH.test(path)) return path;
  const end = path.lastIndexOf('/');
  return pathRules(path.slice(0, end)).join(path.slice(0, end), path.slice(end + 1));
}

function fingerprint(type: string): Cell {
  // A phash is stored as a signed integer, and shown in hex.
  const shown = "iif(typeof(fingerprint) = 'integer', printf('%x', fingerprint), fingerprint)";
  return cells.exactText(`(SELECT ${shown} FROM files_fingerprints WHERE file_id = l.file_id AND type = '${type}')`);
}

const OF_ANY_FILE: Record<string, Cell> = {
  id: cells.id('l.file_id'),
  path: { sql: "d.path || '/' || f.basename", read: readPath },
  size: cells.integer('f.size'),
  mod_time: cells.time('f.mod_time'),
};

const OF_VIDEO: Record<string, Cell> = {
  width: cells.integer('v.width'),
  height: cells.integer('v.height'),
  duration: cells.float('v.duration'),
  frame_rate: cells.float('v.frame_rate'),
  bit_rate: cells.integer('v.bit_rate'),
  video_codec: cells.exactText('v.video_codec'),
  audio_codec: cells.exactText('v.audio_codec'),
};

/** A clip is an image whose file is a video. */
const OF_PICTURE: Record<string, Cell> = {
  width: cells.integer('coalesce(i.width, v.width)'),
  height: cells.integer('coalesce(i.height, v.height)'),
};

const FINGERPRINTS = { oshash: fingerprint('oshash'), md5: fingerprint('md5'), phash: fingerprint('phash') };

/** By the letter that the cells call each table. */
const JOINS = {
  f: 'files f ON f.id = l.file_id',
  d: 'folders d ON d.id = f.parent_folder_id',
  i: 'image_files i ON i.file_id = l.file_id',
  v: 'video_files v ON v.file_id = l.file_id',
};

/** A record's files, the primary one first, each with its id and `facts`. With no `facts`, all of them. */
export function fileList(table: string, type: EntityType, facts?: readonly string[]): List {
  const all = Object.entries({
    ...OF_ANY_FILE,
    ...(type === 'scene' && OF_VIDEO),
    ...(type === 'image' && OF_PICTURE),
    ...FINGERPRINTS,
  });
  const wanted = all.filter(([name]) => name === 'id' || (facts?.includes(name) ?? true));
  const joins = Object.entries(JOINS)
    .filter(([letter]) => wanted.some(([, { sql }]) => new RegExp(`\\b${letter}\\.`).test(sql)))
    .map(([, join]) => ` LEFT JOIN ${join}`);
  const from = `${table}_files l${joins.join('')}`;
  return list(from, `l.${type}_id`, ['NOT l."primary"', 'l.file_id'], Object.fromEntries(wanted));
}
