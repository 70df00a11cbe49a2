import { objectsIn } from '../../common/json.js';
import { subtract } from '../../common/lists.js';
import { type EntityType, type Field, type FieldKind, fieldNames, fieldOf } from '../entities.js';
import { readValue } from '../values.js';
import type { Cell } from './cells.js';
import * as cells from './cells.js';
import { fileList } from './files.js';
import type { Layout } from './layout.js';
import { type List, list } from './lists.js';

// Where the fields of the entity table lie in Stash's own tables. Most places follow from a field's name and kind.

/** A cell is an expression on `t`, the record's own row. */
export type Place = Cell | List;

export const TABLES: Record<EntityType, string> = {
  scene: 'scenes',
  performer: 'performers',
  studio: 'studios',
  tag: 'tags',
  group: 'groups',
  gallery: 'galleries',
  image: 'images',
  marker: 'scene_markers',
};

/** The columns that are not named as their field. */
const COLUMNS: Record<string, string> = { rating100: 'rating', height_cm: 'height', synopsis: 'description' };

interface Link {
  table: string;
  ours: string;
  theirs: string;
}

/** The table of each many-to-many relation, by the side that is written. Its columns are given where they are not TYPE_id. */
const LINKS: Record<string, [table: string, ours?: string, theirs?: string]> = {
  'scene.tags': ['scenes_tags'],
  'scene.performers': ['performers_scenes'],
  'scene.galleries': ['scenes_galleries'],
  'scene.groups': ['groups_scenes'],
  'performer.tags': ['performers_tags'],
  'studio.tags': ['studios_tags'],
  'tag.parents': ['tags_relations', 'child_id', 'parent_id'],
  'group.tags': ['groups_tags'],
  'group.containing_groups': ['groups_relations', 'sub_id', 'containing_id'],
  'gallery.tags': ['galleries_tags'],
  'gallery.performers': ['performers_galleries'],
  'image.tags': ['images_tags'],
  'image.performers': ['performers_images'],
  'image.galleries': ['galleries_images'],
  'marker.tags': ['scene_markers_tags', 'scene_marker_id'],
};

function linkOf(type: EntityType, name: string): Link {
  const { kind, input, target = type, inverse = '' } = fieldOf(type, name);
  if (kind === 'ref') return { table: TABLES[type], ours: 'id', theirs: `${name}_id` };
  if (!input) {
    const { table, ours, theirs } = linkOf(target, inverse);
    return { table, ours: theirs, theirs: ours };
  }
  const [table, ours = `${type}_id`, theirs = `${target}_id`] = LINKS[`${type}.${name}`] ?? [];
  if (!table) throw new TypeError(`${type}.${name} has no table`);
  return { table, ours, theirs };
}

function related(type: EntityType, name: string, { data }: Field): List {
  const { table, ours, theirs } = linkOf(type, name);
  const carried = data && { [data]: (data === 'scene_index' ? cells.integer : cells.text)(data) };
  return list(table, ours, [theirs], carried ? { id: cells.id(theirs), ...carried } : cells.id(theirs));
}

function count(from: string, column: string): string {
  return `(SELECT count(*) FROM ${from} WHERE ${column} = t.id)`;
}

/** `scene_count` counts the links of the relation to scenes. */
function countOf(type: EntityType, name: string): Cell | undefined {
  const [relation] = fieldNames(type, ({ target }) => `${target}_count` === name);
  const link = relation && linkOf(type, relation);
  return link ? cells.integer(count(link.table, link.ours)) : undefined;
}

const OF_PRIMARY_FILE = 'scenes_files l JOIN video_files v ON v.file_id = l.file_id AND l."primary" = 1';

/** The fields whose place does not follow from their kind. */
const EXCEPTIONS: Record<string, Place> = {
  'scene.play_count': cells.integer(count('scenes_view_dates', 'scene_id')),
  'scene.o_counter': cells.integer(count('scenes_o_dates', 'scene_id')),
  'scene.last_played_at': cells.time('(SELECT max(view_date) FROM scenes_view_dates WHERE scene_id = t.id)'),
  'scene.interactive': cells.flag(`(SELECT v.interactive FROM ${OF_PRIMARY_FILE} WHERE l.scene_id = t.id)`),
  'scene.primary_file': cells.id(
    '(SELECT file_id FROM scenes_files WHERE scene_id = t.id ORDER BY "primary" DESC, file_id LIMIT 1)',
  ),
  'scene.captions': list(
    'scenes_files l JOIN video_captions c ON c.file_id = l.file_id AND l."primary" = 1',
    'l.scene_id',
    ['c.language_code'],
    cells.exactText('c.language_code'),
  ),
  'performer.o_counter': cells.integer(
    `${count('performers_scenes JOIN scenes_o_dates USING (scene_id)', 'performer_id')} +
    (SELECT coalesce(sum(o_counter), 0) FROM performers_images JOIN images i ON i.id = image_id WHERE performer_id = t.id)`,
  ),
  // A marker counts once, whether the tag is its primary one, one of its others, or both.
  'tag.scene_marker_count': cells.integer(
    `(SELECT count(*) FROM (SELECT id FROM scene_markers WHERE primary_tag_id = t.id
      UNION SELECT scene_marker_id FROM scene_markers_tags WHERE tag_id = t.id))`,
  ),
  'gallery.folder': cells.exactText('(SELECT path FROM folders WHERE id = t.folder_id)'),
  'gallery.chapters': list('galleries_chapters', 'gallery_id', ['image_index', 'id'], {
    title: cells.exactText('title'),
    image_index: cells.integer('image_index'),
  }),
};

