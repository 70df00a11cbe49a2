import { AppError, hasCode } from '../../common/errors.js';
import { type JsonObject, objectsIn } from '../../common/json.js';
import { baseName, stemOf } from '../../common/text.js';
import type { FileRow } from '../../library/files.js';
import {
  isOshash,
  openStream,
  oshashOf,
  StreamError,
  type StreamFault,
  type VideoStream,
} from '../../stash/video-stream.js';
import type { Keeper, PlannedFile } from '../plan.js';
import { MOVE_FILES } from '../writes.js';
import { readExisting } from './converge.js';
import { conflict, readBackDiffers, type StepRun } from './kind.js';

// File systems allow 255 bytes, and Stash's trash may add a time stamp.
const LONGEST_STEM_BYTES = 180;

/** A name that no other file has, here or in the trash. It is the same after a crash, which is how we know it again. */
export function spareName({ id, path }: PlannedFile): string {
  const characters = [...stemOf(path)];
  while (Buffer.byteLength(characters.join('')) > LONGEST_STEM_BYTES) characters.pop();
  return `${characters.join('')}.spare-${id}${baseName(path).slice(stemOf(path).length)}`;
}

export function isSetAside(row: FileRow | null, file: PlannedFile): row is FileRow {
  return row !== null && baseName(row.path) === spareName(file);
}

export async function renameFile(run: StepRun, row: FileRow, name: string): Promise<void> {
  if (baseName(row.path) === name) return;
  const input = { ids: [row.id], destination_folder_id: row.parent_folder.id, destination_basename: name };
  // moveFiles makes a folder that is missing, which would leave empty folders where an offline drive belongs.
  await run.requireFolderOf(row);
  await run.write(MOVE_FILES({ input })).catch((error) => {
    if (!hasCode(error, 'already_exists')) throw error;
    // Stash can rename a file and then fail to commit, when its client dies at that instant.
    throw new AppError(
      'name_taken',
      `Another file has the name that file ${row.id} is to get.`,
      'Run a scan, so that Stash sees what is on the disk, then apply the plan again.',
    );
  });
  const renamed = await run.readFile(row.id);
  if (!renamed || baseName(renamed.path) !== name) throw readBackDiffers(`file ${row.id} was not renamed`);
}

/** Gives each file that is under its spare name its own name back. */
export async function restoreNames(run: StepRun, files: readonly PlannedFile[]): Promise<void> {
  for (const file of files) {
    const row = await run.readFile(file.id);
    if (isSetAside(row, file)) await renameFile(run, row, baseName(file.path));
  }
}

/** The files of a scene as Stash has them now, the primary first. */
export async function readSceneFiles(run: StepRun, sceneId: string): Promise<JsonObject[]> {
  return objectsIn((await readExisting(run, 'scene', sceneId, ['files'])).files);
}

export function isSameContent(now: JsonObject | undefined, planned: PlannedFile): boolean {
  return now?.size === planned.size && now.oshash === planned.oshash;
}

export async function requireKeeperUnchanged(run: StepRun, keeper: Keeper): Promise<void> {
  const [primary] = await readSceneFiles(run, keeper.id);
  if (primary?.id !== keeper.file.id || !isSameContent(primary, keeper.file))
    throw conflict(`The primary file of scene ${keeper.id} changed after the plan was made.`);
}

export function keeperNotServed(sceneId: string, { kind, status }: StreamFault): AppError {
  if (kind === 'missing') {
    return new AppError(
      'keeper_unproved',
      `Stash cannot serve the file of scene ${sceneId} without the spare: it is a link to the spare, the same file under another name, or on a drive that is offline. Nothing was deleted.`,
      'Connect the drive and apply the plan again, or look at the two files by hand.',
    );
  }
  const what = {
    http_error: `answers HTTP ${status}`,
    no_ranges: 'ignores the Range header',
    stalled: 'does not answer in time',
    dropped: 'broke off',
  };
  return new AppError(
    'keeper_unproved',
    `The stream of scene ${sceneId} ${what[kind]}, so its file could not be checked. Nothing was given up for it.`,
    'Check that the scene plays in Stash, through any proxy that you use, then apply the plan again.',
  );
}

/** How a stream shows that the file on the disk is not the one which Stash scanned, if it does. */
export async function mismatchOf(stream: VideoStream, file: PlannedFile): Promise<'length' | 'oshash' | undefined> {
  if (stream.length !== file.size) return 'length';
  return isOshash(file.oshash) && (await oshashOf(stream)) !== file.oshash ? 'oshash' : undefined;
}

export function keeperDiffers(sceneId: string, mismatch: 'length' | 'oshash' | 'time'): AppError {
  if (mismatch === 'length') {
    return new AppError(
      'keeper_unproved',
      `Stash serves scene ${sceneId} with another length than its file has, so the file is not proved to be there. Nothing was deleted.`,
      "Delete the scene's generated transcode, or scan the file again, then apply the plan again.",
    );
  }
  const what = {
    oshash: 'has other bytes than when Stash scanned it: its oshash differs from the stored one',
    time: 'has been written to since it was judged',
  };
  return new AppError(
    'keeper_unproved',
    `The file of scene ${sceneId} ${what[mismatch]}. Nothing was deleted.`,
    'Play it in Stash. If it is the right film, scan it again with "Rescan files" on, and make a new plan.',
  );
}

/**
 * With the spares under other names, Stash must still serve the very file that it scanned. A link to a spare, or the
 * same file under a second spelling, has just lost its target; a transcode would answer with another length.
 */
export async function proveKeeperIsThere(run: StepRun, keeper: Keeper): Promise<void> {
  await requireKeeperUnchanged(run, keeper);
  try {
    const mismatch = await mismatchOf(await openStream(run.stash, keeper.id), keeper.file);
    if (mismatch) throw keeperDiffers(keeper.id, mismatch);
  } catch (error) {
    throw error instanceof StreamError ? keeperNotServed(keeper.id, error.fault) : error;
  }
}
