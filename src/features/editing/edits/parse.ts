import { isDeepStrictEqual } from 'node:util';
import { invalidArgument } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject } from '../../../common/json.js';
import {
  ENTITIES,
  type EntityType,
  type Field,
  type FieldKind,
  fieldNames,
  fieldOf,
  perTable,
} from '../../../library/entities.js';
import { readInput, readList, readText, unwrapJson } from '../../../library/input.js';
import { quoted, unknownWord } from '../../../library/mistakes.js';
import { availableFields } from '../../../library/records.js';
import type { Capabilities } from '../../../stash/capabilities.js';
import { type FieldChange, VERBS, type Verb } from './change.js';
import { blankOf } from './edit-buffer.js';
import { holdingSide, isInverse, targetOf } from './holders.js';
import { isList } from './lists.js';
import { parsePicture } from './picture-input.js';

const LONGEST_KEY_BYTES = 64;

/** For each verb, values by field, as a person would write them. */
export type Changes = Partial<Record<Verb, Record<string, unknown>>>;

/** A link as it was asked for: the entity by id, name or alias, and the data that the link is to carry. */
export interface WantedLink {
  entity: unknown;
  data?: JsonObject;
}

/** With `links`, the value is still to be made from them. */
export type ParsedChange = FieldChange & { links?: WantedLink[] };

const LINK_DATA: Record<string, FieldKind> = { scene_index: 'int', description: 'text' };
/** Stash has a number here even where there is nothing to count. */
const NEVER_NULL = ['play_duration', 'resume_time'];
const WRITTEN_AS: Record<string, string> = {
  play_count: 'Add a time to play_history, or remove one. Setting play_history to [] makes it 0.',
  last_played_at: 'Add a time to play_history, or remove one.',
  o_counter: "Add a time to a scene's o_history, or remove one.",
  markers: 'Create, update or delete entities of type marker.',
};

function isEditable(type: EntityType, name: string): boolean {
  const { input, kept, kind } = fieldOf(type, name);
  return Boolean(input) || isInverse(type, name) || (kept === true && (kind === 'history' || kind === 'float'));
}

export const editableFields: (type: EntityType) => string[] = perTable((type) =>
  Object.keys(ENTITIES[type].fields).filter((name) => isEditable(type, name)),
);

/** Stash's own word for a field, such as `tag_ids`, is understood too. */
export function editableName(capabilities: Capabilities, type: EntityType, given: string): string {
  const all = Object.keys(ENTITIES[type].fields);
  const editable = editableFields(type);
  const key = given.trim().toLowerCase();
  const name = all.includes(key) ? key : fieldNames(type, ({ input }) => input === key)[0];
  if (name === undefined && key !== 'id') throw unknownWord(`${type} field`, given, editable);
  if (name === undefined || !editable.includes(name))
    throw invalidArgument(
      `A ${type}'s ${key} is read-only.`,
      WRITTEN_AS[key] ?? `Change one of: ${editable.join(', ')}.`,
    );
  if (availableFields(capabilities, type, [name]).length > 0) return name;
  throw invalidArgument(
    `This version of Stash has no ${name} on a ${type}.`,
    'Leave it out; get_entities shows what it has.',
  );
}

function parseText(name: string, given: unknown): string {
  const text = readText(name, given ?? '').trim();
  if (text === '')
    throw invalidArgument(`${name} cannot hold a blank.`, 'Leave it out, or set the whole field to null.');
  return text;
}

function parseStashId(given: unknown): Json {
  if (!isObject(given))
    throw invalidArgument(
      `${quoted(given)} is not a stash id.`,
      'Give {"endpoint": "https://…/graphql", "stash_id": "…"}.',
    );
  return { endpoint: parseText('endpoint', given.endpoint), stash_id: parseText('stash_id', given.stash_id) };
}

function parseCustomFields(verb: Verb, given: unknown): Json {
  const value = unwrapJson(given);
  if (verb === 'remove') {
    const keys = isObject(value) ? Object.keys(value) : readList('custom_fields', value);
    return Object.fromEntries(keys.map((key) => [parseText('custom_fields', key), null]));
  }
  if (!isObject(value)) throw invalidArgument('custom_fields takes an object.', 'Give {"name": "value"}.');
  const entries = readList('custom_fields', Object.keys(value)).map((given): [string, Json] => {
    const [key, each] = [parseText('custom_fields', given), value[String(given)]];
    if (Buffer.byteLength(key) > LONGEST_KEY_BYTES)
      throw invalidArgument(`A custom field's name has ${LONGEST_KEY_BYTES} bytes at most.`, 'Shorten it.');
    const isKept = typeof each === 'number' || (each === null && verb === 'set');
    return [key, isKept ? each : readText(`The custom field ${quoted(key)}`, each)];
  });
  return Object.fromEntries(entries);
}

function parsePlain(name: string, field: Pick<Field, 'kind' | 'later' | 'options'>, given: unknown): Json {
  const value = readInput(name, field, given);
  if (typeof value === 'number' && value < 0 && !field.later)
    throw invalidArgument(`${name} cannot be negative.`, 'Give 0 or more.');
  return value;
}

