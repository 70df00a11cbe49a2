import { objectIn } from '../../../../common/json.js';
import { unique } from '../../../../common/lists.js';
import { listOperation, rowsIn } from '../../../../library/records.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import type { Cover, PictureRecord } from '../../copies/picture-sets.js';

/** Stash's usual `gallery_cover_regex`. A cover by another name passes for a chosen one. */
const COVER_NAME = /(poster|cover|folder|board)\.[^.]+$/i;

/** By gallery, those of these images that are its cover. Stash does not say why it shows one. */
export async function readCovers(
  { stash, signal }: ToolContext,
  images: readonly PictureRecord[],
): Promise<Map<string, Cover>> {
  const ids = unique(images.flatMap(({ galleries = [] }) => galleries));
  if (ids.length === 0) return new Map();
  const answer = await stash.query(listOperation('gallery', { ids, paging: { per_page: -1 } }, 'id cover{id}'), signal);
  const asked = new Map(images.map((image) => [image.id, image]));
  const reasonFor = async (gallery: string, { id, files }: PictureRecord): Promise<Cover['reason']> => {
    if (files.some(({ path }) => COVER_NAME.test(path))) return 'named';
    const criteria = { galleries: { value: [gallery], modifier: 'INCLUDES' } };
    const first = listOperation('image', { criteria, paging: { sort: 'path', direction: 'ASC', per_page: 1 } }, 'id');
    return rowsIn('image', await stash.query(first, signal))[0]?.id === id ? 'first' : 'chosen';
  };
  const covers = rowsIn('gallery', answer).map(async ({ id, cover }): Promise<[string, Cover][]> => {
    const image = asked.get(String(objectIn(cover).id));
    return image ? [[String(id), { image: image.id, reason: await reasonFor(String(id), image) }]] : [];
  });
  return new Map((await Promise.all(covers)).flat());
}
