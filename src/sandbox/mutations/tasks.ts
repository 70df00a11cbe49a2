import { oshashOf } from '../fixture/contents.js';
import { insertFile } from '../fixture/files.js';
import { phash } from '../fixture/phash.js';
import type { Operations } from '../graphql/table.js';
import { isVideo, sidecar } from '../model/disk.js';
import { one, primaryFile, type Row, related, through, timestamp } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { drawCover } from '../sample/covers.js';
import { list } from './values.js';

export const TASK_MUTATIONS: Operations = {
  'metadataScan(input: ScanMetadataInput!): ID!': (state, { input }) =>
    state.jobs.add('Scanning...', () => scan(state, input)),
  'metadataGenerate(input: GenerateMetadataInput!): ID!': (state, { input }) =>
    state.jobs.add('Generating...', () => generate(state, input)),
  'metadataClean(input: CleanMetadataInput!): ID!': (state, { input }) => {
    // Like Stash, it reads the paths first and looks at the disk later.
    const files = state.db.all('file').map((file): [Row, string] => [file, String(file.path)]);
    return state.jobs.add('Cleaning...', () => input.dryRun || clean(state, files));
  },
  'stopJob(job_id: ID!): Boolean!': ({ jobs }, { job_id }) => {
    jobs.cancel(Number(job_id));
    return true;
  },
  'backupDatabase(input: BackupDatabaseInput!): String': ({ url }, { input }) =>
    input.download ? `${url}/downloads/backup/stash.sqlite` : null,
};

function scan(state: State, input: Input): void {
  const { db, disk } = state;
  const folders = list<string>(input.paths);
  const files = new Map(db.all('file').map((file) => [file.path, file]));
  const paths = [...disk.entries.keys()].sort();
  for (const path of paths) {
    if (!disk.exists(path) || (folders.length > 0 && !folders.some((folder) => path.startsWith(folder)))) continue;
    if (/\.(jpe?g|png|webp|gif)$/i.test(path) && !files.has(path)) takeInPicture(state, path);
    if (!isVideo(path)) continue;
    const { size, start: bytes } = disk.file(path) ?? {};
    if (size === 0 && !files.has(path)) {
      state.jobs.log('Info', `Skipping zero-length file: ${path}`);
      continue;
    }
    const file =
      files.get(path) ??
      movedTo(state, path) ??
      Object.assign(insertFile(db, 'VideoFile', { path, size, bytes }), { created_at: timestamp() });
    files.set(path, file);
    file.interactive = disk.exists(sidecar(path, '.funscript'));
    const stem = sidecar(path, '.');
    const beside = paths.filter((other) => other.startsWith(stem)).map((other) => other.slice(stem.length));
    file.captions = beside.flatMap((ending) => /^(\w\w)\.srt$/.exec(ending)?.[1] ?? []);
    if (!one(file, 'scenes')) adopt(state, file, [...files.values()]);
    if (input.scanGenerateSprites) file.sprite = true;
    if (input.scanGeneratePhashes) file.phash ??= inventPhash(file);
  }
  state.jobs.emit('scan', true);
}

/** A new picture joins the image that has a byte copy of it, or else gets a blank one. Zips are not opened. */
function takeInPicture({ db, disk }: State, path: string): void {
  const { size, start: bytes } = disk.file(path) ?? {};
  const file = Object.assign(insertFile(db, 'ImageFile', { path, size, bytes }), { created_at: timestamp() });
  const [twin] = through(
    db.all('file').filter(({ md5 }) => md5 === file.md5),
    'images',
  );
  const image = twin ?? db.insert('image', { o_counter: 0 });
  db.link(image, 'files', file, !twin);
  for (const gallery of through([file], 'parent_folder', 'galleries')) db.link(image, 'galleries', gallery);
}

/** A file that has gone is taken to have moved to a new one with its oshash. */
function movedTo({ db, disk }: State, path: string): Row | undefined {
  const oshash = oshashOf(disk.file(path) ?? { size: 0 });
  const file = db.all('file').find((each) => each.oshash === oshash && !disk.exists(String(each.path)));
  if (file) db.place(file, path);
  return file;
}

function clean(state: State, files: [file: Row, path: string][]): void {
  for (const [file, path] of files) {
    if (!state.db.find('file', file.id) || one(file, 'zip_file') || !isVideo(path) || state.disk.exists(path)) continue;
    for (const scene of related(file, 'scenes')) {
      const next = related(scene, 'files').find((other) => other !== file);
      if (!next) for (const row of [...related(scene, 'scene_markers'), scene]) state.db.remove(row);
      else if (primaryFile(scene) === file) state.db.link(scene, 'files', next, true);
    }
    state.db.remove(file);
  }
}

/** A file with no scene joins every scene that has a byte copy of it, or else gets a blank one. */
function adopt({ db }: State, file: Row, files: Row[]): void {
  const copies = files.filter((other) => other.oshash === file.oshash || (file.md5 && other.md5 === file.md5));
  const scenes = through(copies, 'scenes');
  if (scenes.length === 0) db.link(db.insert('scene'), 'files', file, true);
  for (const scene of scenes) {
    db.link(scene, 'files', file, false);
    scene.updated_at = timestamp();
  }
}

function generate({ db, disk }: State, input: Input): void {
  const ids = list(input.sceneIDs);
  for (const scene of ids.length > 0 ? ids.flatMap((id) => db.find('scene', id) ?? []) : db.all('scene')) {
    for (const file of related(scene, 'files').filter(({ path }) => disk.exists(String(path)))) {
      if (input.phashes) file.phash ??= inventPhash(file);
      if (input.sprites && file === primaryFile(scene)) file.sprite = true;
      if (input.covers && file === primaryFile(scene) && (input.overwrite || !scene.cover_image)) {
        scene.cover_image = drawCover(scene.id);
      }
    }
  }
}

/** There are no frames to hash, so only byte copies come out alike. */
const inventPhash = (file: Row): string => phash(String(file.oshash));
