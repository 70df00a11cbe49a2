import type { VideoFile } from '../../../library/values.js';
import { isOshash } from '../../../stash/video-stream.js';
import { type Evidence, type PairFacts, pairFacts } from '../copies/evidence.js';
import { areByteCopies } from '../copies/fingerprints.js';
import { isLarger } from '../frames/detail.js';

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

/** For a keeper and all of its spares. Byte copies need no sheet. */
export function checksOfGroup(keeper: VideoFile, spares: readonly VideoFile[], evidence: Evidence): string[] {
  const ranOn = (files: readonly VideoFile[], hasRun: (facts: PairFacts) => unknown): boolean =>
    files.length > 0 && files.every((spare) => hasRun(pairFacts(evidence, keeper, spare)));
  const others = spares.filter((spare) => !areByteCopies(keeper, spare));
  const smaller = others.filter((spare) => isLarger(keeper, spare));
  return checksOn([keeper, ...spares], evidence, {
    frames: ranOn(others, ({ sheetsDiffer, alignment }) => sheetsDiffer || alignment),
    detail: ranOn(smaller, ({ detailRatio }) => detailRatio !== undefined),
    decoded: ranOn(spares, ({ decoded }) => decoded),
  });
}

/** For the files that stay after a deletion. Their oshashes are worked out when it deletes files. */
export function checksOfKeepers(kept: readonly VideoFile[], evidence: Evidence, deletesFiles: boolean): string[] {
  const isProved = deletesFiles && kept.length > 0 && kept.every(({ oshash }) => isOshash(oshash));
  const decoded = kept.every(({ id }) => evidence.decodings.get(id)?.decodes);
  return checksOn(kept, evidence, { oshash: isProved, decoded });
}
