import { isObject, type Json } from '../../../common/json.js';
import { unique } from '../../../common/lists.js';
import { ENTITY_TYPES, type EntityType, fieldNames, fieldOf, inverseFields } from '../../../library/entities.js';
import { entryId, mapRelated, relatedIds } from '../../../library/values.js';
import { currentOf, type EditBuffer, type Entry } from './edit-buffer.js';

// Only one side of a relation is ever written. A tag's scenes are changed in each scene, which is then a "holder".

/** The type at the other end of a relation. */
export function targetOf(type: EntityType, name: string): EntityType {
  const { target } = fieldOf(type, name);
  if (!target) throw new TypeError(`${type}.${name} is no relation`);
  return target;
}

/** Where an inverse field is written: a tag's markers, for one, are in each marker's primary_tag and tags. */
export function holdingSide(type: EntityType, name: string): { type: EntityType; fields: string[] } {
  const holder = targetOf(type, name);
  return {
    type: holder,
    fields: fieldNames(holder, (field) => field.input && field.target === type && field.inverse === name),
  };
}

const INVERSE = new Map(ENTITY_TYPES.map((type) => [type, inverseFields(type)]));

export function isInverse(type: EntityType, name: string): boolean {
  return INVERSE.get(type)?.includes(name) === true;
}

/** Loads an entity's inverse field, and in each holder the fields that make it. */
export async function loadHolders(buffer: EditBuffer, entry: Pick<Entry, 'type' | 'id'>, name: string): Promise<void> {
  const { type, fields } = holdingSide(entry.type, name);
  const { stored } = await buffer.load(entry.type, entry.id, [name]);
  await buffer.loadAll(type, relatedIds(stored[name]), fields);
}

/** Each field that links to the entity now, edits so far included. Needs `loadHolders`. */
export function linksTo(buffer: EditBuffer, entry: Entry, name: string): [holder: Entry, field: string][] {
  const { type, fields } = holdingSide(entry.type, name);
  const stored = relatedIds(entry.stored[name]).flatMap((id) => buffer.find(type, id) ?? []);
  return unique([...stored, ...buffer.pointingAt(entry)])
    .filter((holder) => holder.type === type && holder.role !== 'delete')
    .flatMap((holder) =>
      fields
        .filter((field) => relatedIds(currentOf(holder)[field]).includes(entry.id))
        .map((field): [Entry, string] => [holder, field]),
    );
}

export function cutLink(buffer: EditBuffer, holder: Entry, field: string, id: string): void {
  const rest = mapRelated(currentOf(holder)[field] ?? null, (each) => (each === id ? null : each));
  buffer.write(holder, field, rest);
}

/** An entry of a relation with another id, and the same data. */
export function withId(entry: Json, id: string): Json {
  return isObject(entry) ? { ...entry, id } : id;
}

export function entryFor(value: Json | undefined, id: string): Json | undefined {
  return [value ?? []].flat().find((entry) => entryId(entry) === id);
}
