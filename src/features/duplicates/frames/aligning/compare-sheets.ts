import {
  type Alignment,
  LEAST_OVERLAP,
  type Orientation,
  overlapOf,
  shiftedBy,
  UPRIGHT,
} from '../../copies/alignment.js';
import { likeliestOrientations } from '../orientation.js';
import type { HashedSignature } from '../signature.js';
import { compareLevel } from './level.js';
import { withOriginalByTiles } from './original.js';
import { isReframed } from './reframing.js';
import { provenSegments } from './stretches.js';
import { tilesOf } from './tiles.js';
import { distancesBetween, likeliestLines, type VotedLine } from './votes.js';

/** Second `own` of one video may be near second `other` of the other. */
export type Lead = Orientation & { own: number; other: number; speed: number };

/**
 * - `same`: one film, of which each file may lack a part.
 * - `shared`: they have a stretch in common, but less than a copy has.
 * - `different`: as long as each other, and shown to be different films.
 * - `unconfirmed`: some tiles match, and the others lie too far apart in time to tell.
 *
 * The alignment and the leads, which are for ffmpeg to follow, run from the shorter video to the longer.
 */
export type SheetVerdict = { leads: Lead[] } & (
  | { kind: 'same' | 'shared'; alignment: Alignment }
  | { kind: 'different' | 'unconfirmed' | 'unrelated'; alignment?: Alignment }
);

const MOST_LEADS = 12;
const LEADS_PER_LINE = 2;
const LEVEL_SECONDS = 0.3;

export const isLevel = ({ segments }: Alignment): boolean =>
  segments.every(({ from, other_from }) => Math.abs(other_from - from) < LEVEL_SECONDS);

/** What an alignment makes of two videos. Where they were seen to differ at the same seconds, only a shift explains it. */
export function verdictOn(
  alignment: Alignment,
  durations: [number, number],
  differWhenLevel: boolean,
  leads: Lead[] = [],
): SheetVerdict {
  const isCopy = overlapOf(alignment, ...durations) >= LEAST_OVERLAP;
  if (differWhenLevel && (!isCopy || isLevel(alignment))) return { kind: 'different', alignment, leads };
  return { kind: isCopy ? 'same' : 'shared', alignment, leads };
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
  if (level === 'same') return { kind: 'same', alignment: inStep, leads: [] };

  const found: (VotedLine & Orientation)[] = [];
  for (const orientation of likeliestOrientations(shorter.hashes, longer.hashes)) {
    const short = orientation === UPRIGHT ? upright : tilesOf(shorter, orientation);
    if (short !== upright && compareLevel(short, long) === 'same')
      return { kind: 'same', alignment: { ...inStep, ...orientation }, leads: [] };
    const distances = distancesBetween(short, long);
    const lines = likeliestLines(short, long, distances);
    found.push(...lines.map((line) => ({ ...line, ...orientation })));
    const segments = provenSegments(short, long, distances, lines);
    if (!segments) continue;
    const alignment = withOriginalByTiles({ ...orientation, segments }, short, long);
    return verdictOn(alignment, [shorter.duration, longer.duration], level === 'different', leadsOf(found));
  }
  if (isReframed(shorter, longer)) return { kind: 'same', alignment: { ...inStep, isReframed: true }, leads: [] };
  return { kind: level ?? (found.length > 0 ? 'unconfirmed' : 'unrelated'), leads: leadsOf(found) };
}
