import { type Json, type JsonObject, objectIn } from '../common/json.js';
import { unique } from '../common/lists.js';
import { isHidden } from '../common/privacy.js';
import { baseName } from '../common/text.js';
import { ENTITIES, type EntityType, type Field, type FieldKind, perTable } from './entities.js';
import { unknownWord } from './mistakes.js';
import { type EntityRecord, relatedIds } from './values.js';

export type Scalar = string | number | boolean;
export type AttributeKind = 'text' | 'int' | 'float' | 'bool' | 'date' | 'time' | 'enum' | 'relation' | 'other';

/** What can be shown, filtered, sorted and grouped by: a field of the entity table, or a fact that follows from some. */
export interface Attribute {
  name: string;
  kind: AttributeKind;
  /** The record's fields that it is read from. */
  needs: string[];
  /** If it needs `files`, the facts of each file that it is read from. With none named, it needs them all. */
  fileFacts?: string[];
  /** Set for one of the table's fields, and for a relation that joins several of them. */
  field?: Field;
  /** Whether it shows as a list. */
  many?: boolean;
  /** Whether each file has a value of its own. */
  isFileFact?: boolean;
  /** An enum's values. */
  options?: readonly string[];
  show(record: EntityRecord): Json;
  /** What a filter tests. One that passes is enough. */
  values(record: EntityRecord): Scalar[];
}

/** What must be read of a record. */
export interface Needs {
  fields: readonly string[];
  /** The facts of each file, besides its id. With none named, all of them. */
  fileFacts?: readonly string[];
}

export function needsOf(attributes: readonly Attribute[]): Needs {
  const ofFiles = attributes.filter(({ needs }) => needs.includes('files'));
  const isPart = ofFiles.every(({ fileFacts }) => fileFacts);
  return {
    fields: unique(attributes.flatMap(({ needs }) => needs)),
    fileFacts: isPart ? unique(ofFiles.flatMap(({ fileFacts = [] }) => fileFacts)) : undefined,
  };
}

const isScalar = (value: Json): value is Scalar => typeof value !== 'object';

/** A list as it is, one value as a list, and no value as an empty list. */
function listOf(value: Json | undefined): Json[] {
  if (Array.isArray(value)) return value;
  return value === null || value === undefined ? [] : [value];
}

function keyed(key: string): (value: Json) => Json[] {
  return (value) => listOf(value).map((entry) => objectIn(entry)[key] ?? null);
}

/** What each kind of field is as an attribute. `values` is given where a filter does not test the value itself. */
const KINDS: Record<FieldKind, { kind: AttributeKind; many?: true; values?(value: Json): Json[] }> = {
  text: { kind: 'text' },
  int: { kind: 'int' },
  float: { kind: 'float' },
  bool: { kind: 'bool' },
  date: { kind: 'date' },
  time: { kind: 'time' },
  enum: { kind: 'enum' },
  urls: { kind: 'text', many: true },
  aliases: { kind: 'text', many: true },
  captions: { kind: 'text', many: true },
  list: { kind: 'text', many: true, values: (value) => listOf(value).map(String) },
  json: { kind: 'other' },
  history: { kind: 'time', many: true },
  stash_ids: { kind: 'text', many: true, values: keyed('stash_id') },
  chapters: { kind: 'text', many: true, values: keyed('title') },
  picture: { kind: 'bool' },
  folder: { kind: 'text' },
  primary_file: { kind: 'text' },
  map: { kind: 'other', values: (value) => Object.keys(value ?? {}) },
  video_files: { kind: 'other', many: true, values: relatedIds },
  files: { kind: 'other', many: true, values: relatedIds },
  ref: { kind: 'relation' },
  refs: { kind: 'relation', many: true },
  links: { kind: 'relation', many: true, values: relatedIds },
  lookup: { kind: 'relation', many: true },
};

interface FileFact {
  kind: AttributeKind;
  /** For a fact that Stash does not store: those that it follows from, and how. */
  from?: string[];
  read?(file: JsonObject): Json;
  options?: string[];
}

function folderOf({ path }: JsonObject): string {
  return String(path).slice(0, -baseName(String(path)).length - 1);
}

function orientationOf({ width, height }: JsonObject): string | null {
  if (!width || !height) return null;
  if (width === height) return 'square';
  return Number(width) > Number(height) ? 'landscape' : 'portrait';
}

const FILE_FACTS: Record<string, FileFact> = {
  path: { kind: 'text' },
  basename: { kind: 'text', from: ['path'], read: ({ path }) => baseName(String(path)) },
  folder: { kind: 'text', from: ['path'], read: folderOf },
  size: { kind: 'int' },
  mod_time: { kind: 'time' },
  oshash: { kind: 'text' },
  md5: { kind: 'text' },
};

const PICTURE_FACTS: Record<string, FileFact> = {
  ...FILE_FACTS,
  width: { kind: 'int' },
  height: { kind: 'int' },
  resolution: {
    kind: 'int',
    from: ['width', 'height'],
    read: ({ width, height }) => Math.min(Number(width), Number(height)),
  },
  orientation: {
    kind: 'enum',
    from: ['width', 'height'],
    read: orientationOf,
    options: ['landscape', 'portrait', 'square'],
  },
};

const VIDEO_FACTS: Record<string, FileFact> = {
  ...PICTURE_FACTS,
  phash: { kind: 'text' },
  duration: { kind: 'float' },
  frame_rate: { kind: 'float' },
  bit_rate: { kind: 'int' },
  video_codec: { kind: 'text' },
  codec: { kind: 'text', from: ['video_codec'], read: ({ video_codec }) => video_codec ?? null },
  // Stash holds a blank for a silent file.
  audio_codec: { kind: 'text', read: ({ audio_codec }) => audio_codec || null },
};

