// The checks of the table in holds.ts, and the keeper rule, that rest on comparing the films themselves.

import { holdOf, isBetter, objections } from '../comparison/findings/outcome.js';
import { type Evidence, pairFacts } from '../copies/evidence.js';
import type { ComparisonHold } from '../copies/findings.js';
import { type Finding, factsOn, type HoldFigures, type Pairing } from './hold-checks.js';
import { highest, type KeeperRule } from './rules.js';

/** The check for one of the four holds. */
export function found(hold: ComparisonHold): (pairing: Pairing) => Finding {
  return (pairing) => {
    const all = factsOn(pairing).findings;
    const findings = all && objections(all, pairing.options.allow_softer).filter((each) => holdOf(each) === hold);
    return findings?.length ? { other_id: pairing.keeper.scene.id, findings } : undefined;
  };
}

/** A guess from sizes or covers has no say where the films have been compared. */
export function unlessCompared(guess: (pairing: Pairing) => Finding): (pairing: Pairing) => Finding {
  return (pairing) => (factsOn(pairing).findings ? undefined : guess(pairing));
}

/** Damage to the spare accounts for its other bytes. The comparison's own holds speak for the rest. */
export function unlessSpareIsDamaged(check: (pairing: Pairing) => Finding): (pairing: Pairing) => Finding {
  return (pairing) =>
    factsOn(pairing).findings?.some(({ kind, of }) => kind === 'damaged' && of === 'spare')
      ? undefined
      : check(pairing);
}

export function notCompared(pairing: Pairing): Finding {
  const failure = factsOn(pairing).notCompared;
  return failure && { failure };
}

/** Another try would fare no better, and a merge can be undone. */
export function cannotBeCompared({ failure }: HoldFigures): boolean {
  return failure === 'no_ffmpeg' || failure === 'transcode';
}

/** Where the keeper's data is broken and the spare's is not. */
export function keeperDoesNotDecode(pairing: Pairing): Finding {
  const broken = factsOn(pairing).findings?.find(
    ({ kind, of }) => of === 'keeper' && (kind === 'damaged' || kind === 'unplayable'),
  );
  return broken && { path: pairing.keeper.file.path, seconds: broken.seconds ?? 0, is_keeper: true };
}

/** A copy loses to any that is still in the running, and has all that it has and more. */
export function comparisonRule(evidence: Evidence): KeeperRule {
  return {
    name: 'comparison',
    survivors: (copies, options) =>
      highest('comparison', ({ file }) =>
        copies.every((other) => {
          const { findings } = pairFacts(evidence, other.file, file);
          return !findings || !isBetter(findings, options.allow_softer);
        }),
      ).survivors(copies, options),
  };
}
