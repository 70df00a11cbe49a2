import { invalidArgument } from '../common/errors.js';
import { isObject, type Json, objectsIn } from '../common/json.js';
import { unique } from '../common/lists.js';
import type { Capabilities } from '../stash/capabilities.js';
import { type Attribute, attributeOf, fileAttributeOf, fileFact, isHiddenAttribute, splitPath } from './attributes.js';
import { ENTITIES, type EntityType, fieldNames } from './entities.js';
import { quoted } from './mistakes.js';
import { availableFields } from './records.js';
import { type EntityRecord, entryId, relatedIds } from './values.js';

const MOST_RELATIONS_IN_PATH = 2;

/** What a list shows unless it is asked for other fields. */
export const BRIEF_FIELDS: Record<EntityType, string[]> = {
  scene: ['title', 'date', 'rating100', 'studio', 'duration', 'path'],
  performer: ['name', 'disambiguation', 'country', 'favorite', 'scene_count'],
  studio: ['name', 'parent', 'scene_count'],
  tag: ['name', 'scene_count'],
  group: ['name', 'date', 'studio', 'scene_count'],
  gallery: ['title', 'date', 'path', 'image_count'],
  image: ['title', 'rating100', 'path'],
  marker: ['title', 'seconds', 'scene', 'primary_tag'],
};

interface Part {
  attribute: Attribute;
  /** A relation: what to show of the other end. */
  inner?: Shape;
  /** Files: the facts to show, if not all. */
  fileKeys?: string[];
}

/** The fields that a caller wants to see, as a tree. */
export interface Shape {
  type: EntityType;
  parts: Map<string, Part>;
}

export interface Showing {
  load(type: EntityType, ids: string[], fields: string[]): Promise<Map<string, EntityRecord>>;
  /** A longer list is cut, and its length given as NAME_total. */
  longestList?: number;
}

/** `*` is every field that the record holds itself. Hidden ones are left out, as are those that this Stash lacks. */
export function readShape(
  capabilities: Capabilities,
  type: EntityType,
  paths: readonly string[],
  hidden: ReadonlySet<string>,
): Shape {
  const add = (shape: Shape, [name = '', ...rest]: string[], depth: number): void => {
    if (name === '*') {
      const own = fieldNames(shape.type, ({ kind }) => kind !== 'lookup' && kind !== 'primary_file');
      for (const each of [ENTITIES[shape.type].label, ...own]) {
        if (depth < MOST_RELATIONS_IN_PATH || !attributeOf(shape.type, each).field?.target) add(shape, [each], depth);
      }
      return;
    }
    const attribute = attributeOf(shape.type, name);
    const { target } = attribute.field ?? {};
    const holdsFiles = attribute.kind === 'other' && attribute.many;
    if (target ? depth === MOST_RELATIONS_IN_PATH : rest.length > Number(holdsFiles ?? 0)) {
      throw invalidArgument(
        `The field ${quoted([name, ...rest].join('__'))} goes too deep.`,
        `Only relations and files have fields of their own, and a path may pass ${MOST_RELATIONS_IN_PATH} relations.`,
      );
    }
    const isLacking = availableFields(capabilities, shape.type, attribute.needs).length < attribute.needs.length;
    if (name === 'id' || isLacking || isHiddenAttribute(attribute, hidden)) return;
    const part = shape.parts.get(name) ?? { attribute };
    shape.parts.set(name, part);
    if (target) {
      part.inner ??= { type: target, parts: new Map() };
      for (const path of [[ENTITIES[target].label], rest]) if (path.length > 0) add(part.inner, path, depth + 1);
    } else if (rest[0] !== undefined) {
      const facts = rest[0] === 'id' ? [] : [fileAttributeOf(shape.type, rest[0])];
      const shown = facts.filter((fact) => !isHiddenAttribute(fact, hidden)).map((fact) => fact.name);
      part.fileKeys = [...(part.fileKeys ?? ['id']), ...shown];
    }
  };
  const shape: Shape = { type, parts: new Map() };
  for (const path of paths.flatMap((each) => each.toLowerCase().split(','))) add(shape, splitPath(path), 0);
  return shape;
}

/** The record's own fields that a shape is made from. */
export function fieldsOf({ parts }: Shape): string[] {
  return unique([...parts.values()].flatMap(({ attribute }) => attribute.needs));
}

/** The attributes that it is made from. Of files that are shown in part, those are just the parts. */
export function attributesShown({ parts }: Shape): string[] {
  return [...parts].flatMap(([name, { fileKeys }]) => (fileKeys ? ['file_count', ...fileKeys] : name));
}

async function showRelated(inner: Shape, values: Json[], showing: Showing): Promise<Json[]> {
  const records = [...(await showing.load(inner.type, unique(values.flatMap(relatedIds)), fieldsOf(inner))).values()];
  const views = new Map((await show(records, inner, showing)).map((view) => [view.id, view]));
  const expand = (entry: Json): Json => ({
    id: entryId(entry),
    ...views.get(entryId(entry)),
    ...(isObject(entry) && entry),
  });
  return values.map((value) => (Array.isArray(value) ? value.map(expand) : value && expand(value)));
}

function showFiles(files: Json, keys: string[]): Json {
  return objectsIn(files).map((file) => Object.fromEntries(keys.map((key) => [key, fileFact(file, key)])));
}

/** The records as people see them: each related entity with its id and name, and whatever else the shape asks. */
export async function show(records: readonly EntityRecord[], shape: Shape, showing: Showing): Promise<EntityRecord[]> {
  const { longestList = Infinity } = showing;
  const isLong = (value: Json | undefined): value is Json[] => Array.isArray(value) && value.length > longestList;
  const columns = await Promise.all(
    [...shape.parts].map(async ([name, { attribute, inner, fileKeys }]) => {
      const whole = records.map(attribute.show);
      const cut = whole.map((value) => (isLong(value) ? value.slice(0, longestList) : value));
      if (inner) return { name, whole, shown: await showRelated(inner, cut, showing) };
      return { name, whole, shown: fileKeys ? cut.map((files) => showFiles(files, fileKeys)) : cut };
    }),
  );
  return records.map(({ id }, index) => {
    const view: EntityRecord = { id };
    for (const { name, whole, shown } of columns) {
      const value = whole[index];
      view[name] = shown[index] ?? null;
      if (isLong(value)) view[`${name}_total`] = value.length;
    }
    return view;
  });
}
