import { pairFacts } from '../copies/evidence.js';
import type { Failure, Finding } from '../copies/findings.js';
import type { Judgement } from '../judge/judge.js';

/** A difference between the keeper's film and that of one loser. */
export type FindingReport = Finding & { scene_id: string; file_id: string };

export function comparisonReport({ keeper, losers, evidence }: Judgement): {
  findings?: FindingReport[];
  not_compared?: Failure;
} {
  const facts = losers.map(({ scene, file }) => ({
    ids: { scene_id: scene.id, file_id: file.id },
    ...pairFacts(evidence, keeper.file, file),
  }));
  const findings = facts.flatMap(({ ids, findings: own = [] }) => own.map((finding) => ({ ...finding, ...ids })));
  const failure = facts.find(({ notCompared }) => notCompared)?.notCompared;
  return { ...(findings.length > 0 && { findings }), ...(failure && { not_compared: failure }) };
}
