// Covers, sprite sheets and video, fetched from Stash with the API key and passed on without it.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { AppError, hasCode } from '../common/errors.js';
import { picturePath, readRecords } from '../library/records.js';
import type { VideoFile } from '../library/values.js';
import type { StashClient } from '../stash/client.js';
import { exchange, readBody } from '../stash/http.js';
import { fetchPicture, type Picture } from '../stash/media.js';
import { openStream, StreamError, type StreamFault } from '../stash/video-stream.js';
import type { Playable, Sheet, Unavailable } from './messages.js';

/** Formats that cannot hold a script. */
const RASTER = /^image\/(jpeg|png|gif|webp|avif|bmp)$/;
const MOST_SHEET_BYTES = 8_000_000;
const USUAL_GRID = { columns: 9, rows: 9, tiles: 81 };
/** A film plays for longer than any request's time limit, and a paused one reads nothing. */
const LONGEST_PLAY_MS = 24 * 60 * 60 * 1000;
const VIDEO_HEADERS = ['content-length', 'content-range', 'accept-ranges'];

const GONE: Unavailable = { reason: 'This file is no longer in that scene. Search again.' };

const STREAM_FAULTS: Record<StreamFault['kind'], string> = {
  missing: 'Stash cannot find this file on its disk.',
  http_error: 'Stash refused to stream this file. Its log says why.',
  no_ranges: 'Stash, or a proxy in front of it, ignores Range requests, which the players need.',
  stalled: 'Stash did not start to stream this file in time.',
  dropped: 'The connection to Stash broke off.',
};

/** One file of one scene. Stash's routes serve a scene's primary file, which may be another. */
interface FileAddress {
  sceneId: string;
  fileId: string;
}

async function findFile(
  stash: StashClient,
  { sceneId, fileId }: FileAddress,
  signal: AbortSignal,
): Promise<{ file: VideoFile; isPrimary: boolean } | undefined> {
  const scene = (await readRecords(stash, 'scene', [sceneId], ['files', 'primary_file'], signal)).get(sceneId);
  const file = scene?.files.find(({ id }) => id === fileId);
  return file && { file, isPrimary: scene?.primary_file === fileId };
}

export async function readRaster(stash: StashClient, path: string, signal: AbortSignal): Promise<Picture | undefined> {
  const picture = await fetchPicture(stash, path, signal).catch((error) => {
    if (!hasCode(error, 'picture_unreadable')) throw error;
  });
  return picture && RASTER.test(picture.contentType) ? picture : undefined;
}

export function readCover(stash: StashClient, sceneId: string, signal: AbortSignal): Promise<Picture | undefined> {
  return readRaster(stash, picturePath('scene', sceneId, 'cover'), signal);
}

/** Stash can be set to cut another number of tiles, and lists them in a VTT file. The times in that are rounded. */
async function readGrid(stash: StashClient, path: string, signal: AbortSignal): Promise<typeof USUAL_GRID> {
  const text = await stash.media(path, { signal }, async (response) => (await readBody(response)).toString());
  const corners = [...text.matchAll(/#xywh=(\d+),(\d+)/g)];
  const columns = new Set(corners.map(([, x]) => x)).size;
  // The sheet is square in tiles, even where its last row is empty.
  return columns > 1 ? { columns, rows: columns, tiles: Math.min(corners.length, columns ** 2) } : USUAL_GRID;
}

/** A fault of Stash's is a reason to show, and no reason to fail the page. */
export function asReason(error: unknown): Unavailable {
  if (error instanceof AppError) return { reason: error.message, isPassing: true };
  if (!(error instanceof StreamError)) throw error;
  const { kind } = error.fault;
  return { reason: STREAM_FAULTS[kind], ...(kind !== 'missing' && kind !== 'no_ranges' && { isPassing: true }) };
}

export async function readSheet(
  stash: StashClient,
  address: FileAddress,
  signal: AbortSignal,
): Promise<Sheet | Unavailable> {
  const found = await findFile(stash, address, signal);
  if (!found) return GONE;
  const { file, isPrimary } = found;
  // A sheet is stored under its file's hash, so a second file has one if it was once a primary file.
  const [image, grid] = isPrimary
    ? [`/scene/${address.sceneId}/vtt/sprite`, `/scene/${address.sceneId}/vtt/thumbs`]
    : ['sprite.jpg', 'thumbs.vtt'].map((name) => `/scene/${encodeURIComponent(`${file.oshash}`)}_${name}`);
  const picture = await readRaster(stash, `${image}`, signal);
  if (!picture && !isPrimary) return { reason: "No frames: Stash makes them only for a scene's primary file." };
  if (!picture) return { reason: 'No frames yet. In Stash, run Generate with “Scene Scrubber Sprites”.' };
  if (picture.bytes.length > MOST_SHEET_BYTES) return { reason: 'No frames: the sprite sheet is over 8 MB.' };
  return { base64: picture.bytes.toString('base64'), ...(await readGrid(stash, `${grid}`, signal)) };
}

export async function checkPlayable(
  stash: StashClient,
  address: FileAddress,
  signal: AbortSignal,
): Promise<Playable | Unavailable> {
  const found = await findFile(stash, address, signal);
  if (!found) return GONE;
  if (!found.isPrimary) return { reason: "Stash plays only a scene's primary file, and this is a second one." };
  const { length } = await openStream(stash, address.sceneId, signal);
  return { isTranscode: length !== found.file.size };
}

/** The file itself, or with `transcode` a live transcode from the second `start`. Those cannot be had by Range. */
function streamPath(sceneId: string, query: URLSearchParams): string {
  const container = ['mp4', 'webm'].find((each) => each === query.get('transcode'));
  const start = Number(query.get('start'));
  const seconds = Number.isFinite(start) && start > 0 ? start.toFixed(3) : 0;
  return `/scene/${sceneId}/stream${container ? `.${container}?start=${seconds}` : ''}`;
}

/** Passes a scene's video on as it arrives. It bypasses the client's queue, where a paused film would hold a place. */
export async function passVideo(
  stash: StashClient,
  sceneId: string,
  query: URLSearchParams,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const connection = stash.connection();
  const control = new AbortController();
  const timer = setTimeout(() => control.abort(), connection.timeoutMs);
  response.once('close', () => {
    clearTimeout(timer);
    control.abort();
  });
  const { range } = request.headers;
  const outgoing = { signal: control.signal, headers: range ? { range } : undefined };
  await exchange({ ...connection, timeoutMs: LONGEST_PLAY_MS }, streamPath(sceneId, query), outgoing, async (video) => {
    clearTimeout(timer);
    const type = video.headers['content-type'] ?? '';
    for (const name of VIDEO_HEADERS) if (video.headers[name]) response.setHeader(name, `${video.headers[name]}`);
    // Whatever the file holds, the browser must not take it for a page of ours.
    response.writeHead(video.statusCode ?? 502, {
      'content-type': /^video\/[\w.-]+$/.test(type) ? type : 'application/octet-stream',
    });
    if (request.method === 'HEAD') response.end();
    else await pipeline(video, response);
  });
}
