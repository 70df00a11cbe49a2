import { invalidArgument } from '../../../common/errors.js';
import { type Json, type JsonObject, listIn, objectsIn } from '../../../common/json.js';
import { unique } from '../../../common/lists.js';
import {
  type Attribute,
  attributeOf,
  attributesOf,
  fileFact,
  isHiddenAttribute,
  splitPath,
} from '../../../library/attributes.js';
import { readMany } from '../../../library/bulk.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { hiddenField, unknownWord } from '../../../library/mistakes.js';
import type { Reading } from '../../../library/names.js';
import { relatedRecords } from '../../../library/related.js';
import { attributesShown, readShape, type Showing } from '../../../library/shape.js';
import { type EntityRecord, relatedIds } from '../../../library/values.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import { namesBelow, pathRules, readLibraryFolders } from '../../../stash/paths.js';

/** Words that people use for a grouping, where the type has no field of that name. */
const OTHER_NAMES = new Map([
  ['tag', 'tags'],
  ['performer', 'performers'],
  ['group', 'groups'],
  ['gallery', 'galleries'],
  ['rating', 'rating100'],
  ['country', 'performers__country'],
  ['gender', 'performers__gender'],
]);

interface Grouping {
  /** The attributes to read of each record. */
  attributes: string[];
  /** The list of events whose months the groups are, if any. */
  history?: string;
  /** Whether the groups go by the record's own field, and not by a related record's. */
  isOwn: boolean;
  /** For each record, the key of each of its values, repeats included. With no value, that is null. */
  keysOf(records: readonly EntityRecord[]): Promise<Json[][]>;
  /** Set where the groups go by a fact of the record's own files. */
  keyOfFile?(file: JsonObject): Json;
  /** For each key, a related entity with its id and name, or a plain `value`. */
  headingsOf(keys: readonly Json[]): Promise<JsonObject[]>;
}

function isGroupable({ kind, field }: Attribute): boolean {
  return kind !== 'other' && !/^(stash_ids|chapters)$/.test(field?.kind ?? '');
}

function namesIn(type: EntityType, word: string): string[] {
  const other = OTHER_NAMES.get(word)?.split('__');
  const fits = other && !attributesOf(type).has(word) && attributesOf(type).has(other[0] ?? '');
  return fits ? other : splitPath(word);
}

/** The attributes along a path such as `studio__parent`. */
function readPath(type: EntityType, names: readonly string[], hidden: ReadonlySet<string>): Attribute[] {
  let owner = type;
  return names.map((name) => {
    const attribute = attributeOf(owner, name);
    if (isHiddenAttribute(attribute, hidden)) throw hiddenField(name);
    owner = attribute.field?.target ?? owner;
    return attribute;
  });
}

/** For each record, the values at the end of the path. A related entity is its id. */
async function valuesAlong(
  [attribute, ...rest]: readonly Attribute[],
  records: readonly EntityRecord[],
  related: Showing,
): Promise<Json[][]> {
  const shown = records.map((record) => attribute?.show(record) ?? []);
  const [target, next] = [attribute?.field?.target, rest[0]];
  if (!target) {
    if (next) return shown.map((files) => objectsIn(files).map((file) => fileFact(file, next.name)));
    return shown.map((value) => (Array.isArray(value) ? listIn(value) : [value]));
  }
  const ids = shown.map(relatedIds);
  if (!next) return ids;
  const others = [...(await related.load(target, unique(ids.flat()), next.needs)).values()];
  const theirs = await valuesAlong(rest, others, related);
  const byId = new Map(others.map(({ id }, index) => [id, theirs[index] ?? []]));
  return ids.map((each) => each.flatMap((id) => byId.get(id) ?? []));
}

/** Cuts a folder to `depth` levels below the library folder that holds it. One that lies in none stays whole. */
async function folderCutter(stash: StashClient, depth: number, signal?: AbortSignal): Promise<(folder: Json) => Json> {
  const libraries = await readLibraryFolders(stash, signal);
  const cut = (folder: string): string => {
    for (const path of libraries) {
      const names = namesBelow(path, `${folder}/`);
      if (names) return pathRules(path).join(path, ...names.slice(0, depth));
    }
    return folder;
  };
  const known = new Map<Json, string>();
  return (folder) => {
    const found = known.get(folder) ?? cut(String(folder));
    known.set(folder, found);
    return found;
  };
}

function keyOf({ kind, name }: Attribute, value: Json): Json {
  if (kind === 'time') return String(value).slice(0, 7);
  return name === 'resolution' ? `${value}p` : value;
}

export async function readGrouping(
  stash: StashClient,
  type: EntityType,
  { group_by, depth }: { group_by: string; depth?: number },
  reading: Reading,
): Promise<Grouping> {
  const word = group_by.trim().toLowerCase();
  const names = namesIn(type, word);
  const shape = readShape(await capabilitiesOf(stash), type, [names.join('__')], reading.hidden);
  const path = readPath(type, names, reading.hidden);
  const last = path.at(-1);
  if (!last || !isGroupable(last)) {
    const known = [...attributesOf(type).values()].filter(isGroupable).map(({ name }) => name);
    throw unknownWord('grouping by', word, known);
  }
  if (depth && last.name !== 'folder')
    throw invalidArgument('depth counts levels of folders.', 'Use it with group_by "folder", or leave it out.');
  const toKey =
    depth === undefined || last.name !== 'folder'
      ? (value: Json): Json => keyOf(last, value)
      : await folderCutter(stash, depth, reading.signal);
  const related = relatedRecords(stash, reading);
  const keyOfFile = (file: JsonObject): Json => {
    const value = fileFact(file, last.name);
    return value === null ? null : toKey(value);
  };
  return {
    attributes: attributesShown(shape),
    history: last.field?.kind === 'history' ? last.name : undefined,
    isOwn: path.length === 1,
    keyOfFile: last.isFileFact && !path[0]?.field?.target ? keyOfFile : undefined,
    async keysOf(records): Promise<Json[][]> {
      return (await valuesAlong(path, records, related)).map((values) => {
        const keys = values.filter((value) => value !== null).map(toKey);
        return keys.length > 0 ? keys : [null];
      });
    },
    async headingsOf(keys): Promise<JsonObject[]> {
      const target = last.field?.target;
      if (!target) return keys.map((value) => ({ value }));
      const { label } = ENTITIES[target];
      const ids = keys.filter((key) => key !== null).map(String);
      const named = reading.hidden.has(label)
        ? undefined
        : await readMany(stash, target, ids, [String(label)], reading);
      return keys.map((id): JsonObject => (id === null ? { value: null } : (named?.get(String(id)) ?? { id })));
    },
  };
}
