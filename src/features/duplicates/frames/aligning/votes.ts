// Similar tiles vote for a speed and for offsets.
import { sum } from '../../../../common/lists.js';
import { distance, isBlank } from '../likeness.js';
import { type Line, MOST_SPEED, type Tiles, usualOffsets } from './tiles.js';

/** Second `own` of the shorter video looks like second `other` of the longer. */
export type Vote = { own: number; other: number; weight: number };

/** With the votes that lie on it, the weightiest first. */
export type VotedLine = Line & { weight: number; votes: Vote[] };

/** For each tile of the longer video, its distance from each of the shorter. */
export type Distances = number[][];

const MOST_VOTES = 100;
const MOST_LINES = 8;
const LEAST_LINE_WEIGHT = 0.1;
const SPEED_STEP = 1.01;
/** Some speed fits any two or three votes, so another than 1 needs more of them, and must fit clearly better. */
const LEAST_VOTES_FOR_SPEED = 5;
const NATURAL_SPEED_FAVOUR = 1.3;

const SPEED_STEPS = Math.ceil(Math.log(MOST_SPEED) / Math.log(SPEED_STEP));
const SPEEDS = Array.from({ length: 2 * SPEED_STEPS + 1 }, (_, at) => SPEED_STEP ** (at - SPEED_STEPS));

const weightOf = (votes: readonly Vote[]): number => sum(votes.map(({ weight }) => weight));
const offsetAt = (speed: number, { own, other }: Vote): number => other - speed * own;

export function distancesBetween(short: Tiles, long: Tiles): Distances {
  return long.frames.map((frame) => (isBlank(frame) ? [] : short.frames.map((other) => distance(frame, other))));
}

/** Each tile of the longer video names its most similar tile, and counts for more the less like it the others are. */
function votesOf(short: Tiles, long: Tiles, all: Distances): Vote[] {
  const reach = Math.min(Math.max(2, long.step / short.step), short.frames.length / 4);
  const votes = all.flatMap((distances, tile): Vote[] => {
    const least = Math.min(...distances);
    const best = distances.indexOf(least);
    const rival = Math.min(...distances.filter((_, at) => Math.abs(at - best) > reach), 1);
    if (least >= rival) return [];
    // Where the picture changes slowly, the moment lies between two tiles, nearer to the more similar.
    const [before = 2, after = 2] = [distances[best - 1], distances[best + 1]];
    const between = (before - after) / (2 * (Math.max(before, after) - least) || 1);
    const weight = (1 - least / rival) ** 2 * (1 - least);
    return [{ own: (best + between) * short.step, other: tile * long.step, weight }];
  });
  return votes.sort((a, b) => b.weight - a.weight).slice(0, MOST_VOTES);
}

/** How well the votes gather on a few offsets at this speed. */
function gathering(votes: readonly Vote[], speed: number, reach: number): number {
  const [offsets, weights] = [new Float64Array(votes.length), new Float64Array(votes.length)];
  for (const [at, vote] of votes.entries()) [offsets[at], weights[at]] = [offsetAt(speed, vote), vote.weight];
  let total = 0;
  for (let one = 0; one < votes.length; one++) {
    for (let other = 0; other < one; other++) {
      const nearness = 1 - Math.abs((offsets[one] ?? 0) - (offsets[other] ?? 0)) / reach;
      if (nearness > 0) total += nearness * (weights[one] ?? 0) * (weights[other] ?? 0);
    }
  }
  return total;
}

function likeliestSpeed(votes: readonly Vote[], wholeSpeed: number, reach: number): number {
  const bestOf = (speeds: number[]): { speed: number; fit: number } =>
    speeds
      .map((speed) => ({ speed, fit: gathering(votes, speed, reach) }))
      .reduce((best, each) => (each.fit > best.fit ? each : best));
  const natural = NATURAL_SPEED_FAVOUR * gathering(votes, 1, reach);
  // No speed can do better than to gather all the votes on one offset.
  if (natural >= gathering(votes, 1, Infinity)) return 1;
  const coarse = bestOf(SPEEDS);
  const fine = bestOf([-3, -2, -1, 0, 1, 2, 3].map((step) => coarse.speed * SPEED_STEP ** (step / 6)));
  if (natural >= fine.fit) return 1;
  return gathering(votes, wholeSpeed, reach) >= 0.95 * fine.fit ? wholeSpeed : fine.speed;
}

/** The votes of tiles that are nearly equal tell the offset best, so they count for much more here. */
function middleOffset(votes: readonly Vote[], speed: number): number {
  let left = sum(votes.map(({ weight }) => weight ** 4)) / 2;
  for (const vote of votes.toSorted((a, b) => offsetAt(speed, a) - offsetAt(speed, b))) {
    left -= vote.weight ** 4;
    if (left <= 0) return offsetAt(speed, vote);
  }
  return 0;
}

function linesAt(all: readonly Vote[], speed: number, reach: number): VotedLine[] {
  const lines: VotedLine[] = [];
  const isNear = (a: Vote, b: Vote): boolean => Math.abs(offsetAt(speed, a) - offsetAt(speed, b)) <= reach;
  for (let open = all; open.length > 0 && lines.length < MOST_LINES; ) {
    const left = open;
    const clusters = left.map((centre) => left.filter((vote) => isNear(vote, centre)));
    const weights = clusters.map(weightOf);
    const weight = Math.max(...weights);
    const votes = clusters[weights.indexOf(weight)] ?? [];
    if (weight < LEAST_LINE_WEIGHT) break;
    lines.push({ offset: middleOffset(votes, speed), speed, weight, votes });
    open = left.filter((vote) => !votes.includes(vote));
  }
  return lines;
}

/** The lines on which the shorter video may lie in the longer, all of one speed, and the likeliest first. */
export function likeliestLines(short: Tiles, long: Tiles, distances: Distances): VotedLine[] {
  const votes = votesOf(short, long, distances);
  const reach = Math.max(short.step, 2);
  const speed = weightOf(votes) < LEAST_LINE_WEIGHT ? 1 : likeliestSpeed(votes, long.duration / short.duration, reach);
  const atSpeed = linesAt(votes, speed, reach);
  const isBorneOut = speed === 1 || (atSpeed[0]?.votes.length ?? 0) >= LEAST_VOTES_FOR_SPEED;
  return (isBorneOut ? atSpeed : linesAt(votes, 1, reach)).map((line) => {
    const isClose = (usual: number): boolean => Math.abs(usual - line.offset) <= Math.min(short.step / 3, 1);
    return { ...line, offset: usualOffsets(short.duration, long.duration, line.speed).find(isClose) ?? line.offset };
  });
}
