// `npm run typecheck` reads this file, and fails if one of these mistakes is no longer caught. Nothing runs it.
import { AppError, hasCode } from '../src/common/errors.js';
import { readRecords } from '../src/library/records.js';
import type { StashClient } from '../src/stash/client.js';
import { document } from '../src/stash/document.js';

export async function mistakes(stash: StashClient): Promise<unknown[]> {
  const findFile = document('query($id:ID){findFile(id:$id){id path}}');
  const [scene] = (await readRecords(stash, 'scene', ['1'], ['title'])).values();
  return [
    // @ts-expect-error A misspelt field in a document.
    document('query($id:ID){findFile(id:$id){parent_folder{pth}}}'),
    // @ts-expect-error A misspelt variable.
    findFile({ ids: '1' }),
    // @ts-expect-error A field that the document does not ask for.
    (await stash.query(findFile({ id: '1' }))).size,
    // @ts-expect-error A misspelt field in a read of entities.
    readRecords(stash, 'scene', ['1'], ['titel']),
    // @ts-expect-error A field that was not read.
    scene?.date,
    // @ts-expect-error A misspelt error code, where it is raised.
    new AppError('not_fuond', '', ''),
    // @ts-expect-error A misspelt error code, where it is caught.
    hasCode(null, 'not_fuond'),
  ];
}
