import { hasCode } from '../common/errors.js';
import type { JsonObject } from '../common/json.js';
import type { StashClient } from '../stash/client.js';
import { document } from '../stash/document.js';
import { unwrap } from '../stash/operation.js';
import { listOperation, rowsIn } from './records.js';
import { relatedIds } from './values.js';

const FIND_FILE = document(
  'query($id:ID){findFile(id:$id){id path size oshash:fingerprint(type:"oshash") parent_folder{id} zip_file{id}}}',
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
