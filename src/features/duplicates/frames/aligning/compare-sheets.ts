import { chunks } from '../../../../common/lists.js';
import {
  type Alignment,
  isInStep,
  isLevel,
  LEAST_OVERLAP,
  LEVEL_SECONDS,
  LONGEST_FILLER_SECONDS,
  type Orientation,
  overlapOf,
  SAME_LENGTH_SECONDS,
  segmentsWithin,
  shiftedBy,
  speedOf,
  timeBy,
  UPRIGHT,
  WHOLE_COPY,
} from '../../copies/alignment.js';
import { likeliestOrientations } from '../orientation.js';
import type { HashedSignature } from '../signature.js';
import { compareLevel, unlikeStretches } from './level.js';
import { withOriginalByTiles } from './original.js';
import { isReframed } from './reframing.js';
import { provenSegments } from './stretches.js';
import { type Tiles, tilesOf } from './tiles.js';
import { distancesBetween, likeliestLines, type VotedLine } from './votes.js';

/** Second `own` of one video may be near second `other` of the other. */
export type Lead = Orientation & { own: number; other: number; speed: number };

/** What the sheets leave for ffmpeg to look at. */
export type Hints = {
  leads: Lead[];
  /** Places at which the videos may differ, though they agree before and after. */
  doubts?: Lead[];
  /** The tiles agree one by one, so a few frames can confirm that nothing was edited. */
  seemLevel?: true;
  /** The best lead is more than chance would give. */
  isLikely?: boolean;
};

/**
 * - `same`: one film, of which each file may lack a part.
 * - `shared`: they have a stretch in common, but less than a copy has.
 * - `different`: as long as each other, and shown to be different films.
 * - `unconfirmed`: some tiles match, and the others lie too far apart in time to tell.
 *
 * The alignment and the hints run from the shorter video to the longer.
 */
export type SheetVerdict = Hints &
  (
    | { kind: 'same' | 'shared'; alignment: Alignment }
    | { kind: 'different' | 'unconfirmed' | 'unrelated'; alignment?: Alignment }
  );

/** The weight of one tile that has its very picture in the other sheet, or of a few that are much alike. */
const LIKELY_WEIGHT = 0.7;
const MOST_LEADS = 12;
const LEADS_PER_LINE = 2;
const MOST_DOUBTS = 3;
/** Of the length. */
const LEVEL_LEADS = [0.1, 0.9, 0.5];

/** Whether the videos are one film, but for what adverts may cover. */
function isNearlyWhole(alignment: Alignment, durations: [number, number]): boolean {
  const ends = [0, ...alignment.segments.flatMap(({ from, to }) => [from, to]), durations[0]];
  const hasLongGap = chunks(ends, 2).some(([from = 0, to = 0]) => to - from > LONGEST_FILLER_SECONDS);
  return overlapOf(alignment, ...durations) >= WHOLE_COPY && !hasLongGap;
}

/** What an alignment makes of two videos. Where they were seen to differ at the same seconds, it must explain that. */
export function verdictOn(
  alignment: Alignment,
  durations: [number, number],
  differWhenLevel: boolean,
  leads: Lead[] = [],
): SheetVerdict {
  const isCopy = overlapOf(alignment, ...durations) >= LEAST_OVERLAP;
  const isOverlaid = (): boolean => !isInStep(alignment, ...durations) && isNearlyWhole(alignment, durations);
  if (differWhenLevel && (!isCopy || (isLevel(alignment) && !isOverlaid())))
    return { kind: 'different', alignment, leads };
  return { kind: isCopy ? 'same' : 'shared', alignment, leads };
}

/** The middle of each gap after which the videos go on as before. ffmpeg takes long strides, and would pass over it. */
function doubtsIn({ segments, mirrored, turned }: Alignment): Lead[] {
  return segments.slice(0, -1).flatMap((segment, at) => {
    const next = segments[at + 1] ?? segment;
    const own = (segment.to + next.from) / 2;
    const goesOn = Math.abs(timeBy(segment, next.from) - next.other_from) <= SAME_LENGTH_SECONDS;
    return goesOn ? { own, other: timeBy(segment, own), speed: speedOf(segment), mirrored, turned } : [];
  });
}

/** The tiles agree, but lie too far apart to rule out that a second was put in, or that an advert covers some. */
function levelVerdict(short: Tiles, long: Tiles, orientation: Orientation): SheetVerdict {
  const leadAt = (seconds: number): Lead => ({ ...orientation, own: seconds, other: seconds, speed: 1 });
  const unlike = unlikeStretches(short, long).slice(0, MOST_DOUBTS);
  const doubts = unlike.map(({ from, to }) => leadAt((from + to) / 2));
  const gaps = unlike.filter(({ isGap }) => isGap);
  const ends = [0, ...gaps.flatMap(({ from, to }) => [from, to]).sort((a, b) => a - b), short.duration];
  const whole = shiftedBy(0, short.duration, long.duration).segments;
  const segments = chunks(ends, 2).flatMap(([from = 0, to = 0]) => segmentsWithin(whole, from, to));
  const alignment = withOriginalByTiles({ ...orientation, segments }, short, long);
  if (doubts.length === 0 && long.duration - short.duration < LEVEL_SECONDS)
    return { kind: 'same', alignment, leads: [] };
  const leads = LEVEL_LEADS.map((share) => leadAt(share * short.duration));
  return { kind: 'same', alignment, leads, doubts, seemLevel: true };
}

function leadsOf(lines: readonly (VotedLine & Orientation)[]): Lead[] {
  return lines
    .flatMap((line) =>
      line.votes.slice(0, LEADS_PER_LINE).map((vote, at) => ({ line, vote, rank: line.weight / 3 ** at })),
    )
    .sort((a, b) => b.rank - a.rank)
    .slice(0, MOST_LEADS)
    .map(({ line: { speed, mirrored, turned }, vote: { own, other } }) => ({ own, other, speed, mirrored, turned }));
}

export function compareSheets(shorter: HashedSignature, longer: HashedSignature): SheetVerdict {
  const [upright, long] = [tilesOf(shorter), tilesOf(longer)];
  const inStep = shiftedBy(0, shorter.duration, longer.duration);
  const level = compareLevel(upright, long);
  if (level === 'same') return levelVerdict(upright, long, UPRIGHT);

  const found: (VotedLine & Orientation)[] = [];
  for (const orientation of likeliestOrientations(shorter.hashes, longer.hashes)) {
    const short = orientation === UPRIGHT ? upright : tilesOf(shorter, orientation);
    if (short !== upright && compareLevel(short, long) === 'same') return levelVerdict(short, long, orientation);
    const distances = distancesBetween(short, long);
    const lines = likeliestLines(short, long, distances);
    found.push(...lines.map((line) => ({ ...line, ...orientation })));
    const segments = provenSegments(short, long, distances, lines);
    if (!segments) continue;
    const alignment = withOriginalByTiles({ ...orientation, segments }, short, long);
    const verdict = verdictOn(alignment, [shorter.duration, longer.duration], level === 'different', leadsOf(found));
    return { ...verdict, doubts: doubtsIn(alignment) };
  }
  if (isReframed(shorter, longer)) return { kind: 'same', alignment: { ...inStep, isReframed: true }, leads: [] };
  const isLikely = found.some(({ weight }) => weight >= LIKELY_WEIGHT);
  return { kind: level ?? (found.length > 0 ? 'unconfirmed' : 'unrelated'), leads: leadsOf(found), isLikely };
}
