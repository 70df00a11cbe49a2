import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { hasCode } from '../common/errors.js';
import { picturePath } from '../library/records.js';
import type { StashClient } from '../stash/client.js';
import { fetchPicture, type Picture } from '../stash/media.js';
import { FOLDER } from './html.js';

const ASSETS = new Map([
  ['page.css', 'text/css; charset=utf-8'],
  ['card.css', 'text/css; charset=utf-8'],
  ['page.js', 'text/javascript; charset=utf-8'],
  ['icon.svg', 'image/svg+xml'],
  ['no-cover.svg', 'image/svg+xml'],
]);
const COVER = /^cover\/([1-9]\d{0,9})$/;
/** Formats that cannot hold a script. */
const RASTER = /^image\/(jpeg|png|gif|webp|avif|bmp)$/;

async function readAsset(name: string): Promise<Picture | undefined> {
  const contentType = ASSETS.get(name);
  return contentType ? { contentType, bytes: await readFile(join(FOLDER, name)) } : undefined;
}

/** One of the page's own files, or a scene's cover. */
export async function readServedFile(
  stash: StashClient,
  path: string,
  signal: AbortSignal,
): Promise<Picture | undefined> {
  const sceneId = COVER.exec(path)?.[1];
  if (sceneId === undefined) return readAsset(path);
  const cover = await fetchPicture(stash, picturePath('scene', sceneId, 'cover'), signal).catch((error) => {
    if (!hasCode(error, 'picture_unreadable')) throw error;
  });
  return cover && RASTER.test(cover.contentType) ? cover : readAsset('no-cover.svg');
}
