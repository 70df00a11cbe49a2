import type { JudgedCopy, Loss, PlannedFile } from '../../../../changes/plan.js';
import type { StoredFile } from '../../../../library/values.js';
import type { PictureLoss, PictureSet } from '../../copies/picture-sets.js';
import type { PictureHold } from '../../judge/holds.js';
import type { ResolveOptions } from '../../judge/options.js';

// From the losses that a tool has judged to those that its plan stores, and back. A set is known by its record and
// any of its files.

export function plannedFileOf({ id, path, size, md5, mod_time }: StoredFile): PlannedFile {
  return { id, path, size, oshash: null, md5, mod_time };
}

/** A deletion lists each of the files that it takes. `options` are the call's own, without the config's. */
export function plannedLosses(
  action: 'merge' | 'delete_file',
  { goes, stays, holds }: PictureLoss & { holds: readonly PictureHold[] },
  options: ResolveOptions,
): Loss[] {
  const named = ({ record: { id } }: PictureSet, file?: StoredFile): JudgedCopy => ({
    id,
    file: file && plannedFileOf(file),
  });
  return (action === 'merge' ? [goes.files[0]] : goes.files).map((file) => ({
    type: goes.type,
    action,
    goes: named(goes, file),
    stays: named(stays, stays.files[0]),
    accepted: holds.map(({ hold, is_keeper }) => ({ code: hold, id: goes.record.id, is_keeper })),
    options,
  }));
}

export type SetsById = ReadonlyMap<string, readonly PictureSet[]>;

/** A folder is itself whatever its files are. */
function presentSet(copy: JudgedCopy | undefined, sets: SetsById): PictureSet | undefined {
  return sets
    .get(copy?.id ?? '')
    ?.find(({ record, files }) => record.folder || files.some(({ id }) => id === copy?.file?.id));
}

export type PresentLoss = { goes: PictureSet; stays: PictureSet; planned: Loss[] };

/** The sets that these losses are about, as Stash has them now. A loss of which a side is gone is left out. */
export function presentLosses(losses: readonly Loss[], sets: SetsById): PresentLoss[] {
  const present = new Map<PictureSet, PresentLoss>();
  for (const loss of losses) {
    const [goes, stays] = [presentSet(loss.goes, sets), presentSet(loss.stays, sets)];
    if (goes && stays && !present.get(goes)?.planned.push(loss)) present.set(goes, { goes, stays, planned: [loss] });
  }
  return [...present.values()];
}

export function recordIdsOf(losses: readonly Loss[]): string[] {
  return losses.flatMap(({ goes, stays }) => (stays ? [stays.id, goes.id] : goes.id));
}
