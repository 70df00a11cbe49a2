import { hasCode } from '../common/errors.js';
import { type JsonObject, objectsIn } from '../common/json.js';
import { chunks, groupBy, unique } from '../common/lists.js';
import { baseName } from '../common/text.js';
import type { StashClient } from '../stash/client.js';
import { document } from '../stash/document.js';
import { unwrap } from '../stash/operation.js';
import { literal } from './filters/pattern.js';
import { listOperation, rowsIn } from './records.js';
import { relatedIds } from './values.js';

const TEXTS_PER_QUERY = 200;
const FIND_FILE = document(
  'query($id:ID){findFile(id:$id){id path size oshash:fingerprint(type:"oshash") parent_folder{id} zip_file{id}}}',
);
const FIND_FILES = document(
  'query($file_filter:FileFilterType,$filter:FindFilterType){findFiles(file_filter:$file_filter,filter:$filter){files{id path size oshash:fingerprint(type:"oshash") parent_folder{id} zip_file{id}}}}',
);
const LIST_FOLDER = document('query($path:String){directory(path:$path){path}}');

/** A file's row in Stash, whether or not a scene holds it. */
export type FileRow = NonNullable<ReturnType<typeof FIND_FILE>['result']>;

export type FileIdentity = Pick<FileRow, 'id' | 'path' | 'oshash'>;

/** In the order asked, with null for a row that is gone. */
export async function readFileRows(stash: StashClient, ids: readonly string[]): Promise<(FileRow | null)[]> {
  const outcomes = await stash.queryEach(ids.map((id) => FIND_FILE({ id })));
  return outcomes.map((outcome) => (!outcome.ok && hasCode(outcome.error, 'not_found') ? null : unwrap(outcome)));
}

/** Stash reads its whole table for each text that it is asked for, so many go into one pattern. */
function anyOf(texts: readonly string[]): { value: string; modifier: 'MATCHES_REGEX' }[] {
  return chunks(unique(texts), TEXTS_PER_QUERY).map((some) => ({
    value: literal(some, 'whole', true).source,
    modifier: 'MATCHES_REGEX',
  }));
}

/** In the order asked, with null where Stash knows no file. */
export async function readFilesAt(stash: StashClient, paths: readonly string[]): Promise<(FileRow | null)[]> {
  const queries = anyOf(paths.map(baseName)).map((basename) =>
    FIND_FILES({ file_filter: { basename }, filter: { per_page: -1 } }),
  );
  const rows = new Map((await stash.queryAll(queries)).flatMap(({ files }) => files.map((row) => [row.path, row])));
  return paths.map((path) => rows.get(path) ?? null);
}

/** For each file, the ids of the scenes that hold it. A file has no such field, and the filters only come close. */
export async function readHolders(stash: StashClient, files: readonly FileIdentity[]): Promise<string[][]> {
  const queries = files.map(({ path, oshash }) => {
    const criteria: JsonObject = oshash
      ? { oshash: { value: oshash, modifier: 'EQUALS' } }
      : { path: { value: path, modifier: 'EQUALS' } };
    return listOperation('scene', { criteria, paging: { per_page: 1000 } }, 'id files{id}');
  });
  const answers = await stash.queryAll(queries);
  return answers.map((answer, index) =>
    rowsIn('scene', answer)
      .filter((scene) => relatedIds(scene.files).includes(files[index]?.id ?? ''))
      .map((scene) => String(scene.id)),
  );
}

/** For each file's path, true, or why Stash cannot open the folder around it. */
export async function probeFolders(stash: StashClient, paths: readonly string[]): Promise<(true | Error)[]> {
  return (await stash.queryEach(paths.map((path) => LIST_FOLDER({ path })))).map(
    (outcome) => outcome.ok || outcome.error,
  );
}

/** For each oshash, the ids of the files that have it and belong to a scene. */
export async function readFilesWithOshash(stash: StashClient, hashes: readonly string[]): Promise<string[][]> {
  const selection = 'files{id oshash:fingerprint(type:"oshash")}';
  // Any of the words. A regular expression fails whenever SQLite tries it on a phash, which is a number.
  const queries = chunks(unique(hashes), TEXTS_PER_QUERY).map((some) => {
    const oshash = { value: some.join(' '), modifier: 'INCLUDES' };
    return listOperation('scene', { criteria: { oshash }, paging: { per_page: -1 } }, selection);
  });
  const scenes = (await stash.queryAll(queries)).flatMap((answer) => rowsIn('scene', answer));
  const files = groupBy(
    scenes.flatMap((scene) => objectsIn(scene.files)),
    ({ oshash }) => oshash,
  );
  return hashes.map((oshash) => (files.get(oshash) ?? []).map(({ id }) => String(id)));
}
