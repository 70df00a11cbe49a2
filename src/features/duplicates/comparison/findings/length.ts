// What one file lacks of the other's length: at its ends, or where its data is broken.
import { type Comparison, type Difference, otherSide, SIDES, type Side, type Span } from '../measurements.js';

/** In seconds. A copy that begins a few frames late is an ordinary copy. */
const LACKING = { slight: 0.3, loss: 1 };
/** Broken data spoils the frames and the sound beside it. */
const DAMAGE_REACH = 2;

/** In the first file's seconds. */
function damageOf({ files, offset }: Comparison, side: Side): Span[] {
  return files[side].damage.map(({ from, to }) => ({ from: from - side * offset, to: to - side * offset }));
}

/** Whether broken data in either file accounts for whatever differs at this time. */
export function isInDamage(comparison: Comparison, seconds: number, lasting = 1): boolean {
  return SIDES.some((side) =>
    damageOf(comparison, side).some(
      ({ from, to }) => seconds + lasting > from - DAMAGE_REACH && seconds < to + DAMAGE_REACH,
    ),
  );
}

export function lengthDifferences(comparison: Comparison): Difference[] {
  const { files, offset } = comparison;
  const altered = files[0].altered
    .filter(({ from }) => !isInDamage(comparison, from))
    .map(({ from, to }): Difference => ({ kind: 'stretch', seconds: from, until: to }));
  const ofSides = SIDES.flatMap((side): Difference[] => {
    const other = otherSide(side);
    const isShared = ({ from, to }: Span): boolean =>
      damageOf(comparison, other).some((span) => span.from < from + 0.5 && span.to > to - 0.5);
    const damaged = damageOf(comparison, side).filter((span) => !isShared(span));
    const lacking = files[side].lacks.filter(({ from, to }) => to - from > LACKING.slight);
    return [
      ...damaged.map(({ from, to }): Difference => ({ kind: 'damaged', side, seconds: from, until: to })),
      ...lacking.map(
        ({ from, to }): Difference => ({
          kind: to - from > LACKING.loss ? 'shorter' : 'trimmed',
          side,
          seconds: from - other * offset,
          amount: Math.round(10 * (to - from)) / 10,
        }),
      ),
      ...(files[side].hasErrors && !files[other].hasErrors && damaged.length === 0
        ? [{ kind: 'faulty', side } as const]
        : []),
    ];
  });
  return [...ofSides, ...altered];
}
