import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { primaryOf } from '../copies/evidence.js';
import { copyHolds, keeperHolds, ruleOf } from './holds.js';
import { type LossContext, type ReasonsToKeep, reasonsAgainst, recordOf, type SceneLoss } from './losses.js';
import type { Copy } from './rules.js';

// The losses of deleting a whole scene with its files.

function fileOf(scene: Scene, file: VideoFile, stays?: Copy): SceneLoss {
  return { action: 'delete_file', goes: { scene, file }, stays };
}

/** What refuses the deletion of a scene. Being a last copy does not: the preview says so. */
export function reasonsAgainstDeleting(
  scene: Scene,
  { keeper, deletesFiles }: { keeper?: Scene; deletesFiles: boolean },
  context: LossContext,
): ReasonsToKeep {
  const files = deletesFiles ? scene.files.map((file) => fileOf(scene, file)) : [];
  const { exceptions, holds } = reasonsAgainst([recordOf(scene, keeper), ...files], context);
  return { exceptions, holds: holds.filter((hold) => !ruleOf(hold).isPreviewed) };
}

/**
 * A loss for each file. What stays is the named keeper, or else the first of `lookalikes` that is shown to have the
 * film. A loss for which nothing stays is that of a last copy.
 */
export function fileLossesOf(
  scene: Scene,
  { keeper, lookalikes }: { keeper?: Scene; lookalikes: readonly Scene[] },
  { options, evidence }: LossContext,
): SceneLoss[] {
  if (keeper) return scene.files.map((file) => fileOf(scene, file, { scene: keeper, file: primaryOf(keeper) }));
  const hasFilm = (copy: Copy, file: VideoFile): boolean =>
    copyHolds({ keeper: copy, loser: { scene, file }, options, evidence }).every((hold) => ruleOf(hold).keepsFilm);
  // "Not the last copy" is a promise, so only a copy that can be proved counts: a primary file that Stash streams whole.
  const provable = lookalikes
    .filter((each) => !evidence.isUnsettled(each))
    .map((each): Copy => ({ scene: each, file: primaryOf(each) }))
    .filter(
      (copy) => evidence.streamLengths.get(copy.file.id) === copy.file.size && keeperHolds(copy, evidence).length === 0,
    );
  const [proof] = scene.files.flatMap((file) => provable.filter((copy) => hasFilm(copy, file)));
  return scene.files.map((file) => fileOf(scene, file, proof && hasFilm(proof, file) ? proof : undefined));
}
