import type { Ffmpeg } from '../ffmpeg/ffmpeg.js';
import { type Alignment, LEAST_OVERLAP, overlapOf } from './compare-sheets.js';
import {
  agreements,
  distance,
  type Frame,
  frameOf,
  isBlank,
  LEAST_AGREEING,
  shareAgreeing,
  showOneFilm,
} from './likeness.js';
import type { Signature } from './signature.js';
import { mirror, thumbnailsOf } from './thumbnails.js';

/** As in Stash's sheets. */
export const TILE_WIDTH = 160;

const FRAMES_PER_SECOND = 25;
/** Where in the overlap the tiles are taken from. The middle comes first, since shared titles fail there. */
const PLACES = [0.45, 0.65, 0.25, 0.55, 0.85, 0.15, 0.35, 0.75, 0.05, 0.95];
/** If this many tiles all agree, the rest are not looked for. */
const ENOUGH_PROBES = 6;
const MOST_MISSES = 3;
const WIDEST_SEARCH_SECONDS = 30;
/** A frame within this distance of a tile may be that tile. */
const FOUND = 0.6;

interface Tile {
  seconds: number;
  frame: Frame;
}

/** A tile, and the frames of the other video around its place. Offsets are counted in frames. */
interface Probe extends Tile {
  frameAt(offset: number): Frame | undefined;
}

interface Video {
  sceneId: string;
  duration: number;
}

function tilesAt({ duration, tiles }: Signature, places: readonly number[], from: number, to: number): Tile[] {
  const step = duration / tiles.length;
  const open = tiles
    .map((tile, at) => ({ seconds: at * step, frame: frameOf(tile) }))
    .filter(({ seconds, frame }) => seconds >= from && seconds < to && !isBlank(frame));
  return [...new Set(places.flatMap((place) => open[Math.floor(place * open.length)] ?? []))];
}

async function probe(
  ffmpeg: Ffmpeg,
  video: Video,
  tile: Tile,
  least: number,
  most: number,
): Promise<Probe | undefined> {
  const first = Math.max(least, Math.ceil(-tile.seconds * FRAMES_PER_SECOND));
  const decoded = await ffmpeg.decode({
    sceneId: video.sceneId,
    from: Math.max(tile.seconds + first / FRAMES_PER_SECOND, 0),
    seconds: Math.max(most - first, 1) / FRAMES_PER_SECOND,
    framesPerSecond: FRAMES_PER_SECOND,
    width: TILE_WIDTH,
  });
  if (!decoded?.opens) return undefined;
  const frames = thumbnailsOf(decoded.frames).map(frameOf);
  return { ...tile, frameAt: (offset) => frames[offset - first] };
}

function missOf({ frame, frameAt }: Probe, offset: number): number {
  const other = frameAt(offset);
  return other ? Math.min(distance(frame, other), FOUND) : FOUND;
}

function range(least: number, most: number): number[] {
  return Array.from({ length: most - least }, (_, at) => least + at);
}

/** The offsets that fit the probes best, or nearly as well: `slack` is a distance for each probe. */
function bestOffsets(probes: readonly Probe[], offsets: readonly number[], slack: number): number[] {
  const misses = offsets.map((offset) => probes.reduce((total, each) => total + missOf(each, offset), 0));
  const limit = Math.min(...misses) + slack * probes.length;
  return offsets.filter((_, at) => (misses[at] ?? 0) <= limit);
}

/** In seconds, the offset that fits best, if at least `share` of the probes agree there. */
function agreedOffset(probes: readonly Probe[], offsets: readonly number[], share: number): number | null {
  const best = bestOffsets(probes, offsets, 0.002);
  const offset = best[best.length >> 1] ?? 0;
  const moments = probes.flatMap(({ seconds, frame: a, frameAt }) => {
    const b = frameAt(offset);
    return b ? [{ seconds, a, b }] : [];
  });
  return showOneFilm(moments, agreements(moments), share) ? offset / FRAMES_PER_SECOND : null;
}

/**
 * Looks for tiles of the shorter video in the longer one's stream, within `radius` seconds of a guess. It gives the
 * exact offset, null if the guess is wrong, and undefined if ffmpeg could not tell.
 */
export async function confirmOffset(
  ffmpeg: Ffmpeg,
  shorter: Signature,
  longer: Video,
  guess: Alignment,
  radius: number,
): Promise<number | null | undefined> {
  const oriented = guess.mirrored ? { ...shorter, tiles: shorter.tiles.map(mirror) } : shorter;
  const inFrames = (seconds: number): number => Math.round(seconds * FRAMES_PER_SECOND);
  const reach = Math.min(radius, WIDEST_SEARCH_SECONDS);
  let [least, most] = [inFrames(guess.offset - reach), inFrames(guess.offset + reach)];
  const probes: Probe[] = [];
  const found: Probe[] = [];
  for (const tile of tilesAt(oriented, PLACES, -guess.offset, longer.duration - guess.offset)) {
    const next = await probe(ffmpeg, longer, tile, least, most);
    if (!next) return undefined;
    probes.push(next);
    const offsets = range(least, most);
    if (offsets.some((offset) => missOf(next, offset) < FOUND)) found.push(next);
    if (probes.length - found.length >= MOST_MISSES + Math.min(found.length, 1)) return null;
    if (found.length < 2) continue;
    // Decoding is the cost, so the search narrows as soon as the tiles agree on a place.
    const likely = bestOffsets(found, offsets, 0.05);
    least = Math.max(least, Math.min(...likely) - inFrames(0.5));
    most = Math.min(most, Math.max(...likely) + inFrames(0.5));
    if (probes.length === ENOUGH_PROBES && agreedOffset(probes, range(least, most), 1) !== null) break;
  }
  const offset = agreedOffset(probes, range(least, most), LEAST_AGREEING);
  return offset !== null && overlapOf(shorter.duration, longer.duration, offset) >= LEAST_OVERLAP ? offset : null;
}

/** Whether a sheet was cut from the file that Stash streams now, and not from one that it has replaced. */
export async function isSheetOf(ffmpeg: Ffmpeg, signature: Signature, sceneId: string): Promise<boolean | undefined> {
  const [video, reach] = [{ sceneId, duration: signature.duration }, FRAMES_PER_SECOND];
  const probes: Probe[] = [];
  for (const tile of tilesAt(signature, [0.2, 0.35, 0.5, 0.65], 0, signature.duration)) {
    const next = await probe(ffmpeg, video, tile, -reach, reach);
    if (!next) return undefined;
    probes.push(next);
  }
  const moments = probes.flatMap((each) => {
    const b = each.frameAt(bestOffsets([each], range(-reach, reach), 0)[0] ?? 0) ?? each.frameAt(0);
    return b ? [{ seconds: each.seconds, a: each.frame, b }] : [];
  });
  return !(shareAgreeing(agreements(moments)) < 0.5);
}
