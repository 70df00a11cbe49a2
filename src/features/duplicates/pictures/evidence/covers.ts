import { objectsIn } from '../../../../common/json.js';
import { unique } from '../../../../common/lists.js';
import { listOperation, rowsIn } from '../../../../library/records.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import type { PictureRecord } from '../../copies/picture-sets.js';

/** Those of these images that somebody has made a gallery's cover. Left alone, Stash shows its first image by path. */
export async function readCovers(
  { stash, signal }: ToolContext,
  images: readonly PictureRecord[],
): Promise<Set<string>> {
  const ids = unique(images.flatMap(({ galleries = [] }) => galleries));
  if (ids.length === 0) return new Set();
  const answer = await stash.query(listOperation('gallery', { ids, paging: { per_page: -1 } }, 'id cover{id}'), signal);
  const asked = new Set(images.map(({ id }) => id));
  const covers = await Promise.all(
    rowsIn('gallery', answer).map(async ({ id, cover }): Promise<string[]> => {
      const coverId = String(objectsIn([cover ?? null])[0]?.id);
      if (!asked.has(coverId)) return [];
      const criteria = { galleries: { value: [String(id)], modifier: 'INCLUDES' } };
      const first = listOperation('image', { criteria, paging: { sort: 'path', direction: 'ASC', per_page: 1 } }, 'id');
      return rowsIn('image', await stash.query(first, signal))[0]?.id === coverId ? [] : [coverId];
    }),
  );
  return new Set(covers.flat());
}