const FACTS_BY_TYPE: Partial<Record<EntityType, Record<string, FileFact>>> = {
  scene: VIDEO_FACTS,
  image: PICTURE_FACTS,
  gallery: FILE_FACTS,
};

export function fileFact(file: JsonObject, key: string): Json {
  const read = VIDEO_FACTS[key]?.read;
  return read ? read(file) : (file[key] ?? null);
}

function ofField(name: string, field: Field): Attribute {
  const { kind, many, values = listOf } = KINDS[field.kind];
  const show = (record: EntityRecord): Json => record[name] ?? null;
  const { options } = field;
  return {
    name,
    kind,
    needs: [name],
    field,
    many,
    options,
    show,
    values: (record) => values(show(record)).filter(isScalar),
  };
}

function computed(name: string, kind: AttributeKind, needs: string[], show: Attribute['show']): Attribute {
  return { name, kind, needs, show, values: (record) => listOf(show(record)).filter(isScalar) };
}

/** Shown for the primary file, and matched by any file. A folder gallery has its folder for a path. */
function ofFiles(name: string, { kind, from = [name], options }: FileFact, hasFolder: boolean): Attribute {
  const orFolder = hasFolder && (name === 'path' || name === 'folder');
  const all = (record: EntityRecord): Json[] => {
    const facts = listOf(record.files).map((file) => fileFact(objectIn(file), name));
    return orFolder ? [...facts, ...listOf(record.folder)] : facts;
  };
  return {
    name,
    kind,
    needs: orFolder ? ['files', 'folder'] : ['files'],
    fileFacts: from,
    isFileFact: true,
    options,
    show: (record) => all(record)[0] ?? null,
    values: (record) => all(record).filter(isScalar),
  };
}

function countOf(each: string): Attribute {
  const list = `${each}s`;
  return { ...computed(`${each}_count`, 'int', [list], (record) => listOf(record[list]).length), fileFacts: [] };
}

/** A marker's `tags` leaves out its primary tag. */
const ALL_TAGS: Attribute = {
  ...computed('all_tags', 'relation', ['primary_tag', 'tags'], ({ primary_tag, tags }) =>
    unique([...listOf(primary_tag), ...listOf(tags)]),
  ),
  field: { kind: 'refs', target: 'tag', inverse: 'markers' },
  many: true,
};

/** A marker with no end has no length. */
const MARKER_LENGTH = computed('duration', 'float', ['seconds', 'end_seconds'], ({ seconds, end_seconds }) =>
  typeof end_seconds === 'number' ? Math.round((end_seconds - Number(seconds)) * 1e6) / 1e6 : null,
);

function attributesFrom(type: EntityType): Map<string, Attribute> {
  const { fields } = ENTITIES[type];
  const facts = Object.entries(FACTS_BY_TYPE[type] ?? {});
  const counted = ['tag', 'performer', 'file', 'marker'].filter(
    (each) => fields[`${each}s`] && fields[`${each}s`]?.kind !== 'lookup' && !fields[`${each}_count`],
  );
  const year = ({ date }: EntityRecord): Json => (date ? Number(String(date).slice(0, 4)) : null);
  const all: Attribute[] = [
    { ...computed('id', 'int', [], ({ id }) => Number(id)), show: ({ id }) => id },
    ...Object.entries(fields).map(([name, field]) => ofField(name, field)),
    ...facts.map(([name, fact]) => ofFiles(name, fact, 'folder' in fields)),
    ...counted.map(countOf),
    ...(fields.date ? [computed('year', 'int', ['date'], year)] : []),
    ...(fields.primary_tag ? [ALL_TAGS, MARKER_LENGTH] : []),
  ];
  return new Map(all.map((attribute) => [attribute.name, attribute]));
}

export const attributesOf: (type: EntityType) => Map<string, Attribute> = perTable(attributesFrom);

/** The attribute that a caller named. */
export function attributeOf(type: EntityType, name: string): Attribute {
  const attribute = attributesOf(type).get(name);
  if (attribute) return attribute;
  throw unknownWord(`${type} field`, name, [...attributesOf(type).keys()]);
}

/** What `files__NAME` may name. */
export function fileAttributeOf(type: EntityType, name: string): Attribute {
  const facts = [...attributesOf(type).values()].filter(({ isFileFact }) => isFileFact);
  const known = facts.map((fact) => fact.name);
  if (!known.includes(name)) throw unknownWord('file field', name, known);
  return attributeOf(type, name);
}

/** One of a record's custom fields, read as the kind that the filter compares it with. */
export function customAttribute(map: string, key: string, kind: AttributeKind): Attribute {
  return computed(`${map}__${key}`, kind, [map], (record) => {
    const [, value = null] = Object.entries(record[map] ?? {}).find(([name]) => name === key) ?? [];
    return value === null ? null : kind === 'text' ? String(value) : Number(value);
  });
}

/** A fact is hidden with the field that it comes from, and a relation with its other side. */
export function isHiddenAttribute(attribute: Attribute, hidden: ReadonlySet<string>): boolean {
  const { name, needs, fileFacts = [], field } = attribute;
  const names = [name, ...needs, ...fileFacts, field?.inverse ?? name, ...(name === 'video_codec' ? ['codec'] : [])];
  return hidden.size > 0 && names.some((each) => isHidden(each, hidden));
}

/** `tags.name` and `tags__name` both give ["tags", "name"]. */
export function splitPath(path: string): string[] {
  return path.trim().split(/__|\./);
}
