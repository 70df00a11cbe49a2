import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { isMissing, primaryOf } from '../evidence/evidence.js';
import { isSameContent } from '../evidence/same-content.js';
import { fileHolds, type HoldCode, likenessHolds } from './holds.js';
import { bestFile, type ResolveContext } from './judge.js';

export type SpareReason = HoldCode | 'better_copy' | 'ignore_tag' | 'unfinished_change';

export interface Spare {
  file: VideoFile;
  /** Why it should stay; none if it may go. */
  reasons: SpareReason[];
}

/** Stash's lowest accuracy. Beyond it, two files are not even a doubtful match. */
const WIDEST_MATCH = { distance: 10, duration_diff: -1 };
const FIRM_REASONS: readonly SpareReason[] = [
  'unmatched_file',
  'protected_path',
  'file_missing',
  'shared_file',
  'unfinished_change',
];

/** Whether the caller may overrule the reasons by naming the file. */
export function isAcceptable({ reasons }: Spare): boolean {
  return !reasons.some((reason) => FIRM_REASONS.includes(reason));
}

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

  const reasonsFor = (file: VideoFile): SpareReason[] => {
    if (isMissing(primary, evidence)) return ['file_missing'];
    if (!isCopy(file)) return ['unmatched_file'];
    const holds = [
      ...likenessHolds({ scene, file: primary }, { scene, file }, options),
      ...fileHolds(primary, { scene, file }, options, evidence),
    ];
    const reasons: SpareReason[] = holds.map(({ hold }) => hold);
    if (!isPrimaryBest && !primaryWins([primary, file])) reasons.push('better_copy');
    if (isIgnored) reasons.push('ignore_tag');
    return reasons;
  };
  return scene.files.slice(1).map((file) => ({ file, reasons: reasonsFor(file) }));
}
