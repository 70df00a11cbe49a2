// Two videos whose tiles agree one by one. A few frames show whether they are as level as they seem.
import { LEVEL_SECONDS } from '../../copies/alignment.js';
import { findTile, type Hit, lineThrough } from './probes.js';
import type { Track, Tracker } from './tracker.js';

const REACH_SECONDS = 0.6;

const offsetOf = ({ other, seconds }: Hit): number => other - seconds;

/**
 * One track through all tiles, if the doubted ones are in their place, and the first and the last where the lengths
 * differ. Otherwise it leaves the tracker to find the edit, and tells it whether the videos drift apart instead.
 */
export async function levelTrack(tracker: Tracker): Promise<Track | undefined> {
  const { own, other, tiles, frameSeconds } = tracker;
  const reach = Math.abs(own.duration - other.duration) + REACH_SECONDS;
  const hitAt = (tile: number): Promise<Hit | undefined> => {
    const seconds = tiles[tile]?.seconds ?? 0;
    return tracker.find(tile, seconds - reach, seconds + reach);
  };
  const last = tiles.length - 1;
  const trackThrough = (found: readonly (Hit | undefined)[]): Track | undefined => {
    const hits = found.filter((hit) => hit !== undefined);
    const line = hits.length === found.length && lineThrough(hits, [1], frameSeconds);
    return line ? { line, hits, first: 0, last } : undefined;
  };
  const inside: (Hit | undefined)[] = [];
  for (const tile of tracker.doubted) inside.push(await hitAt(tile));
  tracker.hasNaturalSpeed = true;
  if (Math.abs(own.duration - other.duration) < LEVEL_SECONDS) return trackThrough(inside);
  const [start, end, lastTile] = [await hitAt(0), await hitAt(last), tiles[last]];
  const track = trackThrough([start, ...inside, end]);
  if (track || !start || !end || !lastTile) return track;

  // Where the sound outlasts the picture, a sheet's later tiles show earlier frames than their times say.
  const itself = await findTile(own, lastTile, tiles, lastTile.seconds - 2 * reach, lastTile.seconds + REACH_SECONDS);
  const atTrueTime = itself && trackThrough([start, ...inside, { ...end, seconds: itself.other }]);
  if (atTrueTime) return atTrueTime;
  const middle = await hitAt(last >> 1);
  const along = middle ? (offsetOf(middle) - offsetOf(start)) / (offsetOf(end) - offsetOf(start)) : 0;
  tracker.hasNaturalSpeed = !(Math.abs(along - 0.5) < 0.2);
  return undefined;
}
