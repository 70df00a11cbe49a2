import { pictureData } from '../../../changes/build.js';
import { AppError, invalidArgument } from '../../../common/errors.js';
import type { Json } from '../../../common/json.js';

/** As base64. A plan holds a copy for each entity that gets the picture. */
export const MOST_PICTURE_BYTES = 20_000_000;

/** How each format that Stash shows begins, read as Latin-1. */
const SIGNATURES = [/^\x89PNG/, /^\xff\xd8\xff/, /^GIF8/, /^RIFF.{4}WEBP/s, /^.{4}ftypavi[fs]/s, /<svg[\s>]/];

/** Stash fetches any other text as a URL, and stores any bytes as a picture. */
export function parsePicture(name: string, given: unknown): Json {
  const text = typeof given === 'string' ? given.trim() : '';
  const [head] = /^data:image\/[\w.+-]{1,30};base64,/i.exec(text) ?? [];
  const body = head && text.slice(head.length).replace(/\s/g, '');
  if (!head || !body || /[^\w+/=-]/.test(body)) {
    throw invalidArgument(
      `${name} takes a picture as data, never as an address or a path.`,
      'Give a data URL, such as "data:image/jpeg;base64,…"; one from the library, as {"image_id": "7"} or {"scene_id": "3", "seconds": 90}; or null to remove the picture.',
    );
  }
  const start = Buffer.from(body.slice(0, 2000), 'base64').toString('latin1');
  if (!SIGNATURES.some((signature) => signature.test(start)))
    throw invalidArgument(`The data for ${name} is not a picture.`, 'Give a JPEG, PNG, WebP, GIF, AVIF or SVG.');
  return pictureData(head.toLowerCase() + body);
}

export function tooManyPictures(): AppError {
  return new AppError(
    'too_many',
    `One plan holds ${MOST_PICTURE_BYTES / 1e6} MB of pictures at most, counting each entity's.`,
    'Use smaller pictures, or take fewer entities at a time.',
  );
}
