// Which stretches two sheets show alike, where their tiles lie close enough in time to tell.
import type { Segment } from '../../copies/alignment.js';
import { agreements, distance, type Moment, shareAgreeing } from '../likeness.js';
import { closeJoins, segmentOn } from './joins.js';
import {
  agreeThroughout,
  LEAST_MOMENTS,
  type Line,
  median,
  momentsOn,
  ownTimeOn,
  type Tiles,
  usualOffsets,
} from './tiles.js';
import type { Distances } from './votes.js';

/** Two tiles that lie further apart in time say nothing about each other. */
const WIDEST_GAP_SECONDS = 1.5;
/** Between tiles that lie further apart, an offset could be seconds out. */
const WIDEST_STEP_SECONDS = 4;
/** In a long film, a smaller change of speed puts the tiles where a short advert or trim would. */
const LEAST_SURE_SPEED_CHANGE = 0.03;
/** What it costs, in tiles that fit, for a stretch to begin or end in the middle of both videos. */
const EDIT_COST = 2.5;
const LEAST_SHOTS = 3;
const LEAST_TILES = 4;
const FAST_CHANGE = 0.7;
const NOISE = 0.02;
const FAMILIAR_DISTANCE = 0.6;
const UNLIKE_DISTANCE = 0.8;

/** The tiles of the longer video from `first` to `last` lie on this line. */
type Run = { line: Line; first: number; last: number };
type Path = { fit: number; runs: Run[] };

/** In fast footage only the tiles that lie closest in time agree. */
function closestOf(moments: readonly Moment[]): Moment[] {
  return moments.slice(0, Math.max(moments.length / 3, 1.5 * LEAST_MOMENTS));
}

/**
 * Within a fast shot, tiles change too much in half a second to agree. But several unlike pictures in the same order,
 * and at the same times, come from no fixed camera and no chance.
 */
function showSameShots(moments: readonly Moment[]): boolean {
  const alike = moments.filter(({ a, b }) => distance(a, b) < FAMILIAR_DISTANCE);
  const shots: Moment[] = [];
  for (const moment of alike) if (shots.every(({ a }) => distance(a, moment.a) > UNLIKE_DISTANCE)) shots.push(moment);
  return moments.length >= LEAST_MOMENTS && alike.length >= moments.length / 2 && shots.length >= LEAST_SHOTS;
}

/** From -1 to 1: whether a tile is more like those at `place` than like the others. Undefined outside the video. */
function fitAt(
  distances: readonly number[],
  place: number,
  changes: readonly number[],
  usual: number,
): number | undefined {
  const tileCount = changes.length;
  if (place < -0.5 || place > tileCount) return undefined;
  if (distances.length === 0) return 0;
  const least = Math.min(distances[Math.floor(place)] ?? 2, distances[Math.ceil(place)] ?? 2);
  const nearer = distances.filter((each, at) => each < least - NOISE && Math.abs(at - place) > 1.5).length;
  const change = changes[Math.floor(place)] ?? 0;
  // In slow footage a tile is still like those a few steps away, but less so than one step explains.
  const isExplained = least <= Math.min(change + 2 * usual + NOISE, UNLIKE_DISTANCE);
  if (nearer <= tileCount / 8 && isExplained) return 1 / (1 + nearer) - least / 4;
  // Between two tiles of fast footage, anything may have been shown.
  const isHidden = change > FAST_CHANGE && Math.abs(place - Math.round(place)) > 0.03;
  return isHidden ? -0.25 : -1;
}

/** Gives each tile of the longer video to a line or to none, so that the sum of the fits is greatest (Viterbi). */
function bestRuns(short: Tiles, long: Tiles, distances: Distances, lines: readonly Line[]): Run[] {
  const changes = short.frames.map((frame, at) => distance(frame, short.frames[at + 1] ?? frame));
  const nearest = distances.map((row) => Math.min(...row)).sort((a, b) => a - b);
  const usual = nearest[nearest.length >> 2] ?? 0;
  const fits = lines.map((line) =>
    distances.map((row, tile) => fitAt(row, ownTimeOn(line, tile * long.step) / short.step, changes, usual)),
  );
  let closed: Path = { fit: 0, runs: [] };
  const open: ((Path & { first: number }) | undefined)[] = [];
  for (const tile of distances.keys()) {
    const before = closed;
    for (const [at, line] of lines.entries()) {
      const [earlier, fit, later] = [-1, 0, 1].map((step) => fits[at]?.[tile + step]);
      if (fit === undefined) continue;
      const begun = { fit: before.fit - (earlier === undefined ? 0 : EDIT_COST), runs: before.runs, first: tile };
      const going = open[at];
      const path = going && going.fit >= begun.fit ? going : begun;
      open[at] = { ...path, fit: path.fit + fit };
      const ended = path.fit + fit - (later === undefined ? 0 : EDIT_COST);
      if (ended > closed.fit && tile - path.first + 1 >= LEAST_TILES)
        closed = { fit: ended, runs: [...path.runs, { line, first: path.first, last: tile }] };
    }
  }
  return closed.runs;
}

