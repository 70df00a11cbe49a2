import type { AcceptedReason, JudgedCopy, Loss } from '../../../changes/plan.js';
import type { Scene } from '../../../library/scene.js';
import { NO_FILE, plannedFile, primaryOf } from '../copies/evidence.js';
import { forbids, type Hold, type PictureHold } from './holds.js';
import type { ReasonsToKeep, SceneLoss } from './losses.js';
import type { ResolveOptions } from './options.js';
import type { Copy } from './rules.js';

// From the losses that a tool has judged to those that its plan stores, and back.

function judgedCopy({ scene, file }: Copy): JudgedCopy {
  return { id: scene.id, ...(file !== NO_FILE && { file: plannedFile(file) }) };
}

/** `overruled` may be that of a whole group. `options` are the call's own, without the config's. */
export function plannedLoss(
  { action, goes, stays }: SceneLoss,
  overruled: ReasonsToKeep,
  options: ResolveOptions,
): Loss {
  const holds = overruled.holds.filter(({ scene_id }) => scene_id === goes.scene.id || scene_id === stays?.scene.id);
  return {
    type: 'scene',
    action,
    goes: judgedCopy(goes),
    stays: stays && judgedCopy(stays),
    accepted: [
      ...holds.map(({ hold, scene_id, is_keeper }) => ({ code: hold, id: scene_id, is_keeper })),
      ...overruled.exceptions.map((code) => ({ code, id: goes.scene.id })),
    ],
    options,
  };
}

/**
 * Undefined if one of its scenes is gone. A scene that no longer has the file is taken by its primary file, which
 * `isAsPlanned` tells.
 */
export function presentLoss({ action, goes, stays }: Loss, scenes: ReadonlyMap<string, Scene>): SceneLoss | undefined {
  const copyOf = ({ id, file }: JudgedCopy): Copy | undefined => {
    const scene = scenes.get(id);
    return scene && { scene, file: scene.files.find((each) => each.id === file?.id) ?? primaryOf(scene) };
  };
  const [going, staying] = [copyOf(goes), stays && copyOf(stays)];
  return going && (staying || !stays) ? { action, goes: going, stays: staying } : undefined;
}

function isVersion(planned: JudgedCopy | undefined, now: Copy | undefined): boolean {
  if (!planned?.file) return true;
  const { id, size, oshash, mod_time = now?.file.mod_time } = planned.file;
  return now?.file.id === id && now.file.size === size && now.file.oshash === oshash && now.file.mod_time === mod_time;
}

/** Whether Stash still records both files as they were judged, and the one that stays as primary. */
export function isAsPlanned(planned: Loss, { goes, stays }: SceneLoss): boolean {
  const isPrimary = !stays || stays.file === primaryOf(stays.scene);
  return isPrimary && isVersion(planned.goes, goes) && isVersion(planned.stays, stays);
}

/** Whether the plan has overruled a hold against the record `id`, and may. */
export function isAccepted(hold: Hold | PictureHold, id: string, planned: readonly Loss[]): boolean {
  const isIt = (reason: AcceptedReason): boolean =>
    reason.code === hold.hold && reason.id === id && Boolean(reason.is_keeper) === Boolean(hold.is_keeper);
  const action = planned.every((loss) => loss.action === 'merge') ? 'merge' : 'deletion';
  return !forbids(hold, action) && planned.some(({ accepted }) => accepted.some(isIt));
}

/** The reasons that the plan has not accepted for these losses, or that nobody can. */
export function unaccepted({ holds, exceptions }: ReasonsToKeep, planned: readonly Loss[]): ReasonsToKeep {
  const accepted = planned.flatMap((loss) => loss.accepted);
  return {
    holds: holds.filter((hold) => !isAccepted(hold, hold.scene_id, planned)),
    exceptions: exceptions.filter((exception) => !accepted.some(({ code }) => code === exception)),
  };
}
