import type { Loss } from '../../../changes/plan.js';
import { compareIds, unique } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { type Evidence, NO_FILE, primaryOf } from '../copies/evidence.js';
import { WIDEST_BITS } from '../copies/fingerprints.js';
import { isSameContent, matchedFiles } from '../copies/same-content.js';
import { decidedAgainstDeleting, decidedHolds } from './decided.js';
import { protectedPath } from './hold-checks.js';
import { clashHolds, copyHolds, type Hold, keeperHolds, missingHolds, ruleOf, tidyHolds } from './holds.js';
import { bestFile, groupHolds, loserExceptions, lossHolds, type ResolveContext } from './judge.js';
import { exceptionsFor, isAnsweredBySync, type ProtectionCode } from './protections.js';
import type { Copy } from './rules.js';
import { unknownValueHolds } from './unknown-values.js';

// The one gate: every tool asks here before it plans to give up a copy, and every plan is asked about again.

/** A plan's loss, with its scenes as Stash has them now. */
export interface SceneLoss {
  action: Loss['action'];
  goes: Copy;
  stays?: Copy;
}

export interface LossContext extends ResolveContext {
  /** The ids of all the scenes that the plan deletes. */
  going?: ReadonlySet<string>;
}

export type ReasonsToKeep = { exceptions: ProtectionCode[]; holds: Hold[] };

const WIDEST_MATCH = { distance: WIDEST_BITS, duration_diff: -1 };

export function mayGo({ exceptions, holds }: ReasonsToKeep): boolean {
  return exceptions.length === 0 && holds.length === 0;
}

/** Each second file of a scene, given up for its primary file. */
export function sparesOf(scene: Scene): SceneLoss[] {
  const stays = { scene, file: primaryOf(scene) };
  return scene.files.slice(1).map((file) => ({ action: 'delete_file', goes: { scene, file }, stays }));
}

/** A scene's record, given up for another scene and its primary file, or for nothing. */
export function recordOf(scene: Scene, keeper?: Scene): SceneLoss {
  const stays = keeper && { scene: keeper, file: primaryOf(keeper) };
  return { action: 'delete_record', goes: { scene, file: primaryOf(scene) }, stays };
}

function together(all: readonly ReasonsToKeep[]): ReasonsToKeep {
  return {
    exceptions: unique(all.flatMap(({ exceptions }) => exceptions)),
    holds: tidyHolds(all.flatMap(({ holds }) => holds)),
  };
}

/** A merge carries the values, which answers most protections. */
function againstMerging(losers: readonly Copy[], keeper: Copy, context: LossContext): ReasonsToKeep {
  const scenes = unique([keeper, ...losers].map(({ scene }) => scene)).sort((a, b) => compareIds(a.id, b.id));
  const exceptions = losers.flatMap((loser) => loserExceptions(loser, keeper, context));
  return {
    exceptions: exceptions.filter((code) => !isAnsweredBySync(code)),
    holds: groupHolds({ scenes, matched: matchedFiles(scenes, context.options), keeper }, losers, context),
  };
}

/** With no keeper, only those protections can fire that need no comparison. */
function againstDeletingRecord({ scene }: Copy, keeper: Copy | undefined, context: LossContext): ReasonsToKeep {
  const { options, evidence } = context;
  const exceptions = exceptionsFor(scene, keeper?.scene ?? scene, evidence.ignoreTags, options.disable_protections);
  const unknown = unknownValueHolds([scene], keeper?.scene, evidence);
  if (!keeper) return { exceptions, holds: unknown };
  const kept = { ...keeper.scene, files: keeper.file === NO_FILE ? [] : [keeper.file] };
  const matched = matchedFiles([kept, scene], options).get(scene) ?? [];
  const holds = [
    ...lossHolds(keeper, { scene, files: scene.files, matched }, context),
    ...[keeper.scene, scene].flatMap((each) => missingHolds(each, evidence)),
    // With the keeper, or with another scene of the call, which would then be joined to it through the keeper.
    ...evidence.dismissedWith(scene.id).map((other_id): Hold => ({ hold: 'dismissed', scene_id: scene.id, other_id })),
    ...clashHolds([keeper.scene, scene], evidence),
    ...unknown,
  ];
  return { exceptions, holds };
}

function unsettled(copies: readonly Copy[], { evidence }: LossContext): Hold[] {
  return copies.flatMap(({ scene }): Hold[] =>
    evidence.isUnsettled(scene) ? [{ hold: 'unfinished_change', scene_id: scene.id }] : [],
  );
}

