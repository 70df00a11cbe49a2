import { invalidArgument } from '../../../common/errors.js';
import { type Json, listIn, objectIn } from '../../../common/json.js';
import { type EntityType, fieldOf } from '../../../library/entities.js';
import { entryId, relatedIds } from '../../../library/values.js';
import { currentOf, type EditBuffer, type Entry } from './edit-buffer.js';
import { cutLink, holdingSide, isInverse, linksTo, loadHolders, targetOf, withId } from './holders.js';
import { isList, replaced, united, without } from './lists.js';

export const VERBS = ['set', 'remove', 'add'] as const;
export type Verb = (typeof VERBS)[number];

/** One verb on one field, with its value in normal form and related entities as ids. */
export interface FieldChange {
  verb: Verb;
  name: string;
  value: Json;
}

function neverReplaces(entry: Entry, name: string): never {
  throw invalidArgument(
    `The ${entry.label} has another value in ${name} already, and adding never replaces.`,
    `To replace it, use set on the ${entry.type}, or remove and add in one call.`,
  );
}

/** Custom fields count as fields: one that is not named stays, and null removes one. */
function setKeys(current: Json | undefined, given: Json): Json {
  const entries = Object.entries({ ...objectIn(current), ...objectIn(given) });
  return given === null ? {} : Object.fromEntries(entries.filter(([, value]) => value !== null));
}

function changeOwn(buffer: EditBuffer, entry: Entry, { verb, name, value }: FieldChange): void {
  const field = fieldOf(entry.type, name);
  const current = currentOf(entry)[name];
  const write = (result: Json): void => buffer.write(entry, name, result);
  if (verb === 'add') write(united(field, current, value, () => neverReplaces(entry, name)));
  else if (field.kind === 'map') write(setKeys(current, value));
  else if (verb === 'remove') write(without(field, current, value));
  else write(isList(field) ? replaced(field, current, value) : value);
}

function changeInverse(buffer: EditBuffer, entry: Entry, { verb, name, value }: FieldChange): void {
  const { type, fields } = holdingSide(entry.type, name);
  const named = new Set(relatedIds(value));
  const links = verb === 'add' ? [] : linksTo(buffer, entry, name);
  for (const [holder, field] of links) {
    // A link that another edit of this set asks for is not among those that set replaces.
    const isReplaced = !named.has(holder.id) && relatedIds(holder.stored[field]).includes(entry.id);
    if (verb === 'remove' ? named.has(holder.id) : isReplaced) cutLink(buffer, holder, field, entry.id);
  }
  if (verb === 'remove') return;

  // A marker that gains a tag gains it among its other tags.
  const field = fields.at(-1) ?? '';
  for (const given of listIn(value)) {
    const holder = buffer.loaded(type, entryId(given));
    const [current = null, link] = [currentOf(holder)[field], withId(given, entry.id)];
    if (fieldOf(type, field).kind === 'ref') {
      if (verb === 'add' && current !== null && current !== entry.id) neverReplaces(holder, field);
      buffer.write(holder, field, entry.id);
    } else {
      changeOwn(buffer, holder, { verb, name: field, value: verb === 'add' ? [link] : [link, ...listIn(current)] });
    }
  }
}

/** Loads what the change reads or writes, and so proves that every entity it names is there. */
export async function loadFor(
  buffer: EditBuffer,
  entry: Pick<Entry, 'type' | 'id'>,
  { verb, name, value }: FieldChange,
): Promise<void> {
  const { target } = fieldOf(entry.type, name);
  const named = (type: EntityType, fields: string[]): Promise<unknown> =>
    buffer.loadAll(type, relatedIds(value), fields);
  await Promise.all(
    isInverse(entry.type, name)
      ? [
          named(targetOf(entry.type, name), holdingSide(entry.type, name).fields),
          verb === 'add' || loadHolders(buffer, entry, name),
        ]
      : [buffer.load(entry.type, entry.id, [name]), target && named(target, [])],
  );
}

/** Needs `loadFor`. */
export function applyChange(buffer: EditBuffer, entry: Entry, change: FieldChange): void {
  (isInverse(entry.type, change.name) ? changeInverse : changeOwn)(buffer, entry, change);
}
