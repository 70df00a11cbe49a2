import type { Keeper, PlannedFile } from '../../../changes/plan.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import { plannedFile, primaryOf } from '../copies/evidence.js';
import { funscriptOf, isUnderAny } from '../copies/paths.js';
import { copyHolds, type Hold, keeperHolds, tidyHolds } from './holds.js';
import { type Facts, type ReasonsToKeep, reasonsAgainstReplacing } from './judge.js';
import { exceptionsFor } from './protections.js';
import type { Copy } from './rules.js';

// What speaks against deleting a scene, what its files take along, and which copy stays.

export interface DeletionFacts extends Facts {
  deletesFiles: boolean;
  /** By the id of a file that has a funscript, the scenes whose other files read that one too. */
  funscriptUsers: ReadonlyMap<string, string[]>;
  /** The scene that the caller names as the copy that stays. */
  keeper?: Scene;
}

function sharedFunscripts(scene: Scene, going: ReadonlySet<string>, { funscriptUsers }: DeletionFacts): Hold[] {
  return scene.files.flatMap(({ id: fileId, path }): Hold[] => {
    const other_id = funscriptUsers.get(fileId)?.find((user) => user !== scene.id && !going.has(user));
    return other_id ? [{ hold: 'sidecar', sidecar: 'shared_funscript', scene_id: scene.id, other_id, path }] : [];
  });
}

/** `going` are the scenes that are deleted together with this one. */
export function reasonsAgainstDeleting(scene: Scene, going: ReadonlySet<string>, facts: DeletionFacts): ReasonsToKeep {
  const { deletesFiles, options, evidence, keeper } = facts;
  const { exceptions, holds } = keeper
    ? reasonsAgainstReplacing(scene, keeper, { options, evidence })
    : { exceptions: exceptionsFor(scene, scene, evidence.ignoreTags, options.disable_protections), holds: [] };
  if (!deletesFiles) return { exceptions, holds };
  const guarded = scene.files
    .filter(({ path }) => isUnderAny(path, options.protect_paths))
    .map(({ path }): Hold => ({ hold: 'protected_path', scene_id: scene.id, path }));
  return { exceptions, holds: tidyHolds([...holds, ...guarded, ...sharedFunscripts(scene, going, facts)]) };
}

export interface Erasure {
  files: (VideoFile & Pick<PlannedFile, 'funscript' | 'last_copy'>)[];
  /** The copy that must be proved not to depend on these files. */
  proof?: Keeper;
}

export function erasureOf(
  scene: Scene,
  staying: readonly Scene[],
  { options, evidence, keeper }: DeletionFacts,
): Erasure {
  const replaces = (copy: Copy, file: VideoFile): boolean =>
    copyHolds({ keeper: copy, loser: { scene, file }, options, evidence }).every(({ hold }) => hold === 'quality_gap');
  // "Not the last copy" is a promise, so only a copy that can be proved counts: a primary file that Stash streams whole.
  const provable = staying
    .map((each): Copy => ({ scene: each, file: primaryOf(each) }))
    .filter(
      (copy) => evidence.streamLengths.get(copy.file.id) === copy.file.size && keeperHolds(copy, evidence).length === 0,
    );
  const proof = keeper
    ? { scene: keeper, file: primaryOf(keeper) }
    : scene.files.flatMap((file) => provable.filter((copy) => replaces(copy, file)))[0];
  return {
    proof: proof && { id: proof.scene.id, file: plannedFile(proof.file) },
    files: scene.files.map((file) => ({
      ...file,
      funscript: evidence.sidecars.get(file.id)?.funscript ? funscriptOf(file.path) : null,
      last_copy: !keeper && !(proof && replaces(proof, file)),
    })),
  };
}