/** Whether the rules would make the spare primary, both among all the scene's copies and beside the keeper alone. */
function isBetter({ scene, file }: Copy, keeper: VideoFile, context: LossContext): boolean {
  const keeperWins = (files: VideoFile[]): boolean => bestFile(scene, files, context).keeper.file === keeper;
  const copies = scene.files.filter((each) => each === keeper || isSameContent(keeper, each, context.options));
  return !keeperWins([keeper, file]) && !keeperWins(copies);
}

/** A second file, in favour of its scene's primary file. The scene stays, and so do funscripts and captions. */
function againstDeletingSpare(spare: Copy, keeper: Copy, context: LossContext): ReasonsToKeep {
  const [{ scene, file }, { evidence }] = [spare, context];
  const raisedIf = (isSo: boolean, hold: Hold['hold']): Hold[] =>
    isSo ? [{ hold, scene_id: scene.id, path: file.path }] : [];
  const isCopy =
    isSameContent(keeper.file, file, WIDEST_MATCH) || evidence.chosenOver(keeper.file.id).includes(file.id);
  const holds = tidyHolds([
    ...missingHolds(scene, evidence),
    ...lossHolds(keeper, { scene, files: [file], matched: isCopy ? [file] : [] }, context),
    ...raisedIf(isBetter(spare, keeper.file, context), 'better_copy'),
    // To delete it would take it from the other scene too.
    ...raisedIf(evidence.sharedFiles.has(file.id), 'shared_file'),
    ...unsettled([spare], context),
  ]);
  const final = holds.findLast((hold) => ruleOf(hold).isFinal);
  if (final) return { exceptions: [], holds: [final] };
  return { exceptions: loserExceptions(spare, keeper, context), holds };
}

/** A file that goes with its scene, which takes its funscript along. With a keeper, it is said not to be the last copy. */
function againstErasing(loser: Copy, keeper: Copy | undefined, context: LossContext): ReasonsToKeep {
  const { options, evidence, going } = context;
  const about = { scene_id: loser.scene.id, path: loser.file.path };
  const holds = unsettled(keeper ? [keeper, loser] : [loser], context);
  if (protectedPath({ loser, options, evidence })) holds.push({ hold: 'protected_path', ...about });
  if (evidence.sidecars.get(loser.file.id)?.funscript) holds.push({ hold: 'funscript_deleted', ...about });
  const other_id = evidence.funscriptUsers.get(loser.file.id)?.find((id) => id !== loser.scene.id && !going?.has(id));
  if (other_id) holds.push({ hold: 'sidecar', sidecar: 'shared_funscript', other_id, ...about });
  if (keeper) {
    holds.push(...missingHolds(keeper.scene, evidence), ...keeperHolds(keeper, evidence));
    holds.push(...copyHolds({ keeper, loser, options, evidence }));
  }
  return { exceptions: [], holds };
}

function againstDeleting({ action, goes, stays }: SceneLoss, context: LossContext): ReasonsToKeep {
  if (action === 'delete_record') return againstDeletingRecord(goes, stays, context);
  return stays?.scene === goes.scene
    ? againstDeletingSpare(goes, stays, context)
    : againstErasing(goes, stays, context);
}

/** What the person has said against these losses. It needs no look at a file, and so can be asked at any moment. */
export function decidedAgainst(losses: readonly SceneLoss[], evidence: Evidence): Hold[] {
  const merges = losses.filter(({ action }) => action === 'merge');
  const keeper = merges[0]?.stays;
  return losses.flatMap((loss): Hold[] => {
    const { action, goes, stays } = loss;
    if (action === 'merge')
      return keeper && loss === merges[0]
        ? decidedHolds(
            keeper,
            merges.map((each) => each.goes),
            evidence,
          )
        : [];
    const isDeclined = action === 'delete_file' && evidence.isDeclined(goes.file);
    const declined: Hold[] = isDeclined ? [{ hold: 'declined', scene_id: goes.scene.id }] : [];
    return [
      ...decidedAgainstDeleting(goes, stays, evidence, action === 'delete_record' && stays !== undefined),
      ...declined,
    ];
  });
}

/** What speaks against these losses. Merges among them are those of one group. */
export function reasonsAgainst(losses: readonly SceneLoss[], context: LossContext): ReasonsToKeep {
  const merges = losses.filter(({ action }) => action === 'merge');
  const [keeper, losers] = [merges[0]?.stays, merges.map(({ goes }) => goes)];
  return together([
    ...(keeper ? [againstMerging(losers, keeper, context)] : []),
    ...losses.filter(({ action }) => action !== 'merge').map((loss) => againstDeleting(loss, context)),
    { exceptions: [], holds: decidedAgainst(losses, context.evidence) },
  ]);
}
