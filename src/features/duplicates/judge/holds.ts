import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { type Evidence, NO_FILE } from '../copies/evidence.js';
import { withoutCase } from '../copies/paths.js';
import * as frames from './frame-checks.js';
import * as check from './hold-checks.js';
import type { Copy } from './rules.js';

/** A reason to let a person look first. Its sentences are in prompts/duplicates/holds.njk. */
interface HoldRule {
  code: string;
  /** Whether the keeper is no fit replacement for a file that shows the same film. */
  ofCopy?(loss: check.Loss): check.Finding;
  /** What speaks against giving up a file, whatever it shows. */
  ofFile?(loss: check.Loss): check.Finding;
  /** What is wrong with one file. Such a file loses to any other, and nothing is ever deleted in its favour. */
  flaw?(file: VideoFile, evidence: Evidence): check.Finding;
  /** What no caller can accept in spite of it. */
  forbids?: readonly ('merge' | 'deletion')[];
}

/** In the order in which results list them. A row without a check is raised below, or by judge.ts, for whole scenes. */
const TABLE = [
  { code: 'weak_match', ofCopy: frames.weakOrByFrames },
  { code: 'frames_differ', ofCopy: frames.framesDiffer },
  { code: 'partial_copy', ofCopy: frames.partialCopy },
  { code: 'short_clip', ofCopy: check.shortClip },
  { code: 'duration_gap', ofCopy: check.durationGap },
  { code: 'quality_gap', ofCopy: check.qualityGap },
  { code: 'upscaled', ofCopy: frames.upscaled },
  { code: 'audio_lost', ofCopy: check.audioLost },
  { code: 'shape_gap', ofCopy: check.shapeGap },
  { code: 'part_names', ofCopy: check.partNames },
  { code: 'stash_id_conflict' },
  { code: 'group_index_conflict' },
  { code: 'unmatched_file', forbids: ['deletion'] },
  { code: 'sidecar', ofFile: check.sidecarLost },
  { code: 'file_missing', forbids: ['deletion'] },
  {
    code: 'broken_file',
    ofCopy: frames.keeperDoesNotDecode,
    flaw: (file, evidence): check.Finding => check.brokenFile(file, evidence) ?? frames.doesNotDecode(file, evidence),
  },
  { code: 'in_trash', flaw: check.inTrash },
  { code: 'same_path', ofFile: check.samePath },
  { code: 'protected_path', ofFile: check.protectedPath, forbids: ['deletion'] },
  // Stash can leave one of the scenes without its file.
  { code: 'shared_file', forbids: ['merge', 'deletion'] },
  { code: 'dismissed', forbids: ['merge', 'deletion'] },
] as const satisfies readonly HoldRule[];

export type HoldCode = (typeof TABLE)[number]['code'];
export type Hold = check.HoldFigures & { hold: HoldCode; scene_id: string };

const HOLDS: readonly (HoldRule & { code: HoldCode })[] = TABLE;
export const HOLD_CODES = HOLDS.map(({ code }) => code);
export const FLAWS = HOLDS.flatMap(({ code, flaw }) => (flaw ? { code, flaw } : []));
/** No `accept` overrules these. */
export const FIRM_HOLDS = HOLDS.filter(({ forbids }) => forbids?.includes('merge')).map(({ code }) => code);

/** Whether `accept_files` cannot overrule it. */
export function forbidsDeletion({ hold, is_keeper }: Hold): boolean {
  return HOLDS.some(({ code, flaw, forbids }) => code === hold && (flaw ? is_keeper : forbids?.includes('deletion')));
}

/** The holds that `find` raises against one copy. Not by flatMap, which is slow, and most rules find nothing. */
function raised({ scene }: Copy, find: (rule: HoldRule) => check.Finding): Hold[] {
  const holds: Hold[] = [];
  for (const rule of HOLDS) {
    const figures = find(rule);
    if (figures) holds.push({ hold: rule.code, scene_id: scene.id, ...figures });
  }
  return holds;
}

/** What is wrong with the keeper's own file. */
export function keeperHolds(keeper: Copy, evidence: Evidence): Hold[] {
  return raised(keeper, ({ flaw }) => flaw?.(keeper.file, evidence)).map((hold) => ({
    ...hold,
    other_id: keeper.scene.id,
    is_keeper: true,
  }));
}

/** Whether the two files may not be the same film, or the keeper's not a fit replacement. */
export function copyHolds(loss: check.Loss): Hold[] {
  if (loss.keeper.file === NO_FILE || loss.loser.file === NO_FILE)
    return [{ hold: 'weak_match', scene_id: loss.loser.scene.id, bits: null }];
  return raised(loss.loser, ({ ofCopy }) => ofCopy?.(loss));
}

/** What speaks against giving up one file, whatever it shows. */
export function fileHolds(loss: check.Loss): Hold[] {
  const { keeper, loser, evidence } = loss;
  return raised(loser, ({ ofFile, flaw }) => ofFile?.(loss) ?? flaw?.(loser.file, evidence)).map((hold) => ({
    other_id: keeper.scene.id,
    ...hold,
  }));
}

export function missingHolds({ id: scene_id, files }: Scene, { faults }: Evidence): Hold[] {
  if (files.length === 0) return [{ hold: 'file_missing', scene_id }];
  return files.flatMap(({ id, path }) => {
    const fault = faults.get(id);
    return fault ? { hold: 'file_missing', scene_id, path, fault } : [];
  });
}

/** Two scenes clash when they give one key different values. */
type Claim = [hold: HoldCode, key: string, value: string | number];

function claimsOf({ id, stash_ids, groups, files }: Scene): Claim[] {
  return [
    ...stash_ids.map(({ endpoint, stash_id }): Claim => ['stash_id_conflict', endpoint, stash_id]),
    ...groups.flatMap(({ id: group, scene_index }): Claim[] =>
      scene_index === null ? [] : [['group_index_conflict', group, scene_index]],
    ),
    ...files.map(({ path }): Claim => ['same_path', withoutCase(path), path]),
    ...files.map((file): Claim => ['shared_file', file.id, id]),
  ];
}

/** What any two of the scenes disagree about, keeper or not. Each is told of the later scene. */
export function clashHolds(scenes: readonly Scene[], { dismissedWith }: Evidence): Hold[] {
  const holds: Hold[] = [];
  const firstClaims = new Map<string, { other_id: string; value: Claim[2] }>();
  const earlier = new Set<string>();
  for (const scene of scenes) {
    const scene_id = scene.id;
    for (const [hold, key, value] of claimsOf(scene)) {
      const first = firstClaims.get(`${hold} ${key}`);
      if (!first) firstClaims.set(`${hold} ${key}`, { other_id: scene_id, value });
      else if (first.value !== value) holds.push({ hold, scene_id, other_id: first.other_id });
    }
    const other_id = dismissedWith(scene_id).find((id) => earlier.has(id));
    if (other_id) holds.push({ hold: 'dismissed', scene_id, other_id });
    earlier.add(scene_id);
  }
  return holds;
}

/** Tells one hold from another when a group is judged a second time. */
export function holdKey({
  hold,
  scene_id,
  is_keeper,
}: {
  hold: string;
  scene_id: string;
  is_keeper?: boolean;
}): string {
  return `${hold} ${scene_id} ${is_keeper === true}`;
}

/** Each hold once for each scene, in the order of the table. */
export function tidyHolds(holds: readonly Hold[]): Hold[] {
  const once = new Map(holds.map((hold) => [holdKey(hold), hold]));
  return [...once.values()].sort((a, b) => HOLD_CODES.indexOf(a.hold) - HOLD_CODES.indexOf(b.hold));
}
