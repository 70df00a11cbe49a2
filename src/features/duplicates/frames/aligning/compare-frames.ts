// Lines two videos up to the frame, by looking for one's tiles in the other's stream.
import { groupBy, sum } from '../../../../common/lists.js';
import { type Alignment, type Orientation, type Segment, UPRIGHT } from '../../copies/alignment.js';
import { distance } from '../likeness.js';
import type { Signature } from '../signature.js';
import type { Hints, Lead } from './compare-sheets.js';
import { endToEnd } from './end-to-end.js';
import type { Footage } from './footage.js';
import { closeJoins, segmentOn } from './joins.js';
import { levelTrack } from './level-check.js';
import { withOriginalByFrames } from './original.js';
import { usualDistance } from './probes.js';
import { type Line, MOST_SPEED, tilesOf, timeOn, usualOffsets } from './tiles.js';
import { type Track, Tracker } from './tracker.js';

const WIDEST_LEAD_SECONDS = 30;
/** Once a track is there, a lead that fails counts double: the gaps are searched anyway. */
const MOST_FAILED_LEADS = 8;
/** Past an edit, the film is looked for this far on, in case a stretch was put in or cut out. */
const ADVERTS_SECONDS = [35, 100];
const LONGEST_CUT_SECONDS = 120;
const EDGE_FRAMES_PER_SECOND = 10;
/** Segments that lie closer than this meet, and one that ends so near to the end of a video reaches it. */
const JOIN_SECONDS = 1.5;
const LEAST_SEGMENT_SECONDS = 3;
const SLIGHT_SPEED_CHANGE = 0.02;
const NEARLY_ALL = 0.95;

type Start = Parameters<Tracker['startAt']>;

/** Most copies begin or end where the original does. */
function usualStarts(tracker: Tracker, tile: number, speed: number): Start[] {
  const { own, other, tiles } = tracker;
  return usualOffsets(own.duration, other.duration, speed).map((offset) => {
    const seconds = timeOn({ offset, speed }, tiles[tile]?.seconds ?? 0);
    return [tile, seconds - JOIN_SECONDS, seconds + JOIN_SECONDS, speed];
  });
}

/** Where the film may go on between two tracks, or before the first, or after the last. */
function startsBetween(tracker: Tracker, before: Track | undefined, after: Track | undefined): Start[] {
  const { tiles, other } = tracker;
  const [first, last] = [(before?.last ?? -1) + 1, (after?.first ?? tiles.length) - 1];
  const line = (before ?? after)?.line;
  if (!line || first > last) return [];
  const timeOf = (tile: number): number => tiles[tile]?.seconds ?? 0;
  const earliest = before ? timeOn(before.line, timeOf(before.last)) : 0;
  const latest = after ? timeOn(after.line, timeOf(after.first)) : other.duration;
  const middle = (first + last) >> 1;
  const past = (track: Track | undefined, direction: number, seconds: number): Start[] => {
    if (!track) return [];
    const wanted = tracker.nearestTile(timeOf(direction > 0 ? first : last) + direction * seconds);
    const tile = wanted >= first && wanted <= last ? wanted : middle;
    const expected = timeOn(track.line, timeOf(tile)) + direction * LONGEST_CUT_SECONDS;
    const [from, to] = direction > 0 ? [earliest, Math.min(expected, latest)] : [Math.max(expected, earliest), latest];
    return [[tile, from, to, line.speed]];
  };
  const [atStart, atEnd] = [Math.min(first + 1, last), Math.max(last - 1, first)];
  return [
    ...(before ? [] : usualStarts(tracker, atStart, line.speed).slice(0, 1)),
    ...(after ? [] : usualStarts(tracker, atEnd, line.speed).slice(1)),
    ...ADVERTS_SECONDS.flatMap((seconds) => [...past(before, 1, seconds), ...past(after, -1, seconds)]),
  ];
}

async function fillGaps(tracker: Tracker): Promise<void> {
  const tried = new Set<string>();
  for (;;) {
    const { tracks } = tracker;
    const starts = [...tracks, undefined].flatMap((after, at) => startsBetween(tracker, tracks[at - 1], after));
    const start = starts.find((each) => !tried.has(String(each)));
    if (!start) return;
    tried.add(String(start));
    await tracker.startAt(...start);
  }
}

async function track(tracker: Tracker, leads: readonly Lead[], step: number): Promise<void> {
  const { own, other, tiles } = tracker;
  const reach = Math.min(Math.max(step, 4) + 2, WIDEST_LEAD_SECONDS);
  const starts = leads.map(({ own, other, speed }): Start => {
    const tile = tracker.nearestTile(own);
    const seconds = other + speed * ((tiles[tile]?.seconds ?? 0) - own);
    return [tile, seconds - reach, seconds + reach, speed];
  });
  let failed = 0;
  for (const start of starts) {
    if (failed >= MOST_FAILED_LEADS || !tracker.isOpen(start[0])) continue;
    if (!(await tracker.startAt(...start))) failed += tracker.tracks.length > 0 ? 2 : 1;
  }
  const isAboutAsLong = Math.max(own.duration / other.duration, other.duration / own.duration) < MOST_SPEED;
  for (const start of isAboutAsLong ? usualStarts(tracker, tiles.length >> 1, 1) : [])
    if (tracker.tracks.length === 0) await tracker.startAt(...start);
  await fillGaps(tracker);
  await tracker.absorbScraps();
}

