import { AppError, invalidArgument } from '../../../common/errors.js';
import { isObject } from '../../../common/json.js';
import { groupBy } from '../../../common/lists.js';
import { type EntityType, fieldNames, fieldOf } from '../../../library/entities.js';
import { readNumber, unwrapJson } from '../../../library/input.js';
import { requireRecords } from '../../../library/records.js';
import { fetchPicture, type Picture } from '../../../stash/media.js';
import { id as idArgument } from '../../../toolkit/arguments.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { Ffmpeg } from '../../duplicates/index.js';
import type { Changes } from './parse.js';
import { MOST_PICTURE_BYTES, tooManyPictures } from './picture-input.js';

/** Gives the data URL for `{image_id}` or `{scene_id, seconds}`. */
export type FetchPicture = (reference: Record<string, unknown>) => Promise<string>;

function idIn(name: string, given: unknown): string {
  const { data } = idArgument.safeParse(String(given));
  if (data === undefined) throw invalidArgument(`${name} must be an id, such as "12".`, 'search_library finds it.');
  return data;
}

async function imageFile({ stash, signal }: ToolContext, id: string): Promise<Picture> {
  const [image] = await requireRecords(stash, 'image', [id], ['files'], signal);
  if (Number(image?.files[0]?.size) > MOST_PICTURE_BYTES)
    throw invalidArgument(
      `Image ${id} is larger than the ${MOST_PICTURE_BYTES / 1e6} MB that a plan holds.`,
      'Choose a smaller one.',
    );
  const picture = await fetchPicture(stash, `/image/${id}/image`, signal);
  if (!picture.contentType.startsWith('video/')) return picture;
  throw invalidArgument(`Image ${id} is a clip.`, 'Choose a still image.');
}

async function frameOf(context: ToolContext, ffmpeg: Ffmpeg, id: string, seconds: number): Promise<Picture> {
  const [scene] = await requireRecords(context.stash, 'scene', [id], ['files'], context.signal);
  const length = scene?.files[0]?.duration ?? 0;
  if (seconds < 0 || seconds >= length)
    throw invalidArgument(
      `Scene ${id} has no frame at ${seconds} s: it is ${length} s long.`,
      'Give a moment within it.',
    );
  const bytes = await ffmpeg.still(id, seconds);
  if (bytes) return { contentType: 'image/jpeg', bytes };
  throw new AppError(
    'picture_unreadable',
    `The frame at ${seconds} s of scene ${id} could not be read${(await ffmpeg.isUsable()) ? '' : ', since that takes ffmpeg'}.`,
    'Check that Stash plays the scene, and that the owner has installed ffmpeg or set ffmpeg_path.',
  );
}

/** The pictures are read as the plan is made, so that it writes what was there when the user agreed. */
export function pictureFetcher(context: ToolContext): FetchPicture {
  const ffmpeg = new Ffmpeg(context);
  let room = MOST_PICTURE_BYTES;
  return async (reference) => {
    const { image_id, scene_id, seconds } = reference;
    const keys = Object.keys(reference)
      .filter((key) => reference[key] !== null)
      .sort()
      .join();
    if (keys !== 'image_id' && keys !== 'scene_id,seconds')
      throw invalidArgument(
        'A picture from the library is an image, or a moment of a scene.',
        'Give {"image_id": "7"}, or {"scene_id": "3", "seconds": 90}.',
      );
    const { contentType, bytes } = await (keys === 'image_id'
      ? imageFile(context, idIn('image_id', image_id))
      : frameOf(context, ffmpeg, idIn('scene_id', scene_id), readNumber('seconds', seconds)));
    room -= bytes.length;
    if (room < 0) throw tooManyPictures();
    return `data:${contentType.startsWith('image/') ? contentType : 'image/jpeg'};base64,${bytes.toString('base64')}`;
  };
}

/** Gives each request changes in which a picture's reference has become its data. Shared changes stay shared. */
export async function withFetchedPictures(
  requests: { type: EntityType; changes: Changes }[],
  fetch: FetchPicture,
): Promise<void> {
  for (const [type, own] of groupBy(requests, (request) => request.type)) {
    const names = fieldNames(type, ({ kind }) => kind === 'picture').flatMap((name) => [
      name,
      fieldOf(type, name).input,
    ]);
    for (const [changes, sharing] of groupBy(own, (request) => request.changes)) {
      const fetched: Record<string, string> = {};
      for (const [key, given] of Object.entries(changes.set ?? {})) {
        const reference = names.includes(key.trim().toLowerCase()) && unwrapJson(given);
        if (isObject(reference)) fetched[key] = await fetch(reference);
      }
      const whole = { ...changes, set: { ...changes.set, ...fetched } };
      for (const request of sharing) request.changes = whole;
    }
  }
}
