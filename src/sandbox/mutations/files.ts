import { posix } from 'node:path';
import type { Operations } from '../graphql/table.js';
import { isVideo } from '../model/disk.js';
import { detail, one, primaryFile, type Row, related, timestamp } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { list } from './values.js';

export const FILE_MUTATIONS: Operations = {
  'moveFiles(input: MoveFilesInput!): Boolean!': (state, { input }) => moveFiles(state, input),
  'deleteFiles(ids: [ID!]!): Boolean!': (state, { ids }) => {
    for (const id of list(ids)) destroyFile(state, spareFile(state, id), true);
    return true;
  },
  'sceneAssignFile(input: AssignSceneFileInput!): Boolean!': (state, { input }) => {
    assignFile(state, state.db.get('scene', input.scene_id), input.file_id);
    return true;
  },
  'fileSetFingerprints(input: FileSetFingerprintsInput!): Boolean!': ({ db }, { input }) => {
    for (const { type, value } of list<{ type: string; value?: string }>(input.fingerprints)) {
      if (type !== 'phash') throw new Error(`cannot modify ${type} fingerprint`);
      db.set(db.get('file', input.id), 'phash', value ? BigInt(`0x${value}`).toString(16) : undefined);
    }
    return true;
  },
};

function isPrimary(file: Row): boolean {
  return ['scenes', 'images', 'galleries'].some((name) =>
    related(file, name).some((owner) => detail(file, name, owner)),
  );
}

function spareFile({ db }: State, id: unknown): Row {
  const file = db.get('file', id);
  if (isPrimary(file)) throw new Error(`cannot delete primary file ${file.path}`);
  return file;
}

export function assignFile(state: State, scene: Row, fileId: unknown): void {
  const file = state.db.get('file', fileId);
  if (file.__typename !== 'VideoFile') throw new Error(`${file.path} is not a video file`);
  if (isPrimary(file)) throw new Error('cannot reassign primary file');
  takeFile(state, scene, file);
}

/** Takes a file from every scene that has it. */
export function takeFile({ db }: State, scene: Row, file: Row): void {
  db.unlinkAll(file, 'scenes');
  db.link(scene, 'files', file, !primaryFile(scene));
}

export function destroyFile(state: State, file: Row, fromDisk: boolean): void {
  if (fromDisk && !one(file, 'zip_file')) deleteFromDisk(state, String(file.path));
  for (const inside of related(file, 'contents')) state.db.remove(inside);
  state.db.remove(file);
}

/** A missing file, or a broken link, is passed over without an error. */
export function deleteFromDisk({ db, disk, trashPath }: State, path: string): void {
  const entry = disk.entry(path);
  if (!entry || !disk.exists(path)) return;
  const trashed = trashPath ? disk.moveToTrash(path) : undefined;
  disk.take(path);
  db.onRollback(() => {
    if (trashed) disk.trash.delete(trashed);
    disk.write(path, entry);
  });
}

function moveFiles(state: State, input: Input): boolean {
  const { db } = state;
  const ids = list(input.ids);
  const basename = input.destination_basename as string | null | undefined;
  if (basename && ids.length !== 1) throw new Error('must specify one file when providing destination path');
  const folder = input.destination_folder_id
    ? db.get('folder', input.destination_folder_id).path
    : input.destination_folder;
  if (typeof folder !== 'string') throw new Error('must specify destination folder or path');
  if (!`${posix.normalize(folder)}/`.startsWith(`${db.root}/`)) {
    throw new Error(`folder path ${folder} must be within a stash library path`);
  }
  for (const id of ids) {
    const file = db.get('file', id);
    if (basename && isVideo(String(file.path)) && !isVideo(basename)) {
      throw new Error(
        `file extension for ${basename} is inconsistent with old filename ${posix.basename(String(file.path))}`,
      );
    }
    moveFile(state, file, posix.join(folder, basename || posix.basename(String(file.path))));
  }
  return true;
}

function moveFile({ db, disk }: State, file: Row, to: string): void {
  const from = String(file.path);
  if (one(file, 'zip_file')) throw new Error(`cannot move file ${from}, is in a zip file`);
  if (from === to) return;
  if (disk.exists(to)) throw new Error(`file ${to} already exists`);
  if (db.all('file').some(({ path }) => path === to)) {
    throw new Error(`updating file ${from}: UNIQUE constraint failed: files.parent_folder_id, files.basename`);
  }
  if (!disk.entry(from)) throw new Error(`renaming file ${from} to ${to}: no such file or directory`);
  db.place(file, to);
  for (const inside of related(file, 'contents')) db.place(inside, to + String(inside.path).slice(from.length));
  db.set(file, 'updated_at', timestamp());
  disk.rename(from, to);
  db.onRollback(() => disk.rename(to, from));
}