type Placing = (type: EntityType, name: string, field: Field) => Place | undefined;

/** A list that is put in order just as GraphQL's answer is. */
function normalised(find: (type: EntityType, name: string) => List): Placing {
  return (type, name, field) => {
    const found = find(type, name);
    const read: List['read'] = (rows) =>
      rows.length === 0 ? [] : readValue(name, field, { [field.source ?? name]: found.read(rows) });
    return { ...found, read };
  };
}

function history(_type: EntityType, name: string): List {
  const word = name === 'play_history' ? 'view' : 'o';
  return list(`scenes_${word}_dates`, 'scene_id', [], cells.zonedTime(`${word}_date`));
}

function stashIds(type: EntityType): List {
  return list(`${type}_stash_ids`, `${type}_id`, ['rowid'], {
    endpoint: cells.exactText('endpoint'),
    stash_id: cells.exactText('stash_id'),
    updated_at: cells.zonedTime('updated_at'),
  });
}

function own(cell: (column: string) => Cell): Placing {
  return (_type, name) => cell(`t.${COLUMNS[name] ?? name}`);
}

function customFields(type: EntityType): List {
  const entry = { name: cells.exactText('field'), value: cells.textOrNumber('value') };
  const found = list(`${type}_custom_fields`, `${type}_id`, ['field'], entry);
  const read: List['read'] = (rows) =>
    rows.length === 0 ? {} : Object.fromEntries(objectsIn(found.read(rows)).map(({ name, value }) => [name, value]));
  return { ...found, read };
}

/** Lookups are left to GraphQL, since one may hold the whole library. */
const BY_KIND: Partial<Record<FieldKind, Placing>> = {
  text: own(cells.text),
  enum: own(cells.text),
  float: own(cells.float),
  bool: own(cells.flag),
  date: own(cells.date),
  time: own(cells.time),
  int: (type, name, field) => (name.endsWith('_count') ? countOf(type, name) : own(cells.integer)(type, name, field)),
  picture: own((column) => cells.flag(`${column}_blob IS NOT NULL`)),
  ref: own((column) => cells.id(`${column}_id`)),
  refs: related,
  links: related,
  urls: (type) => list(`${type}_urls`, `${type}_id`, ['position'], cells.exactText('url')),
  aliases: (type) => list(`${type}_aliases`, `${type}_id`, ['alias'], cells.exactText('alias')),
  map: customFields,
  history: normalised(history),
  stash_ids: normalised(stashIds),
};

const CELLS: Partial<Record<FieldKind, (sql: string) => Cell>> = {
  text: (sql) => cells.text(`CAST(${sql} AS TEXT)`),
  date: (sql) => cells.text(`CAST(${sql} AS TEXT)`),
  enum: cells.text,
  int: cells.integer,
  float: cells.float,
  time: cells.time,
  bool: (sql) => ({ sql, read: (value) => (value === null ? null : cells.numberOf(value) > 0) }),
};

/** A list of plain values lies in a table named after it, whose one other column holds them. */
function plainList(type: EntityType, name: string, { entry = 'json' }: Field, layout: Layout): List | undefined {
  const [table, owner] = [`${type}_${name}`, `${type}_id`];
  const [column, ...others] = subtract(layout(table), [owner, 'position']);
  const cell = column && others.length === 0 && layout(table).includes(owner) && CELLS[entry]?.(`"${column}"`);
  return cell ? list(table, owner, [layout(table).includes('position') ? 'position' : 'rowid'], cell) : undefined;
}

/** Where a field lies that only some versions have, going by the tables and columns that are there. */
export function placeInLayout(type: EntityType, name: string, layout: Layout): Place | undefined {
  const field = fieldOf(type, name);
  if (field.kind === 'map') return layout(`${type}_custom_fields`).length > 0 ? customFields(type) : undefined;
  if (field.kind === 'list') return plainList(type, name, field, layout);
  const columns = layout(TABLES[type]);
  const column = [name, COLUMNS[name]].find((each) => each && columns.includes(each));
  if (!column) return undefined;
  return columns.includes(`${column}_precision`) ? cells.date(`t.${column}`) : CELLS[field.kind]?.(`t."${column}"`);
}

/** Of a field that every version has. Nothing for one that only GraphQL reads. Of a file, only its id and `fileFacts` are read. */
export function placeOf(type: EntityType, name: string, fileFacts?: readonly string[]): Place | undefined {
  const field = fieldOf(type, name);
  if (name === 'files') return fileList(TABLES[type], type, fileFacts);
  return EXCEPTIONS[`${type}.${name}`] ?? BY_KIND[field.kind]?.(type, name, field);
}
