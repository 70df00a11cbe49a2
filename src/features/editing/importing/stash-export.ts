import { isObject, type Json, type JsonObject, listIn } from '../../../common/json.js';
import { baseName } from '../../../common/text.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import type { Row } from './rows.js';

// Stash's own export has a JSON file for each entity, with no id, and with names for whatever it is related to.

const FOLDERS: Partial<Record<EntityType, string>> = { group: 'movies', gallery: 'galleries' };
const OUR_NAMES: Record<string, string> = {
  rating: 'rating100',
  height: 'height_cm',
  parent_studio: 'parent',
  movies: 'groups',
  zip_files: 'files',
};

export const stashExportFolder = (type: EntityType): string => FOLDERS[type] ?? `${type}s`;

function isFromStash(cells: JsonObject): boolean {
  const hasPaths = typeof listIn(cells.files)[0] === 'string';
  return !('id' in cells) && (hasPaths || ('created_at' in cells && 'updated_at' in cells && !('path' in cells)));
}

function linkOf(entry: Json): Json {
  if (!isObject(entry)) return { name: entry };
  const { movieName, ...rest } = entry;
  return movieName === undefined ? rest : { name: movieName, ...rest };
}

/** A row in our own terms, if it is from Stash's export. A file of scenes is called TITLE.OSHASH.json. */
export function fromStashExport(type: EntityType, row: Row, path = ''): Row {
  if (!isFromStash(row.cells)) return row;
  const { fields } = ENTITIES[type];
  const [entries, passedOver]: [[string, Json][], string[]] = [[], []];
  for (const [key, value] of Object.entries(row.cells)) {
    const name = Object.hasOwn(OUR_NAMES, key) ? String(OUR_NAMES[key]) : key;
    const field = Object.hasOwn(fields, name) ? fields[name] : undefined;
    // Galleries and markers have no name to go by, and pictures cannot be compared.
    if (field?.kind === 'picture' || name === 'markers' || name === 'galleries') passedOver.push(name);
    else entries.push([name, field?.target && value !== null ? [value].flat().map(linkOf) : value]);
  }
  const { files, folder_path, ...cells } = Object.fromEntries(entries);
  const own = listIn(files)[0] ?? folder_path;
  const oshash = /\.([\da-f]{16})\.json$/.exec(path)?.[1];
  const keys = typeof own === 'string' ? { path: own, basename: baseName(own), ...(oshash && { oshash }) } : undefined;
  return { ...row, cells: { ...cells, ...keys }, isStashExport: true, passedOver };
}
