import { isDeepStrictEqual } from 'node:util';
import { coalesce } from '../common/coalesce.js';
import { sha256 } from '../common/digest.js';
import { unique } from '../common/lists.js';
import { type EntityType, fieldOf } from '../library/entities.js';
import {
  type FileIdentity,
  type FileRow,
  probeFolders,
  readFileRows,
  readFilesAt,
  readFilesWithOshash,
  readHolders,
} from '../library/files.js';
import { picturePath, readRecords } from '../library/records.js';
import { type EntityRecord, relatedIds, sameValue, type Values } from '../library/values.js';
import type { Capabilities } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import { fetchPicture } from '../stash/media.js';
import type { Operation } from '../stash/operation.js';
import { isStoredPicture } from './pictures.js';
import type { IsPluginEdit } from './plugin-edits.js';

/** Fresh reads of one Stash. A step reads as if it were alone, and concurrent steps share requests. */
export interface Reader {
  stash: StashClient;
  capabilities: Capabilities;
  /** Null when Stash has no such entity. The record may hold more fields than were asked for. */
  read(type: EntityType, id: string, fields: readonly string[]): Promise<EntityRecord | null>;
  /** Any other query. */
  ask<Result>(operation: Operation<Result>): Promise<Result>;
  readFile(id: string): Promise<FileRow | null>;
  fileAt(path: string): Promise<FileRow | null>;
  /** Whether a plugin, and no person, has changed a field from one value to the other. */
  isPluginEdit?: IsPluginEdit;
  /** The ids of the scenes that hold a file. */
  holdersOf(file: FileIdentity): Promise<string[]>;
  /** The ids of the scenes' files that have this oshash. */
  filesWithOshash(oshash: string): Promise<string[]>;
  /** Throws unless the file's folder is on the disk. A folder that is there is looked at once. */
  requireFolderOf(file: FileRow): Promise<void>;
}

type Request = { id: string; fields: readonly string[] };

export function createReader(stash: StashClient, capabilities: Capabilities): Reader {
  const loaders = new Map<string, ReturnType<typeof loaderFor>>();
  const loaderFor = (type: EntityType): ((request: Request) => Promise<EntityRecord | null>) =>
    coalesce(async (requests: readonly Request[]) => {
      const records = await readRecords(
        stash,
        type,
        requests.map(({ id }) => id),
        unique(requests.flatMap(({ fields }) => fields)),
      );
      return requests.map(({ id }) => records.get(id) ?? null);
    });
  const foldersSeen = new Set<string>();
  const listFolder = coalesce((paths: readonly string[]) => probeFolders(stash, paths));
  const ask = coalesce((operations: readonly Operation[]) => stash.queryAll(operations));
  return {
    stash,
    capabilities,
    // Each operation is answered with its own result.
    ask: <Result>(operation: Operation<Result>) => ask(operation) as Promise<Result>,
    async requireFolderOf({ path, parent_folder: folder }): Promise<void> {
      if (foldersSeen.has(folder.id) || !capabilities.has('Query', 'directory')) return;
      await listFolder(path);
      foldersSeen.add(folder.id);
    },
    read(type, id, fields): Promise<EntityRecord | null> {
      // A lookup costs a query for each entity, so those who want none are kept apart.
      const key = [type, ...fields.filter((name) => fieldOf(type, name).kind === 'lookup')].join();
      const load = loaders.get(key) ?? loaderFor(type);
      loaders.set(key, load);
      return load({ id, fields });
    },
    readFile: coalesce((ids: readonly string[]) => readFileRows(stash, ids)),
    filesWithOshash: coalesce((hashes: readonly string[]) => readFilesWithOshash(stash, hashes)),
    fileAt: coalesce((paths: readonly string[]) => readFilesAt(stash, paths)),
    holdersOf: coalesce((files: readonly FileIdentity[]) => readHolders(stash, files)),
  };
}

/** The fields of `wanted` that `current` does not hold. Pictures count by presence alone. */
export function differingFields(type: EntityType, current: Values, wanted: Values): string[] {
  return Object.keys(wanted).filter((name) => !sameValue(fieldOf(type, name), current[name], wanted[name]));
}

/** As `differingFields`, but files count by id, and a picture that replaces the one in `other` is fetched and compared. */
export async function differingExactly(
  reader: Reader,
  type: EntityType,
  current: EntityRecord,
  wanted: Values,
  other: Values | null,
): Promise<string[]> {
  // A plugin may rename files at any time, and they are the same files still.
  const hasSameFiles = isDeepStrictEqual(relatedIds(current.files).sort(), relatedIds(wanted.files).sort());
  const differing = differingFields(type, current, wanted).filter((name) => name !== 'files' || !hasSameFiles);
  for (const [name, value] of Object.entries(wanted)) {
    const replaced = other?.[name];
    const isSwap =
      isStoredPicture(value) && replaced && !(isStoredPicture(replaced) && replaced.sha256 === value.sha256);
    if (isSwap && !differing.includes(name) && !(await showsPicture(reader, type, current.id, name, value.sha256)))
      differing.push(name);
  }
  return differing;
}

export async function showsPicture(
  { stash }: Reader,
  type: EntityType,
  id: string,
  field: string,
  digest: string,
): Promise<boolean> {
  return sha256((await fetchPicture(stash, picturePath(type, id, field))).bytes) === digest;
}
