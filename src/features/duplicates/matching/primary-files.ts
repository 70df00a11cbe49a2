import { unique } from '../../../common/lists.js';
import { readMany } from '../../../library/bulk.js';
import type { FileTable } from '../../../library/fingerprints/table.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { SceneVideo } from '../frames/sheets.js';

/** A row of the file table, in a scene whose primary file it is. */
export type Placed = SceneVideo & { row: number };

export async function readPrimaryFiles({ stash, signal }: ToolContext, ids: readonly string[]): Promise<SceneVideo[]> {
  const records = await readMany(stash, 'scene', ids, ['files'], { signal });
  return [...records.values()].flatMap(({ id, files: [file] }) => (file ? { sceneId: id, file } : []));
}

/** By row, those of the rows that Stash shows at this moment. */
export async function placeRows(
  context: ToolContext,
  files: FileTable,
  rows: readonly number[],
): Promise<Map<number, Placed>> {
  const ids = unique(rows.map((row) => String(files.ownerId[row])));
  const primaries = new Map((await readPrimaryFiles(context, ids)).map((shown) => [shown.sceneId, shown]));
  const placed = new Map<number, Placed>();
  for (const row of rows) {
    const shown = primaries.get(String(files.ownerId[row]));
    if (shown && shown.file.oshash === files.oshash[row] && shown.file.id === String(files.fileId[row]))
      placed.set(row, { ...shown, row });
  }
  return placed;
}
