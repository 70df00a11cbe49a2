import { unique } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { primaryOf } from '../copies/evidence.js';
import { isSameContent } from '../copies/same-content.js';
import { forbidsDeletion, type Hold, type HoldCode, missingHolds, tidyHolds } from './holds.js';
import { bestFile, lossHolds, type ResolveContext } from './judge.js';

export type SpareReason = HoldCode | 'better_copy' | 'ignore_tag' | 'unfinished_change';

export interface Spare {
  file: VideoFile;
  /** Why it should stay; none if it may go. */
  reasons: SpareReason[];
  /** The figures behind those reasons that are holds. */
  holds: Hold[];
  /** Whether the caller may overrule the reasons by naming the file. */
  isAcceptable: boolean;
}

/** Stash's lowest accuracy. Beyond it, two files are not even a weak match. */
const WIDEST_MATCH = { distance: 10, duration_diff: -1 };

/** Judges each second file of a scene against its primary. */
export function judgeSpares(scene: Scene, resolveContext: ResolveContext): Spare[] {
  const { options, evidence } = resolveContext;
  const primary = primaryOf(scene);
  const isCopy = (file: VideoFile): boolean =>
    isSameContent(primary, file, WIDEST_MATCH) || evidence.chosenOver(primary.id).includes(file.id);
  const primaryWins = (files: VideoFile[]): boolean => bestFile(scene, files, resolveContext).keeper.file === primary;
  const isPrimaryBest = primaryWins(
    scene.files.filter((file) => file === primary || isSameContent(primary, file, options)),
  );
  const isIgnored =
    !options.disable_protections?.includes('ignore_tag') && evidence.ignoreTags.some((id) => scene.tags.includes(id));

  const missing = missingHolds(scene, evidence);

  return scene.files.slice(1).map((file): Spare => {
    const given = { scene, files: [file], matched: isCopy(file) ? [file] : [] };
    const all = missing.length > 0 ? missing : tidyHolds(lossHolds({ scene, file: primary }, given, resolveContext));
    // Of a file that is no copy, or that nothing is there to replace, there is no more to say.
    const final = all.filter(({ hold }) => hold === 'file_missing' || hold === 'unmatched_file');
    const holds = final.length > 0 ? final : all;
    const reasons: SpareReason[] = unique(holds.map(({ hold }) => hold));
    if (final.length === 0 && !isPrimaryBest && !primaryWins([primary, file])) reasons.push('better_copy');
    if (final.length === 0 && isIgnored) reasons.push('ignore_tag');
    return { file, reasons, holds, isAcceptable: !holds.some(forbidsDeletion) };
  });
}