/**
 * In fast footage the tiles may fail to fit for a while, though nothing was edited. So runs on one line become one from
 * end to end if the tiles agree throughout, and those between the runs look like something in the other video.
 */
function wholeRun(short: Tiles, long: Tiles, distances: Distances, runs: readonly Run[]): Run[] | undefined {
  const line = runs[0]?.line;
  if (!line || runs.some((run) => run.line !== line)) return undefined;
  const { from, to, other_from, other_to } = segmentOn(line, 0, short.duration, short.duration, long.duration);
  const [first, last] = [
    Math.ceil(other_from / long.step),
    Math.min(Math.floor(other_to / long.step), distances.length - 1),
  ];
  const left = distances.filter(
    (_, tile) => tile >= first && tile <= last && !runs.some((run) => tile >= run.first && tile <= run.last),
  );
  const isFamiliar = left.length > 0 && median(left.map((row) => Math.min(...row))) < FAMILIAR_DISTANCE;
  const isWhole = isFamiliar && agreeThroughout(closestOf(momentsOn(short, long, line, WIDEST_GAP_SECONDS)), from, to);
  return isWhole ? [{ line, first, last }] : undefined;
}

function isSure(short: Tiles, long: Tiles, { offset, speed }: Line): boolean {
  if (short.step <= WIDEST_STEP_SECONDS) return true;
  const isWhole = speed === long.duration / short.duration && speed - 1 >= LEAST_SURE_SPEED_CHANGE;
  return (speed === 1 || isWhole) && usualOffsets(short.duration, long.duration, speed).includes(offset);
}

/** The segments that the tiles prove. Undefined if they prove none, or hint at more than they prove. */
export function provenSegments(
  short: Tiles,
  long: Tiles,
  distances: Distances,
  lines: readonly Line[],
): Segment[] | undefined {
  const [isDense, { duration }] = [short.step <= WIDEST_STEP_SECONDS, short];
  const onLine = (line: Line, from: number, to: number): Segment => segmentOn(line, from, to, duration, long.duration);
  const runs = bestRuns(short, long, distances, lines);
  const stretches = (wholeRun(short, long, distances, runs) ?? runs).map(({ line, first, last }) => {
    const timeOf = (tile: number): number => ownTimeOn(line, tile * long.step);
    const whole = onLine(line, 0, duration);
    const from = timeOf(first - 1.5) <= whole.from ? whole.from : timeOf(first - 0.5);
    const to = timeOf(last + 1.5) >= whole.to ? whole.to : timeOf(last + 0.5);
    const moments = momentsOn(short, long, line, WIDEST_GAP_SECONDS).filter(
      ({ seconds }) => seconds >= from && seconds <= to,
    );
    const closest = closestOf(moments);
    const isProven = [closest, moments].some((some) => agreeThroughout(some, from, to)) || showSameShots(closest);
    return {
      line,
      segment: onLine(line, from, to),
      closest,
      isProven,
      isWhole: from === whole.from && to === whole.to,
    };
  });
  // Sparse tiles cannot say where an edit lies.
  if (!stretches.every(({ line, isWhole }) => isSure(short, long, line) && (isDense || isWhole))) return undefined;
  if (!stretches.some(({ isProven }) => isProven) || (!isDense && stretches.length > 1)) return undefined;
  // Beside a stretch that is proven, another needs less.
  const moments = stretches.flatMap(({ closest }) => closest);
  const found = stretches.every(({ isProven }) => isProven) ? [] : agreements(moments);
  const agree = (some: readonly Moment[]): boolean =>
    shareAgreeing(some.map((moment) => found[moments.indexOf(moment)] ?? 'blank')) >= 0.5;
  const doubtful = stretches.filter(({ isProven, closest }) => !isProven && !agree(closest));
  if (doubtful.some(({ closest }) => closest.length >= LEAST_MOMENTS)) return undefined;
  const segments = stretches.filter((each) => !doubtful.includes(each)).map(({ segment }) => segment);
  return closeJoins(segments, 3 * long.step);
}
