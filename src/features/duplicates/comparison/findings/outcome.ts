// From the measurements of two videos to what may be done with them.

import { type ComparisonHold, type Finding, KINDS, type Kind } from '../../copies/findings.js';
import { type Comparison, type Difference, otherSide, SIDES, type Side } from '../measurements.js';
import { lengthDifferences } from './length.js';
import { pictureDifferences } from './picture.js';
import { soundDifferences } from './sound.js';
import { trackDifferences } from './tracks.js';

/** What `allow_softer` forgives. */
const SOFTNESS: readonly Kind[] = ['softer', 'barely_softer'];
const LESS_DETAIL: readonly Kind[] = ['softer', 'blurred', 'smaller'];
const ORDER = Object.keys(KINDS);
/** One of a kind is enough to judge by, and a few to look at. */
const MOST_OF_A_KIND = 3;

export const holdOf = ({ kind }: Finding): ComparisonHold => KINDS[kind][0];
const weightOf = ({ kind }: Finding): string => KINDS[kind][1];

/**
 * Further bits hold less than one level. They are no gain in a file that spends fewer bytes, has clearly lost detail,
 * and lies further than that from the other.
 */
function isEmptyDepth(
  { kind, side }: Difference,
  seen: readonly Difference[],
  { files, picture }: Comparison,
): boolean {
  if (kind !== 'bit_depth' || side === undefined || typeof picture === 'string') return false;
  const deeper = otherSide(side);
  const hasLostDetail = seen.some((each) => each.side === deeper && LESS_DETAIL.includes(each.kind));
  return hasLostDetail && picture.error > 1 && files[deeper].bytesPerSecond < files[side].bytesPerSecond;
}

/** The gravest first. Undefined for two files that hold no video. */
export function differencesIn(comparison: Comparison): Difference[] | undefined {
  const [first, second] = comparison.files.map(({ tracks }) => tracks);
  if (!first && !second) return undefined;
  if (!first || !second)
    return SIDES.flatMap((side) => (comparison.files[side].tracks ? [] : { kind: 'unplayable', side }));
  if (comparison.picture === 'unlike') return [{ kind: 'unlike' }];
  const seen = pictureDifferences(comparison, [first, second]);
  const all = [
    ...lengthDifferences(comparison),
    ...seen,
    ...soundDifferences(comparison, [first, second]),
    ...trackDifferences([first, second], comparison.offset).filter((each) => !isEmptyDepth(each, seen, comparison)),
  ];
  const isLike = (a: Difference, b: Difference): boolean => a.kind === b.kind && a.side === b.side;
  return all
    .filter((each, at) => all.slice(0, at).filter((earlier) => isLike(each, earlier)).length < MOST_OF_A_KIND)
    .sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
}

/** The differences as they look to the file that would stay. */
export function findingsFor(differences: readonly Difference[], { offset }: Comparison, keeper: Side): Finding[] {
  const timeIn = (side: Side, seconds: number): number =>
    Math.max(Math.round(100 * (seconds + side * offset)) / 100, 0);
  return differences.map(({ side, seconds, until, ...details }) => ({
    ...details,
    ...(side !== undefined && { of: side === keeper ? 'keeper' : 'spare' }),
    ...(seconds !== undefined && {
      seconds: timeIn(side ?? keeper, seconds),
      other_seconds: timeIn(otherSide(side ?? keeper), seconds),
    }),
    ...(until !== undefined && { until: timeIn(side ?? keeper, until) }),
  }));
}

/** What speaks against letting the keeper replace the spare. */
export function objections(findings: readonly Finding[], allowsSofter = false): Finding[] {
  const hasLesserPicture = (each: Finding): boolean =>
    each.of === 'spare' && weightOf(each) === 'loss' && (holdOf(each) === 'worse_picture' || each.kind === 'feature');
  const isSpareLesser = findings.some(hasLesserPicture);
  return findings.filter((finding) => {
    const { kind, of } = finding;
    if (allowsSofter && SOFTNESS.includes(kind)) return false;
    if (weightOf(finding) === 'shade') return !isSpareLesser;
    // The softer file was likely made from the other, so what it has besides may be made up, as frames and HDR can be.
    if (kind === 'barely_softer') return of === 'keeper' && isSpareLesser;
    return weightOf(finding) === 'doubt' || (weightOf(finding) === 'loss' && of === 'keeper');
  });
}

/** Whether the keeper has all that the spare has, and more. A file that does not play loses, though it is not deleted. */
export function isBetter(findings: readonly Finding[], allowsSofter = false): boolean {
  const counting = findings.filter(({ kind }) => !(allowsSofter && SOFTNESS.includes(kind)));
  const has = (of: Finding['of'], weight: string): boolean =>
    counting.some((each) => each.of === of && weightOf(each) === weight);
  if (findings.some(({ kind, of }) => kind === 'unplayable' && of === 'spare')) return true;
  return (
    objections(findings, allowsSofter).length === 0 &&
    (has('spare', 'loss') || (has('spare', 'slight') && !has('keeper', 'slight')))
  );
}
