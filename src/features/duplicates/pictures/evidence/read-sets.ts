import { unique } from '../../../../common/lists.js';
import { readMany } from '../../../../library/bulk.js';
import { stateFields } from '../../../../library/entities.js';
import { relatedIds } from '../../../../library/values.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import {
  type PictureRecord,
  type PictureSet,
  type PictureType,
  setsOfGallery,
  setsOfImage,
} from '../../copies/picture-sets.js';

/** How many groups are read and held together. A gallery may have thousands of images. */
export const GROUPS_AT_ONCE = { image: 200, gallery: 10 };

const FURTHER_FIELDS = { image: ['files'], gallery: ['files', 'folder', 'scenes', 'images'] };

async function readPictureRecords(
  { stash, signal }: ToolContext,
  type: PictureType,
  ids: readonly string[],
): Promise<Map<string, PictureRecord>> {
  const fields: string[] = [...stateFields(type), ...FURTHER_FIELDS[type]];
  // The fields above are those of PictureRecord.
  return (await readMany(stash, type, ids, fields, { signal, graphqlOnly: true })) as Map<string, PictureRecord>;
}

/** Reads afresh the sets of each of these records that Stash still has. */
export async function readSets(
  context: ToolContext,
  type: PictureType,
  ids: readonly string[],
): Promise<Map<string, PictureSet[]>> {
  const records = [...(await readPictureRecords(context, type, unique(ids))).values()];
  if (type === 'image') return new Map(records.map((image) => [image.id, setsOfImage(image)]));
  const imagesOf = (gallery: PictureRecord): string[] => relatedIds(gallery.images);
  const images = await readPictureRecords(context, 'image', records.flatMap(imagesOf));
  return new Map(
    records.map((gallery) => [
      gallery.id,
      setsOfGallery(
        gallery,
        imagesOf(gallery).flatMap((id) => images.get(id) ?? []),
      ),
    ]),
  );
}
