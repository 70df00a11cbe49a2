import { isDeepStrictEqual } from 'node:util';
import { isObject, type Json, type JsonObject, listIn, objectsIn, textsIn } from '../common/json.js';
import { compareIds } from '../common/lists.js';
import type { Field, FieldKind } from './entities.js';

/** Field values in our normal form. A key that is absent was not loaded; null means that Stash has no value. */
export type Values = JsonObject;
export type EntityRecord = Values & { id: string };

export type StashId = { endpoint: string; stash_id: string; updated_at?: string };

export type VideoFile = {
  id: string;
  path: string;
  size: number;
  /** When the file was last changed, as Stash last saw it. */
  mod_time: string | null;
  width: number;
  height: number;
  duration: number;
  frame_rate: number;
  bit_rate: number;
  video_codec: string;
  /** Empty for a file without sound. */
  audio_codec: string;
  oshash: string | null;
  md5: string | null;
  /** Lower-case hex, not padded. */
  phash: string | null;
};

/** A gallery's zip, or an image's file. Only the second has a width and a height. */
export type StoredFile = Pick<VideoFile, 'id' | 'path' | 'size' | 'mod_time' | 'oshash' | 'md5' | 'phash'> &
  Partial<Pick<VideoFile, 'width' | 'height'>>;

interface Codec {
  /** What follows the field's name in a query. */
  selection?: string | ((field: Field) => string);
  /** From Stash's answer to our normal form, in which unordered lists are sorted and blank text is null. */
  read?(raw: Json, field: Field): Json;
  /** What of a value counts when two are compared. */
  comparable?(value: Json, field: Field): unknown;
}

const idIn = (raw: Json | undefined): string | null => (isObject(raw) ? String(raw.id) : null);
const byId = (a: JsonObject, b: JsonObject): number => compareIds(String(a.id), String(b.id));
const blankToNull = (raw: Json): Json => (raw === '' ? null : raw);
// Stash trims what it stores, so text that differs only there is the same text.
const trimmed = (value: Json): Json => (typeof value === 'string' ? value.trim() || null : value);
const asSet = (entries: unknown[]): string[] => [...new Set(entries.map((entry) => JSON.stringify(entry)))].sort();

/** UTC, to the second: the form in which Stash stores history. */
export function utcTime(text: string): string {
  return `${new Date(text).toISOString().slice(0, 19)}Z`;
}

function readFile({ fingerprints, ...facts }: JsonObject): JsonObject {
  const hash = (type: string): Json => objectsIn(fingerprints).find((print) => print.type === type)?.value ?? null;
  return {
    ...facts,
    mod_time: typeof facts.mod_time === 'string' ? utcTime(facts.mod_time) : null,
    oshash: hash('oshash'),
    md5: hash('md5'),
    phash: hash('phash'),
  };
}

const FILE_FACTS = 'id path size mod_time fingerprints{type value}';
/** An image's file is a still or a clip. */
const PICTURE_FACTS = ' ...on ImageFile{width height} ...on VideoFile{width height}';
const files: Codec = {
  read: (raw) => objectsIn(raw).map(readFile),
  comparable: (value) => asSet(objectsIn(value).map(({ id, path, size, oshash }) => [id, path, size, oshash])),
};

