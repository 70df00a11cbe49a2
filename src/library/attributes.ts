import type { Json, JsonObject } from '../common/json.js';
import { isHidden } from '../common/privacy.js';
import { baseName } from '../common/text.js';
import { ENTITIES, type EntityType, type Field, type FieldKind } from './entities.js';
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
  /** Set when it is one of the table's fields. */
  field?: Field;
  /** Whether it shows as a list. */
  many?: boolean;
  /** A file fact: its key in each file. */
  fileKey?: string;
  show(record: EntityRecord): Json;
  /** What a filter tests. One that passes is enough. */
  values(record: EntityRecord): Scalar[];
}

const listOf = (value: Json | undefined): Json[] => [value ?? []].flat().filter((each) => each !== null);

function keyed(key: string): (value: Json) => Json[] {
  return (value) => listOf(value).map((entry) => (entry as JsonObject)[key] ?? null);
}

/** The field kinds that are not simply one value of an attribute kind of the same name. */
const KINDS: Partial<Record<FieldKind, { kind: AttributeKind; many?: true; values?(value: Json): Json[] }>> = {
  urls: { kind: 'text', many: true },
  aliases: { kind: 'text', many: true },
  captions: { kind: 'text', many: true },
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

type FileFact = [kind: AttributeKind, read?: (file: JsonObject) => Json];

const FILE_FACTS: Record<string, FileFact> = {
  path: ['text'],
  basename: ['text', ({ path }) => baseName(String(path))],
  folder: ['text', ({ path }) => String(path).slice(0, -baseName(String(path)).length - 1)],
  size: ['int'],
  oshash: ['text'],
  md5: ['text'],
};

const VIDEO_FACTS: Record<string, FileFact> = {
  ...FILE_FACTS,
  phash: ['text'],
  duration: ['float'],
  width: ['int'],
  height: ['int'],
  resolution: ['int', ({ width, height }) => Math.min(Number(width), Number(height))],
  frame_rate: ['float'],
  bit_rate: ['int'],
  video_codec: ['text'],
  codec: ['text', ({ video_codec }) => video_codec ?? null],
};

export function fileFact(file: JsonObject, key: string): Json {
  return VIDEO_FACTS[key]?.[1]?.(file) ?? file[key] ?? null;
}

function ofField(name: string, field: Field): Attribute {
  const { kind = field.kind as AttributeKind, many, values = listOf } = KINDS[field.kind] ?? {};
  const show = (record: EntityRecord): Json => record[name] ?? null;
  return { name, kind, needs: [name], field, many, show, values: (record) => listOf(values(show(record))) as Scalar[] };
}

function computed(name: string, kind: AttributeKind, needs: string[], show: Attribute['show']): Attribute {
  return { name, kind, needs, show, values: (record) => listOf(show(record)) as Scalar[] };
}

/** Shown for the primary file, and matched by any file. A folder gallery has its folder for a path. */
function ofFiles(name: string, kind: AttributeKind, hasFolder: boolean): Attribute {
  const orFolder = hasFolder && (name === 'path' || name === 'folder');
  const all = (record: EntityRecord): Json[] => [
    ...listOf(record.files).map((file) => fileFact(file as JsonObject, name)),
    ...(orFolder ? listOf(record.folder) : []),
  ];
  return {
    name,
    kind,
    needs: orFolder ? ['files', 'folder'] : ['files'],
    fileKey: name,
    show: (record) => all(record)[0] ?? null,
    values: (record) => listOf(all(record)) as Scalar[],
  };
}

function attributesFrom(type: EntityType): Map<string, Attribute> {
  const { fields } = ENTITIES[type];
  const facts = Object.entries(fields.files ? (fields.files.kind === 'files' ? FILE_FACTS : VIDEO_FACTS) : {});
  const counted = ['tag', 'performer', 'file', 'marker'].filter(
    (each) => fields[`${each}s`] && !fields[`${each}_count`],
  );
  const year = ({ date }: EntityRecord): Json => (date ? Number(String(date).slice(0, 4)) : null);
  const all: Attribute[] = [
    { ...computed('id', 'int', [], ({ id }) => Number(id)), show: ({ id }) => id },
    ...Object.entries(fields).map(([name, field]) => ofField(name, field)),
    ...facts.map(([name, [kind]]) => ofFiles(name, kind, 'folder' in fields)),
    ...counted
      .filter((each) => fields[`${each}s`]?.kind !== 'lookup')
      .map((each) => computed(`${each}_count`, 'int', [`${each}s`], (record) => listOf(record[`${each}s`]).length)),
    ...(fields.date ? [computed('year', 'int', ['date'], year)] : []),
  ];
  return new Map(all.map((attribute) => [attribute.name, attribute]));
}

const tables = new Map<EntityType, Map<string, Attribute>>();

export function attributesOf(type: EntityType): Map<string, Attribute> {
  const table = tables.get(type) ?? attributesFrom(type);
  tables.set(type, table);
  return table;
}

/** The attribute that a caller named. */
export function attributeOf(type: EntityType, name: string): Attribute {
  const attribute = attributesOf(type).get(name);
  if (attribute) return attribute;
  throw unknownWord(`${type} field`, name, [...attributesOf(type).keys()]);
}

/** What `files__NAME` may name. */
export function fileAttributeOf(type: EntityType, name: string): Attribute {
  const facts = [...attributesOf(type).values()].filter(({ fileKey }) => fileKey);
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
export function isHiddenAttribute({ name, needs, field }: Attribute, hidden: ReadonlySet<string>): boolean {
  const twins = name.endsWith('codec') ? ['codec', 'video_codec'] : [];
  return hidden.size > 0 && [name, ...needs, ...twins, field?.inverse ?? name].some((each) => isHidden(each, hidden));
}

/** `tags.name` and `tags__name` both give ["tags", "name"]. */
export function splitPath(path: string): string[] {
  return path.trim().split(/__|\./);
}
