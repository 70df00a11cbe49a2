import { z } from 'zod';
import { IdMap } from '../../../../changes/id-map.js';
import { lossWithIds } from '../../../../changes/losses.js';
import { type Item, type Loss, type Plan, type StepOf, stepsOf } from '../../../../changes/plan.js';
import type { ItemChecks } from '../../../../changes/run.js';
import { conflict, type DeletionCheck } from '../../../../changes/steps/kind.js';
import { coalesce } from '../../../../common/coalesce.js';
import { AppError } from '../../../../common/errors.js';
import { chunks, unique } from '../../../../common/lists.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import type { PictureEvidence, PictureLoss, PictureType } from '../../copies/picture-sets.js';
import { RESOLVE_OPTIONS, withConfigured } from '../../judge/options.js';
import { holdsAgainst, isFirm, type PictureHold } from '../../judge/pictures/holds.js';
import { Comparer } from '../evidence/comparer.js';
import { gatherPictureEvidence } from '../evidence/gather.js';
import { GROUPS_AT_ONCE, readSets } from '../evidence/read-sets.js';
import { unmergedFields } from './carry.js';
import { type PresentLoss, presentLosses, recordIdsOf, type SetsById } from './planned-losses.js';

// As for scenes, a plan's losses are judged again when it is applied, and a deletion's just before it is made.

const OPTIONS = z.object(RESOLVE_OPTIONS);

type Facts = { sets: SetsById; evidence: PictureEvidence };

const pairsOf = (items: readonly Item[]): StepOf<'discard'>['pairs'] =>
  stepsOf(items).flatMap((step) => (step.kind === 'discard' ? step.pairs : []));

/** The step proves the planned files by their MD5s, so those must be the ones that are judged, and no others. */
function isAsPlanned(item: Item, present: readonly PresentLoss[], losses: readonly PictureLoss[]): boolean {
  const planned = new Map(
    pairsOf([item]).map(({ goes, stays }) => [goes.file, [goes.md5, stays.file, stays.md5].join()]),
  );
  const versions = new Map(item.losses?.map(({ goes: { file } }) => [file?.id, file?.md5]));
  return (
    present.flatMap((loss) => loss.planned).length === item.losses?.length &&
    losses.every(
      ({ goes, counterparts }) =>
        goes.files.every(({ id, md5 }) => md5 && versions.get(id) === md5) &&
        counterparts.every(
          ({ goes: { file }, stays }) =>
            !stays || planned.get(file.id) === [file.md5, stays.file.id, stays.file.md5].join(),
        ),
    )
  );
}

/** A conflict is final. A drive may come back, so a missing file leaves the plan open. */
function refusalFor(holds: readonly PictureHold[]): AppError | undefined {
  const codes = unique(holds.map(({ hold }) => hold));
  if (codes.length === 0) return undefined;
  if (!holds.every(({ why }) => why === 'not_served'))
    return conflict(`Since the plan was made, this has come to speak against it: ${codes.join(', ')}.`);
  return new AppError(
    'keeper_unproved',
    'Stash cannot read one of the files, so nothing was given up.',
    'Connect its drive, and apply the plan again.',
  );
}

export async function judgePicturesAgain(context: ToolContext, plan: Plan): Promise<ItemChecks> {
  const checks = new Map<Item, AppError | DeletionCheck>();
  const items = plan.items.filter(({ losses = [] }) => losses.some(({ type }) => type !== 'scene'));
  const [first] = items[0]?.losses ?? [];
  if (!first || (first.type !== 'image' && first.type !== 'gallery')) return checks;
  const type: PictureType = first.type;
  const ids = new IdMap(context.workspace.stateFolder, undefined, plan.stashes[0]?.ids_known);
  const lossesOf = ({ losses = [] }: Item): Loss[] =>
    losses.map((loss) => lossWithIds(loss, (kind, id) => ids.resolve(kind, id)));
  const deletes = first.action === 'delete_file';
  const options = withConfigured(context, OPTIONS.parse(first.options));
  const going = new Set([
    ...items.flatMap(lossesOf).map(({ goes }) => goes.file?.id ?? ''),
    ...pairsOf(items).map(({ goes }) => goes.file),
  ]);
  const comparer = new Comparer(context);

  const readFacts = async (some: readonly Item[]): Promise<Facts> => {
    const sets = await readSets(context, type, recordIdsOf(some.flatMap(lossesOf)));
    return {
      sets,
      evidence: await gatherPictureEvidence(context, [...sets.values()].flat(), deletes ? 'deletion' : 'plan'),
    };
  };
  const judge = async (item: Item, { sets, evidence }: Facts): Promise<AppError | undefined> => {
    const present = presentLosses(lossesOf(item), sets);
    const losses: PictureLoss[] = [];
    const holds: PictureHold[] = [];
    for (const { goes, stays, planned } of present) {
      const loss = await comparer.lossOf(goes, stays);
      const accepted = planned.flatMap((each) => each.accepted.map(({ code }) => code));
      const found = holdsAgainst(loss, { options, evidence, ...(deletes && { going, unmerged: unmergedFields }) });
      holds.push(
        ...found.filter((hold) => isFirm(hold, deletes ? 'deletion' : 'merge') || !accepted.includes(hold.hold)),
      );
      losses.push(loss);
    }
    const hasChanged = deletes && !isAsPlanned(item, present, losses);
    return (
      refusalFor(holds) ??
      (hasChanged ? conflict('Its pictures or their files changed after the plan was made.') : undefined)
    );
  };

  if (deletes) {
    const readAfresh = coalesce(async (some: readonly Item[]) => {
      const facts = await readFacts(some);
      return some.map(() => facts);
    });
    const lastLook =
      (item: Item): DeletionCheck =>
      async (): Promise<void> => {
        const refusal = await judge(item, await readAfresh(item));
        if (refusal) throw refusal;
      };
    return new Map(items.map((item) => [item, lastLook(item)]));
  }
  for (const batch of chunks(items, GROUPS_AT_ONCE[type])) {
    const facts = await readFacts(batch);
    for (const item of batch) {
      const refusal = await judge(item, facts);
      if (refusal) checks.set(item, refusal);
    }
  }
  return checks;
}