const CODECS: Record<FieldKind, Codec> = {
  text: { read: blankToNull, comparable: trimmed },
  // The last builds before 0.31 give a career's years as numbers, and take them as text too.
  date: { read: (raw) => (typeof raw === 'number' ? String(raw) : blankToNull(raw)) },
  enum: { read: blankToNull },
  int: {},
  bool: {},
  float: { comparable: (value, { later }) => (typeof value === 'number' && !later ? Math.round(value * 1000) : value) },
  time: { read: (raw) => (typeof raw === 'string' ? utcTime(raw) : null) },
  urls: { read: textsIn, comparable: (value) => textsIn(value).map(trimmed) },
  aliases: { read: (raw) => textsIn(raw).toSorted(), comparable: (value) => asSet(textsIn(value).map(trimmed)) },
  history: { read: (raw) => textsIn(raw).map(utcTime).sort(), comparable: (value) => textsIn(value).toSorted() },
  stash_ids: {
    selection: '{endpoint stash_id updated_at}',
    read: (raw) => objectsIn(raw).toSorted((a, b) => String(a.endpoint).localeCompare(String(b.endpoint))),
    comparable: (value) => asSet(objectsIn(value).map(({ endpoint, stash_id }) => [endpoint, stash_id])),
  },
  map: { read: (raw) => raw ?? {} },
  // Nothing says whether Stash keeps the order of such a list.
  list: { read: listIn, comparable: (value) => listIn(value).map(trimmed).map(String).sort() },
  json: {},
  // A record only says whether there is a picture. Whoever needs the bytes fetches them.
  picture: { read: (raw) => typeof raw === 'string' && !raw.includes('default=true'), comparable: Boolean },
  video_files: {
    ...files,
    selection: `{${FILE_FACTS} width height duration frame_rate bit_rate video_codec audio_codec}`,
  },
  files: {
    ...files,
    selection: ({ source }) => `{...on BaseFile{${FILE_FACTS}}${source === 'visual_files' ? PICTURE_FACTS : ''}}`,
  },
  primary_file: { selection: '{id}', read: (raw) => idIn(objectsIn(raw)[0]) },
  folder: { selection: '{path}', read: (raw) => (isObject(raw) ? String(raw.path) : null) },
  captions: {
    selection: '{language_code}',
    read: (raw) => objectsIn(raw).map((caption) => String(caption.language_code)),
  },
  chapters: {
    selection: '{title image_index}',
    comparable: (value) => asSet(objectsIn(value).map(({ title, image_index }) => [title, image_index])),
  },
  ref: { selection: '{id}', read: idIn },
  refs: {
    selection: '{id}',
    read: (raw) =>
      objectsIn(raw)
        .map((row) => String(row.id))
        .sort(compareIds),
    comparable: (value) => asSet(textsIn(value)),
  },
  links: {
    selection: (field) => `{group{id} ${field.data}}`,
    read: (raw, { data = '' }) =>
      objectsIn(raw)
        .map((link) => ({ id: idIn(link.group), [data]: blankToNull(link[data] ?? null) }))
        .sort(byId),
    comparable: (value) => asSet(objectsIn(value).map(({ id, ...data }) => [id, Object.values(data)[0] ?? null])),
  },
  lookup: { comparable: (value) => asSet(textsIn(value)) },
};

export function selectionOf(name: string, field: Field): string {
  const { selection = '' } = CODECS[field.kind];
  return `${field.source ?? name}${typeof selection === 'string' ? selection : selection(field)}`;
}

export function readValue(name: string, field: Field, answer: JsonObject): Json {
  const raw = answer[field.source ?? name] ?? null;
  const { read } = CODECS[field.kind];
  return read ? read(raw, field) : raw;
}

export function sameValue(field: Field, a: Json | undefined, b: Json | undefined): boolean {
  const { comparable = (value: Json): Json => value } = CODECS[field.kind];
  return isDeepStrictEqual(comparable(a ?? null, field), comparable(b ?? null, field));
}

/** Whether a value says nothing: null, false, zero, or an empty list or map. */
export function isBlank(value: Json | undefined): boolean {
  return typeof value === 'object' && value !== null ? Object.keys(value).length === 0 : !value;
}

/** Zero and false say something where Stash could have said null. */
export function hasValue({ later, required }: Field, value: Json | undefined): boolean {
  return !isBlank(value) || (later === true && !required && (value === 0 || value === false));
}

/** What a plain field reads as when it has no value. */
export function blankValue({ kind, later, required }: Field): Json {
  if (kind === 'list') return [];
  if (kind === 'bool') return later && !required ? null : false;
  return required && (kind === 'int' || kind === 'float') ? 0 : null;
}

/** The id in one entry of a relation: an id itself, or a link that carries data. */
export function entryId(entry: Json): string {
  return idIn(entry) ?? String(entry);
}

/** The ids that a relation's value names, whatever its kind. */
export function relatedIds(value: Json | undefined): string[] {
  if (value === undefined || value === null) return [];
  return (Array.isArray(value) ? value : [value]).map(entryId);
}

/** A relation's value with each id replaced. An entry for which `change` gives null is left out. */
export function mapRelated(value: Json, change: (id: string) => string | null): Json {
  if (value === null) return null;
  if (Array.isArray(value)) return value.map((entry) => mapRelated(entry, change)).filter((entry) => entry !== null);
  const id = change(entryId(value));
  return isObject(value) && id !== null ? { ...value, id } : id;
}

/** The named values, as far as they are loaded. */
export function pickValues(values: Values, names: readonly string[]): Values {
  return Object.fromEntries(
    names.filter((name) => values[name] !== undefined).map((name) => [name, values[name] ?? null]),
  );
}