/** A copy at the same speed and frame rate is shifted by whole frames, and most often by a usual offset. */
function rounded({ line, hits }: Track, own: Footage, other: Footage): Line {
  const doubt = Math.min(...hits.map(({ spread }) => spread)) + 0.5 / other.frameRate + 0.02;
  const usual = usualOffsets(own.duration, other.duration, line.speed);
  const offset = usual.find((each) => Math.abs(each - line.offset) <= doubt) ?? line.offset;
  const hasSameFrames = line.speed === 1 && own.frameRate === other.frameRate;
  return { ...line, offset: hasSameFrames ? Math.round(offset * own.frameRate) / own.frameRate : offset };
}

/** The second, between one at which the videos agree and one at which they do not, where they part. */
async function edgeBetween(
  { own, other }: Tracker,
  { line, hits }: Track,
  orientation: Orientation,
  inside: number,
  outside: number,
): Promise<number> {
  const [start, end] = [Math.min(inside, outside), Math.max(inside, outside)];
  const { from, to, other_from, other_to } = segmentOn(line, start, end, own.duration, other.duration);
  const rate = EDGE_FRAMES_PER_SECOND;
  if (to - from < 2 / rate) return inside;
  const ours = await own.read(from, to - from, rate, orientation);
  const theirs = await other.read(other_from, other_to - other_from, rate / line.speed);
  const limit = 1.5 * usualDistance(hits) + 0.04;
  const gains = ours.map((frame, at) => {
    const near = theirs.slice(Math.max(at - 1, 0), at + 2).map((each) => distance(frame, each));
    return limit - Math.min(...near, 2 * limit);
  });
  let [total, most, agreeing] = [0, 0, 0];
  for (const [at, gain] of (inside < outside ? gains : gains.toReversed()).entries()) {
    total += gain;
    if (total >= most) [most, agreeing] = [total, at + 1];
  }
  return inside < outside ? from + agreeing / rate : from + (ours.length - agreeing) / rate;
}

async function segmentOf(tracker: Tracker, found: Track, orientation: Orientation): Promise<Segment> {
  const { own, other, tiles } = tracker;
  const track = { ...found, line: rounded(found, own, other) };
  const whole = segmentOn(track.line, 0, own.duration, own.duration, other.duration);
  const edgeAt = async (tile: number, direction: number, rim: number): Promise<number> => {
    const [inside = rim, outside] = [tiles[tile]?.seconds, tiles[tile + direction]?.seconds];
    if (outside === undefined || direction * (outside - rim) >= 0) return rim;
    const edge = await edgeBetween(tracker, track, orientation, inside, outside);
    return Math.abs(edge - rim) <= JOIN_SECONDS ? rim : edge;
  };
  const [from, to] = [await edgeAt(track.first, -1, whole.from), await edgeAt(track.last, 1, whole.to)];
  return segmentOn(track.line, from, to, own.duration, other.duration);
}

const tilesIn = ({ tracks }: Tracker): number => sum(tracks.map(({ first, last }) => last - first + 1));

async function followed(create: () => Tracker, { leads, seemLevel }: Hints, step: number): Promise<Tracker> {
  const tracker = create();
  const level = seemLevel && (await levelTrack(tracker));
  if (level) tracker.tracks.push(level);
  else await track(tracker, leads, step);
  // A change of speed can bridge a short edit or fit a few slow tiles, and then fits nothing else.
  const speeds = tracker.tracks.map(({ line }) => line.speed).filter((speed) => speed !== 1);
  const mayBeNatural = [...speeds, leads[0]?.speed ?? 1].some((speed) => Math.abs(speed - 1) < SLIGHT_SPEED_CHANGE);
  const isWhole = tracker.tracks.length === 1 && tilesIn(tracker) >= NEARLY_ALL * tracker.tiles.length;
  if (isWhole && tracker.tracks[0]) tracker.tracks[0] = await endToEnd(tracker, tracker.tracks[0]);
  if (isWhole || speeds.length === 0 || !mayBeNatural) return tracker;
  const natural = Object.assign(create(), { hasNaturalSpeed: true });
  await track(natural, leads, step);
  const scoreOf = (each: Tracker): number => tilesIn(each) - each.tracks.length;
  return scoreOf(natural) >= scoreOf(tracker) - 1 ? natural : tracker;
}

/** Null if the leads come to nothing. `signature` is that of `own`. It throws `Unreadable`. */
export async function compareFrames(
  signature: Signature,
  own: Footage,
  other: Footage,
  hints: Hints,
): Promise<Alignment | null> {
  const keyOf = ({ mirrored, turned }: Orientation): string => `${mirrored} ${turned}`;
  for (const leads of groupBy(hints.leads, keyOf).values()) {
    const { mirrored, turned } = leads[0] ?? UPRIGHT;
    const tiles = tilesOf(signature, { mirrored, turned });
    const doubts = hints.doubts?.map((doubt) => doubt.own) ?? [];
    const tracker = await followed(() => new Tracker(tiles, own, other, doubts), { ...hints, leads }, tiles.step);
    const found: Segment[] = [];
    for (const each of tracker.tracks) found.push(await segmentOf(tracker, each, { mirrored, turned }));
    const segments = closeJoins(
      found.filter(({ from, to }) => to - from >= LEAST_SEGMENT_SECONDS),
      JOIN_SECONDS,
    );
    if (segments.length > 0) return withOriginalByFrames({ mirrored, turned, segments }, own, other);
  }
  return null;
}
