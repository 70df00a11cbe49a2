import type { VideoFile } from '../../../library/values.js';
import type { EvidenceStore } from '../cache/evidence-store.js';
import { decodeJpeg, jpegSize } from './jpeg.js';
import { correlation, frameOf } from './likeness.js';
import { download, type FrameSources, type SceneVideo } from './sheets.js';
import { type Grey, thumbnailsOf } from './thumbnails.js';

/** One frame at the video's full size. Both lists are empty where the cover is no such frame. */
type Detail = {
  thumbnail: number[];
  /** Entry i is the power at FIRST_WAVES × STEP^i waves across the picture, as far as the pixels can hold them. */
  powers: number[];
};

const FIRST_WAVES = 6;
const STEP = 2 ** (1 / 8);
const ROWS = 96;
/** As shares of the most waves that the smaller picture can hold. */
const FINE_BANDS = [
  { from: 0.4, to: 0.7 },
  // Only here does an upscale fall short of the very file that it was made from.
  { from: 0.7, to: 0.95 },
];
const COARSE = { from: 0.05, to: 0.2 };
const SAME_PICTURE = 0.97;
/** With less power than this in a band, a picture shows little there but the marks of compression. */
const SOFT = 2;

/** Of a spread of rows, faded at their ends (a Hann window), by Goertzel's method. */
function powersOf({ pixels, width, height }: Grey): number[] {
  const fade = Float32Array.from({ length: width }, (_, x) => Math.sin((Math.PI * (x + 0.5)) / width) ** 2);
  const rows = Array.from({ length: ROWS }, (_, row) => {
    const start = Math.floor(((row + 0.5) * height) / ROWS) * width;
    return fade.map((share, x) => share * (pixels[start + x] ?? 0));
  });
  const powers: number[] = [];
  for (let waves = FIRST_WAVES; waves < width / 2; waves *= STEP) {
    const factor = 2 * Math.cos((2 * Math.PI * Math.round(waves)) / width);
    let total = 0;
    for (const row of rows) {
      let [last, before] = [0, 0];
      for (let x = 0; x < width; x++) {
        const next = (row[x] ?? 0) + factor * last - before;
        before = last;
        last = next;
      }
      total += last * last + before * before - factor * last * before;
    }
    powers.push(Number((total / ROWS / width ** 2).toPrecision(4)));
  }
  return powers;
}

function storeDetail({ store }: FrameSources, file: VideoFile, picture: Grey | undefined): void {
  const [thumbnail = []] = picture ? thumbnailsOf([picture]) : [];
  const detail: Detail = { thumbnail: [...thumbnail], powers: picture ? powersOf(picture) : [] };
  store.writeJson('details', String(file.oshash), detail);
}

function storedDetail(from: EvidenceStore, { oshash }: VideoFile): Detail | undefined {
  return oshash ? from.readJson<Detail>('details', oshash) : undefined;
}

export function hasDetail(store: EvidenceStore, { oshash }: VideoFile): boolean {
  return oshash !== null && store.sizeOf('details', oshash) > 0;
}

/** A cover that Stash has generated has the video's own size. True if the file's detail is known afterwards. */
export async function readCoverDetail(sources: FrameSources, { sceneId, file }: SceneVideo): Promise<boolean> {
  const known = storedDetail(sources.store, file);
  if (known || !file.oshash) return Boolean(known?.powers.length);
  const cover = await download(sources.context, `/scene/${sceneId}/screenshot`);
  if (!cover) return false;
  const size = jpegSize(cover.bytes);
  const picture = size?.width === file.width && size.height === file.height ? await decodeJpeg(cover.bytes) : undefined;
  storeDetail(sources, file, picture);
  return picture !== undefined;
}

/** Whether one file could be an upscale of the other's film: it is larger, and of the same shape. */
export function isLarger(a: VideoFile, b: VideoFile): boolean {
  return a.width > 1.1 * b.width && Math.abs((a.width * b.height) / (a.height * b.width) - 1) < 0.03;
}

/**
 * The fine detail of the larger file as a share of the smaller's, each measured against its own coarse detail.
 * Undefined where that cannot be told: a frame is lacking, the two show other moments, or the footage is soft.
 */
export function detailRatio(from: EvidenceStore, larger: VideoFile, smaller: VideoFile): number | undefined {
  const [large, small] = [storedDetail(from, larger), storedDetail(from, smaller)];
  if (!large?.powers.length || !small?.powers.length) return undefined;
  const [a, b] = [frameOf(Uint8Array.from(large.thumbnail)), frameOf(Uint8Array.from(small.thumbnail))];
  if (correlation(a, b) < SAME_PICTURE) return undefined;
  const mostWaves = FIRST_WAVES * STEP ** small.powers.length;
  const entryAt = (share: number): number =>
    Math.max(Math.round(Math.log((share * mostWaves) / FIRST_WAVES) / Math.log(STEP)), 0);
  const power = ({ powers }: Detail, band: typeof COARSE): number => {
    const inBand = powers.slice(entryAt(band.from), entryAt(band.to) + 1);
    return inBand.reduce((total, each) => total + each, 0) / inBand.length;
  };
  const ratios = FINE_BANDS.filter((band) => power(small, band) * 2 * mostWaves >= SOFT).map(
    (band) => power(large, band) / power(large, COARSE) / (power(small, band) / power(small, COARSE)),
  );
  return ratios.length > 0 ? Math.min(...ratios) : undefined;
}
