import { invalidArgument } from '../../../../common/errors.js';
import { prepareSearch } from '../../../../library/search.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import type { PictureType } from '../../copies/picture-sets.js';
import { idsPassing, type SearchArguments } from '../../matching/search.js';
import { groupGalleries } from './gallery-search.js';
import { type PictureCriteria, type PictureMatches, searchImages } from './image-search.js';

export interface PictureSearch extends PictureMatches {
  type: PictureType;
  criteria: PictureCriteria;
}

const USUAL_DISTANCE = 6;
const READING_MS = 10 * 60_000;

/** The config's `resolve` sets these for films, so only the call's own count here. */
function criteriaOf({ distance = USUAL_DISTANCE, match = ['phash'] }: SearchArguments): PictureCriteria {
  const unfit = match.filter((kind) => kind !== 'phash' && kind !== 'oshash');
  if (unfit.length > 0) {
    throw invalidArgument(
      `Pictures cannot be matched by ${unfit.join(', ')}.`,
      'Leave out match. With ["oshash"] alone, only byte copies are found, and no picture is read.',
    );
  }
  return { distance, match: match.includes('phash') ? ['phash', 'md5'] : ['md5'] };
}

/** Searches the whole library. Pictures that are new to us are read first, for ten minutes at most. */
export async function searchPictures(
  context: ToolContext,
  type: PictureType,
  args: SearchArguments,
): Promise<PictureSearch> {
  const criteria = criteriaOf(args);
  // First, so that a mistake in the filter is refused at once.
  const filter = args.filter && (await prepareSearch(context.stash, type, args.filter, context));
  const images = await searchImages(context, { ...criteria, refresh: args.refresh, deadline: Date.now() + READING_MS });
  const found = type === 'image' ? images : await groupGalleries(context, images);
  const passing =
    filter &&
    (await idsPassing(
      filter,
      found.groups.flatMap(({ ids }) => ids),
    ));
  const groups = passing ? found.groups.filter(({ ids }) => ids.some((id) => passing.has(id))) : found.groups;
  return { ...found, groups, type, criteria };
}
