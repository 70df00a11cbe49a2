import type { VideoFile } from '../../../library/values.js';
import { type EvidenceStore, versionKey } from '../cache/evidence-store.js';
import { SAME_LENGTH_SECONDS } from '../copies/alignment.js';
import type { Decoding, SampleVerdict } from '../copies/evidence.js';
import { agreements, correlation, distance, frameOf, isBlank, type Moment, UNLIKE } from './likeness.js';
import type { FrameSources, SceneVideo } from './sheets.js';
import { TILE_WIDTH } from './stream.js';
import { mirror, splitThumbnails, type Thumbnail, thumbnailsOf } from './thumbnails.js';

/** Where the stretches lie, as shares of the length. The last ends with the file: a phash sees nothing after 91%. */
const PLACES = [0.43, 0.08, 0.26, 0.6, 0.77, 0.93, 1];
/** Long enough for two files whose lengths differ a little to share some frames. */
const STRETCH_SECONDS = 3;
const FRAMES_PER_SECOND = 10;

type Samples = {
  /** For each place, the thumbnails that ffmpeg decoded there, end to end in base64. Empty where it decoded none. */
  stretches: string[];
  /** The first place that gave errors in place of frames, in a file that decodes elsewhere. */
  damagedAt?: number;
};

function startOf({ duration }: VideoFile, place: number): number {
  return Math.max(Math.min(place * duration - STRETCH_SECONDS / 2, duration - STRETCH_SECONDS), 0);
}

/** Decodes a scene's primary file at several times, and stores what it shows in place of any earlier samples. True if some of it decodes. */
export async function takeSamples({ store, ffmpeg }: FrameSources, { sceneId, file }: SceneVideo): Promise<boolean> {
  if (!file.oshash || !(file.duration > 0)) return false;
  const stretch = { sceneId, seconds: STRETCH_SECONDS, framesPerSecond: FRAMES_PER_SECOND, width: TILE_WIDTH };
  const decodeAt = (place: number): ReturnType<typeof ffmpeg.decode> =>
    ffmpeg.decode({ ...stretch, from: startOf(file, place), fileSize: file.size });
  const first = await decodeAt(PLACES[0] ?? 0);
  const all = [first, ...(first?.opens ? await Promise.all(PLACES.slice(1).map(decodeAt)) : [])];
  const decoded = all.filter((each) => each !== undefined);
  if (!first || decoded.length < all.length) return false;
  const stretches = decoded.map(({ frames }) => Buffer.concat(thumbnailsOf(frames)).toString('base64'));
  const damaged = PLACES.filter((_, at) => decoded[at]?.hasErrors && !stretches[at]);
  const damagedAt = damaged.length > 0 && stretches.some(Boolean) ? startOf(file, Math.min(...damaged)) : undefined;
  store.writeJson('samples', versionKey(file), { stretches, damagedAt } satisfies Samples);
  return stretches.some(Boolean);
}

/** What the samples say of one file by itself. Undefined if it has none. */
export function decodingOf(store: EvidenceStore, file: VideoFile): Decoding | undefined {
  const samples = store.readJson<Samples>('samples', versionKey(file));
  return samples && { decodes: samples.stretches.some(Boolean), damagedAt: samples.damagedAt };
}

function stretchesOf(store: EvidenceStore, file: VideoFile): Thumbnail[][] | undefined {
  const samples = store.readJson<Samples>('samples', versionKey(file));
  return samples && PLACES.map((_, at) => splitThumbnails(Buffer.from(samples.stretches[at] ?? '', 'base64')));
}

/** The two frames that are most alike. Blank ones are alike in any two films, so they count only if there is no other. */
function closestFrames(seconds: number, kept: readonly Thumbnail[], spare: readonly Thumbnail[]): Moment[] {
  const others = spare.map(frameOf);
  const pairs = kept
    .map(frameOf)
    .flatMap((a) => others.map((b) => ({ seconds, a, b, apart: isBlank(a) && isBlank(b) ? UNLIKE : distance(a, b) })));
  return pairs.sort((x, y) => x.apart - y.apart).slice(0, 1);
}

function firstDifference(keeper: VideoFile, kept: Thumbnail[][], spare: Thumbnail[][]): number | undefined {
  const moments = PLACES.flatMap((place, at) => closestFrames(startOf(keeper, place), kept[at] ?? [], spare[at] ?? []));
  const found = agreements(moments);
  const differing = moments.filter((_, at) => found[at] === 'differs');
  return (differing.length >= 2 ? differing[0] : differing.find(({ a, b }) => correlation(a, b) < UNLIKE))?.seconds;
}

/** Undefined where the samples tell nothing: one file has none, or neither decodes. */
export function compareSamples(store: EvidenceStore, keeper: VideoFile, spare: VideoFile): SampleVerdict | undefined {
  const [kept, given] = [stretchesOf(store, keeper), stretchesOf(store, spare)];
  const decodes = (stretches: Thumbnail[][]): boolean => stretches.some(({ length }) => length > 0);
  if (!kept || !given || !(decodes(kept) || decodes(given))) return undefined;
  // A sound track may outlast the picture, so an end without frames counts only where the spare has them.
  const lacking = PLACES.find((_, at) => kept[at]?.length === 0 && given[at]?.length !== 0);
  if (lacking !== undefined) return { kind: 'broken', seconds: startOf(keeper, lacking) };
  if (Math.abs(keeper.duration - spare.duration) > SAME_LENGTH_SECONDS) return { kind: 'alike' };
  const seconds = firstDifference(keeper, kept, given);
  const isMirrored = (): boolean =>
    firstDifference(
      keeper,
      kept,
      given.map((each) => each.map(mirror)),
    ) === undefined;
  return seconds === undefined || isMirrored() ? { kind: 'alike' } : { kind: 'different', seconds };
}