/** The name of the data that a relation's links carry, such as `scene_index`, from whichever side. */
export function linkDataOf(type: EntityType, name: string): string | undefined {
  const holding = isInverse(type, name) ? holdingSide(type, name) : { type, fields: [name] };
  return fieldOf(holding.type, holding.fields.at(-1) ?? name).data;
}

/** Stash writes a link as `{group_id}` or `{group: {id}}`, and people as `{group: "Seasons"}` or `{id: "Seasons"}`. */
function plainLink(target: EntityType, given: unknown): unknown {
  if (!isObject(given)) return given;
  const key = [target, `${target}_id`, `${target}_name`, 'id'].find((each) => given[each] != null) ?? 'id';
  const { [key]: entity, ...rest } = given;
  if (isObject(entity)) return { ...entity, ...rest };
  const isId = key !== `${target}_name` && /^\s*(#?\d+|new-\w+)\s*$/.test(String(entity));
  return entity == null ? given : { [isId ? 'id' : 'name']: entity, ...rest };
}

function parseLink(type: EntityType, name: string, given: unknown): WantedLink {
  const data = linkDataOf(type, name);
  const entity = plainLink(targetOf(type, name), unwrapJson(given));
  const known = ['id', 'name', 'title', 'disambiguation', ...(data ? [data] : [])];
  const [stray] = isObject(entity) ? Object.keys(entity).filter((key) => !known.includes(key)) : [];
  if (stray !== undefined) throw unknownWord(`key in ${name}`, stray, known);
  const link = {
    entity:
      isObject(entity) && entity.disambiguation
        ? { ...entity, name: `${entity.name} (${entity.disambiguation})` }
        : entity,
  };
  if (!data) return link;
  const value = isObject(entity) ? entity[data] : undefined;
  return {
    ...link,
    data: value === undefined ? {} : { [data]: parsePlain(data, { kind: LINK_DATA[data] ?? 'text' }, value) },
  };
}

function parseValue(verb: Verb, name: string, field: Field, given: unknown): Json {
  const each = (parse: (entry: unknown) => Json): Json => readList(name, given).map(parse);
  switch (field.kind) {
    case 'urls':
    case 'aliases':
      return each((entry) => parseText(name, entry));
    case 'list':
      return each((entry) =>
        parsePlain(
          name,
          { ...field, kind: field.entry ?? 'text' },
          typeof entry === 'boolean' ? entry : parseText(name, entry),
        ),
      );
    case 'json':
      // Only Stash can tell what such a field takes.
      return JSON.parse(JSON.stringify(unwrapJson(given)));
    case 'history':
      return each((entry) => readInput(name, { kind: 'time' }, parseText(name, entry)));
    case 'stash_ids':
      return each(parseStashId);
    case 'map':
      return parseCustomFields(verb, given);
    case 'picture':
      return parsePicture(name, given);
    case 'primary_file':
      return parseText(name, given);
    default:
      return parsePlain(name, field, given);
  }
}

function parseChange(type: EntityType, verb: Verb, name: string, given: unknown): ParsedChange {
  const field = fieldOf(type, name);
  if (verb !== 'set' && !isList(field) && field.kind !== 'map')
    throw invalidArgument(`${name} holds one value, so ${verb} has no meaning.`, 'Use set; null clears it.');
  if (given === null || (typeof given === 'string' && given.trim() === '')) {
    if (verb !== 'set')
      throw invalidArgument(`There is nothing to ${verb} in ${name}.`, 'To clear it, set it to null.');
    return { verb, name, value: NEVER_NULL.includes(name) ? 0 : field.kind === 'map' ? null : blankOf(field) };
  }
  if (!field.target) return { verb, name, value: parseValue(verb, name, field, given) };
  const links = readList(name, given).map((entry) => parseLink(type, name, entry));
  if (!isList(field) && links.length > 1) throw invalidArgument(`${name} holds one ${field.target}.`, 'Give just one.');
  return { verb, name, value: null, links };
}

/** In the order in which they are carried out: set, remove, add. */
export function parseChanges(capabilities: Capabilities, type: EntityType, changes: Changes): ParsedChange[] {
  const parsed = VERBS.flatMap((verb) =>
    Object.entries(changes[verb] ?? {})
      .filter(([, given]) => given !== undefined)
      .map(([key, given]) => parseChange(type, verb, editableName(capabilities, type, key), given)),
  );
  const twice = parsed.find((a, index) => parsed.slice(0, index).some((b) => a.verb === b.verb && a.name === b.name));
  if (twice) throw invalidArgument(`${twice.verb} names ${twice.name} twice.`, 'Give it once.');
  return parsed;
}

/** The same entry in `remove` and in `add` says two things. Needs the links resolved. */
export function requireConsistent(changes: readonly FieldChange[]): void {
  const entries = (verb: Verb, name: string): Json[] =>
    changes.flatMap((change) => (change.verb === verb && change.name === name ? change.value : []));
  for (const { name } of changes.filter(({ verb }) => verb === 'remove')) {
    const added = entries('add', name);
    if (entries('remove', name).some((entry) => added.some((other) => isDeepStrictEqual(entry, other))))
      throw invalidArgument(`One entry of ${name} is both added and removed.`, 'Keep it in just one of them.');
  }
}
