import type { Note } from '../../../changes/plan.js';
import type { VideoFile } from '../../../library/values.js';
import { isOshash } from '../../../stash/video-stream.js';
import type { Settings } from '../../../toolkit/settings.js';
import { type Evidence, type PairFacts, pairFacts } from '../copies/evidence.js';
import { areByteCopies } from '../copies/fingerprints.js';
import { isLarger } from '../frames/detail.js';
import type { SceneLoss } from '../judge/losses.js';

// A result's `checked`: the checks that ran on every file.

export function checksOn(
  files: readonly VideoFile[],
  { wholeness }: Evidence,
  more: Record<string, boolean> = {},
): string[] {
  const ran = {
    metadata: true,
    container: files.every(({ id }) => (wholeness.get(id)?.state ?? 'unknown') !== 'unknown'),
    ...more,
  };
  return Object.entries(ran).flatMap(([name, hasRun]) => (hasRun && files.length > 0 ? name : []));
}

/** `decoded` is the name that 0.2.0 documents. */
const asCompared = (hasRun: boolean): Record<string, boolean> => ({ decoded: hasRun, compared: hasRun });

/** For a keeper and all of its spares. Byte copies need no sheet. */
export function checksOfGroup(keeper: VideoFile, spares: readonly VideoFile[], evidence: Evidence): string[] {
  const ranOn = (files: readonly VideoFile[], hasRun: (facts: PairFacts) => unknown): boolean =>
    files.length > 0 && files.every((spare) => hasRun(pairFacts(evidence, keeper, spare)));
  const others = spares.filter((spare) => !areByteCopies(keeper, spare));
  const smaller = others.filter((spare) => isLarger(keeper, spare));
  return checksOn([keeper, ...spares], evidence, {
    frames: ranOn(others, ({ sheetsDiffer, alignment }) => sheetsDiffer || alignment),
    detail: ranOn(smaller, ({ detailRatio }) => detailRatio !== undefined),
    ...asCompared(ranOn(others, ({ findings }) => findings)),
  });
}

/** The keeper and the spare of each loss whose films have to be compared. */
function filmPairsOf(losses: readonly SceneLoss[]): [keeper: VideoFile, spare: VideoFile][] {
  return losses.flatMap(({ goes, stays }) =>
    stays && !areByteCopies(stays.file, goes.file) ? [[stays.file, goes.file]] : [],
  );
}

/** For the files that stay after a deletion. Their oshashes are worked out when it deletes the files of `losses`. */
export function checksOfKeepers(
  kept: readonly VideoFile[],
  losses: readonly SceneLoss[],
  evidence: Evidence,
): string[] {
  const isProved = losses.length > 0 && kept.every(({ oshash }) => isOshash(oshash));
  const pairs = filmPairsOf(losses);
  const isCompared = pairs.length > 0 && pairs.every((pair) => pairFacts(evidence, ...pair).findings);
  return checksOn(kept, evidence, { oshash: isProved, ...asCompared(isCompared) });
}

/** A person who approves a deletion must know that the user has switched the comparison off. */
export function notesOnComparing(losses: readonly SceneLoss[], { ffmpeg_path }: Settings): Note[] {
  const count = filmPairsOf(losses).length;
  return ffmpeg_path === false && count > 0 ? [{ note: 'not_compared', count }] : [];
}
