// Looking for a tile of one video among the frames of the other, and fitting a line to the places where tiles were found.
import { sum } from '../../../../common/lists.js';
import { changeBetween, distance, type Frame, type Moment } from '../likeness.js';
import type { Footage } from './footage.js';
import { type Line, MOST_SPEED, median, timeOn } from './tiles.js';

export type Tile = { seconds: number; frame: Frame };

/** A tile that the other video shows at `other`, or up to `spread` seconds from there if the picture stands still. */
export type Hit = Moment & { other: number; spread: number };

const FRAMES_PER_SECOND = 25;
/** A longer window is first skimmed at fewer frames. */
const SKIM = { fromSeconds: 10, perSecond: 5, found: 0.9, reach: 0.6 };
/** A frame within this distance of a tile may be that tile. */
const FOUND = 0.6;
/** Frames whose distances from a tile differ by less are equally like it. */
const EQUALLY_LIKE = 0.015;
/** In steps of brightness. Tiles that differ by less cannot be told apart. */
const LEAST_CHANGE = 2;
/** How far a hit may lie off its line, besides its spread and a frame. */
const SLACK_SECONDS = 0.15;

/**
 * All frames from one fixed camera are alike, so a frame must also lie on the tile's side of every other tile. A
 * logo adds as much to the square of one distance as to the other's.
 */
function shows(frame: Frame, tile: Tile, tiles: readonly Tile[]): boolean {
  const apart = distance(frame, tile.frame);
  const isNearer = ({ frame: rival }: Tile): boolean =>
    changeBetween(rival, tile.frame) < LEAST_CHANGE ||
    distance(frame, rival) ** 2 - apart ** 2 >= 0.25 * distance(rival, tile.frame) ** 2;
  return apart < FOUND && tiles.every(isNearer);
}

/** The frame that is most like the tile, between two seconds. */
async function likest(
  footage: Footage,
  tile: Tile,
  start: number,
  end: number,
  rate: number,
): Promise<Hit | undefined> {
  const [from, to] = [Math.max(start, 0), Math.min(end, footage.duration)];
  const frames = to > from ? await footage.read(from, to - from, rate) : [];
  const distances = frames.map((frame) => distance(tile.frame, frame));
  const least = Math.min(...distances);
  const best = distances.indexOf(least);
  const b = frames[best];
  if (!b) return undefined;
  const isUnlike = (each: number): boolean => each > 1.1 * least + EQUALLY_LIKE;
  const first = distances.findLastIndex((each, at) => at < best && isUnlike(each)) + 1;
  const after = distances.findIndex((each, at) => at > best && isUnlike(each));
  const last = (after === -1 ? distances.length : after) - 1;
  // A frame stands until the next, so it began half a frame before the middle of its time.
  const other = from + (first + last + 1) / 2 / rate - 0.5 / footage.frameRate;
  return { seconds: tile.seconds, a: tile.frame, b, other, spread: (last - first) / 2 / rate };
}

export async function findTile(
  footage: Footage,
  tile: Tile,
  tiles: readonly Tile[],
  from: number,
  to: number,
): Promise<Hit | undefined> {
  let [start, end] = [from, to];
  if (to - from > SKIM.fromSeconds) {
    const near = await likest(footage, tile, from, to, SKIM.perSecond);
    if (!near || distance(near.a, near.b) > SKIM.found) return undefined;
    if (near.spread > SKIM.reach) return shows(near.b, tile, tiles) ? near : undefined;
    [start, end] = [near.other - 2 * SKIM.reach, near.other + 2 * SKIM.reach];
  }
  const hit = await likest(footage, tile, start, end, FRAMES_PER_SECOND);
  return hit && shows(hit.b, tile, tiles) ? hit : undefined;
}

/** How far the frames of a pair lie from their tiles as a rule, through noise, a logo or a crop. */
export const usualDistance = (hits: readonly Hit[]): number => median(hits.map(({ a, b }) => distance(a, b)));

const weightOf = ({ spread }: Hit): number => 1 / (spread + 0.05) ** 2;

function meanOf(hits: readonly Hit[], value: (hit: Hit) => number): number {
  return sum(hits.map((hit) => weightOf(hit) * value(hit))) / sum(hits.map(weightOf));
}

export function speedThrough(hits: readonly Hit[]): number {
  const [own, other] = [meanOf(hits, (hit) => hit.seconds), meanOf(hits, (hit) => hit.other)];
  return (
    meanOf(hits, (hit) => (hit.seconds - own) * (hit.other - other)) / meanOf(hits, (hit) => (hit.seconds - own) ** 2)
  );
}

/** The line that passes all the hits, at the first of `speeds` that does and that a copy may have. */
export function lineThrough(hits: readonly Hit[], speeds: readonly number[], frameSeconds: number): Line | undefined {
  const passes = (line: Line): boolean =>
    hits.every((hit) => Math.abs(timeOn(line, hit.seconds) - hit.other) <= hit.spread + frameSeconds + SLACK_SECONDS);
  return speeds
    .filter((speed) => speed <= MOST_SPEED && speed >= 1 / MOST_SPEED)
    .map((speed) => ({ speed, offset: meanOf(hits, (hit) => hit.other - speed * hit.seconds) }))
    .find(passes);
}

/** By how much the speed could differ from that of a line through these hits. */
export function speedDoubt(hits: readonly Hit[], frameSeconds: number): number {
  const doubtOf = (a: Hit, b: Hit): number =>
    (a.spread + b.spread + frameSeconds + SLACK_SECONDS) / Math.abs(a.seconds - b.seconds);
  return Math.min(MOST_SPEED - 1, ...hits.flatMap((a) => hits.map((b) => doubtOf(a, b))));
}
