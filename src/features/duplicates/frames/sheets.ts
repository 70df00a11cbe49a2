import type { IncomingMessage } from 'node:http';
import pMap from 'p-map';
import type { VideoFile } from '../../../library/values.js';
import { readAtMost } from '../../../stash/http.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { EvidenceStore } from '../cache/evidence-store.js';
import { Ffmpeg } from '../ffmpeg/ffmpeg.js';
import { type Cue, cuesIn } from './cues.js';
import { decodeJpeg } from './jpeg.js';
import { isSheetOf } from './own-sheet.js';
import {
  decodeSignature,
  encodeSignature,
  type HashedSignature,
  isSignatureSize,
  type Signature,
} from './signature.js';
import { footageOf } from './stream.js';
import { type Grey, thumbnailsOf } from './thumbnails.js';

/** A scene's primary file, which is the only one that Stash shows. */
export interface SceneVideo {
  sceneId: string;
  file: VideoFile;
}

/** What one call reads frames with. */
export interface FrameSources {
  context: ToolContext;
  store: EvidenceStore;
  ffmpeg: Ffmpeg;
  /** The ids of the files that ffmpeg has seen to show what their sheets do. */
  withOwnSheet: Set<string>;
}

export function frameSources(context: ToolContext): FrameSources {
  const store = new EvidenceStore(context.workspace.stateFolder);
  return { context, store, ffmpeg: new Ffmpeg(context), withOwnSheet: new Set() };
}

const MOST_BYTES = 16_000_000;
/** Stash 0.31 can be set to cut any number of tiles. Comparing costs its square, so a sheet with more is thinned out. */
const MOST_KEPT_TILES = 600;
const MOST_CUE_BYTES = 2_000_000;
const AT_ONCE = 4;
/** For saying how long a first read will take. */
export const SHEET = { seconds: 0.06, bytes: 500_000 };

type Download = { bytes: Buffer; modified: number };

async function readWithin(response: IncomingMessage): Promise<Download | undefined> {
  if (Number(response.headers['content-length']) > MOST_BYTES) return undefined;
  const bytes = await readAtMost(response, MOST_BYTES);
  const modified = Date.parse(response.headers['last-modified'] ?? '');
  return bytes && response.statusCode === 200 ? { bytes, modified } : undefined;
}

/** Undefined for whatever goes wrong: a picture that cannot be had is no evidence, and stops nothing. */
export function download({ stash, signal }: ToolContext, path: string): Promise<Download | undefined> {
  return stash.media(path, { signal }, readWithin).catch(() => {
    signal.throwIfAborted();
    return undefined;
  });
}

/** The tiles must fill the sheet's width row by row, and have the video's shape, upright or turned. */
function fitsPicture(cues: readonly Cue[], sheet: Grey, file: VideoFile): boolean {
  const { width = 0, height = 0 } = cues[0] ?? {};
  const columns = Math.floor(sheet.width / width);
  const isInPlace = (cue: Cue, at: number): boolean =>
    [cue.x, cue.y, cue.width, cue.height].join() ===
    [(at % columns) * width, Math.floor(at / columns) * height, width, height].join();
  const spareHeight = sheet.height - Math.ceil(cues.length / columns) * height;
  const hasShape = (ratio: number): boolean => !Number.isFinite(ratio) || Math.abs(width * ratio - height) <= 3;
  return (
    cues.every(isInPlace) &&
    spareHeight >= 0 &&
    spareHeight <= height &&
    (hasShape(file.height / file.width) || hasShape(file.width / file.height))
  );
}

/** The cues must be this file's. Stash rounds their step down to whole frames, so they cannot give the tiles' times. */
function fitsFile(cues: readonly Cue[], { oshash, md5, duration, frame_rate }: VideoFile): boolean {
  const { seconds = 0, sheet = '' } = cues.at(-1) ?? {};
  const hash = /([0-9a-f]{16,32})_sprite/.exec(sheet)?.[1];
  const step = cues.length > 1 ? seconds / (cues.length - 1) : duration;
  const [early, slack] = [duration / cues.length - step, (0.01 * duration + 1) / cues.length];
  return (!hash || hash === oshash || hash === md5) && early >= -slack && early <= 1 / (frame_rate || 1) + slack;
}

function tileAt({ pixels, width: stride }: Grey, { x, y, width, height }: Cue): Grey {
  const tile = new Uint8Array(width * height);
  for (let row = 0; row < height; row++)
    tile.set(pixels.subarray((y + row) * stride + x, (y + row) * stride + x + width), row * width);
  return { pixels: tile, width, height };
}

/** The stride divides the count, so that the tiles that stay still part the video evenly. */
function thinnedOut(cues: readonly Cue[]): Cue[] {
  let stride = Math.ceil(cues.length / MOST_KEPT_TILES);
  while (cues.length % stride !== 0) stride++;
  return cues.filter((_, at) => at % stride === 0);
}

async function signatureOf(
  context: ToolContext,
  { sceneId, file }: SceneVideo,
  jpeg: Buffer,
): Promise<Signature | undefined> {
  const vtt = await download(context, `/scene/${sceneId}/vtt/thumbs`);
  const cues = cuesIn(vtt?.bytes.toString('latin1', 0, MOST_CUE_BYTES) ?? '');
  if (cues.length === 0 || !fitsFile(cues, file)) return undefined;
  const sheet = await decodeJpeg(jpeg);
  if (!sheet || !fitsPicture(cues, sheet, file)) return undefined;
  return { duration: file.duration, tiles: thumbnailsOf(thinnedOut(cues).map((cue) => tileAt(sheet, cue))) };
}

export function storedSignature(
  store: EvidenceStore,
  { oshash }: Pick<VideoFile, 'oshash'>,
): HashedSignature | undefined {
  const bytes = oshash ? store.read('signatures', oshash) : undefined;
  return bytes && decodeSignature(bytes);
}

export function hasSignature(store: EvidenceStore, { oshash }: Pick<VideoFile, 'oshash'>): boolean {
  return oshash !== null && isSignatureSize(store.sizeOf('signatures', oshash));
}

/**
 * Stores the signatures that are lacking, as far as Stash has sheets. It gives the scenes whose sheets are of no use.
 * `onRead` is called for each file.
 */
export async function readSheets(
  sources: FrameSources,
  videos: readonly SceneVideo[],
  onRead?: () => void,
): Promise<string[]> {
  const { context, store, ffmpeg } = sources;
  const unusable: string[] = [];
  const read = async (video: SceneVideo): Promise<void> => {
    const { sceneId, file } = video;
    if (!file.oshash || !(file.duration > 0) || hasSignature(store, file)) return;
    const sheet = await download(context, `/scene/${sceneId}/vtt/sprite`);
    if (!sheet) return;
    const signature = await signatureOf(context, video, sheet.bytes);
    // When a file is replaced, Stash passes its sheet on to the new one. But a file may also have been copied since.
    const isOlder = sheet.modified + 2000 < Date.parse(file.mod_time ?? '');
    if (signature && (!isOlder || (await isSheetOf(footageOf(ffmpeg, video), signature))))
      store.write('signatures', file.oshash, encodeSignature(signature));
    else unusable.push(sceneId);
  };
  await pMap(videos, (video) => read(video).then(onRead), { concurrency: AT_ONCE });
  return unusable;
}
