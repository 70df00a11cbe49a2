import { type Item, type StepOf, stepsOf } from '../../../changes/plan.js';
import { conflict } from '../../../changes/steps/kind.js';
import { AppError } from '../../../common/errors.js';
import { chunks, unique } from '../../../common/lists.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { PictureEvidence, PictureLoss, PictureType } from '../copies/picture-sets.js';
import { decidedAgainstPictures, type PictureHold, pictureHolds } from '../judge/holds.js';
import { isAccepted } from '../judge/planned-losses.js';
import { Comparer } from '../pictures/evidence/comparer.js';
import { gatherPictureEvidence, readDecidedOnPictures } from '../pictures/evidence/gather.js';
import { GROUPS_AT_ONCE, readSets } from '../pictures/evidence/read-sets.js';
import { unmergedFields } from '../pictures/resolving/carry.js';
import { type PresentLoss, presentLosses, recordIdsOf, type SetsById } from '../pictures/resolving/planned-losses.js';
import { explainDoubts } from '../pictures/resolving/resolve-page.js';
import { deletesFile, type Judge, objected, optionsOf, type Planned, sharedRead, spokenAgainst } from './judge.js';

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
  if (!holds.every(({ why }) => why === 'not_served')) return spokenAgainst(codes);
  return new AppError(
    'keeper_unproved',
    'Stash cannot read one of the files, so nothing was given up.',
    'Connect its drive, and apply the plan again.',
  );
}

/** A deletion is judged only at its last look, since a gallery's zip is read whole for that. */
export async function pictureJudge(context: ToolContext, type: PictureType, items: readonly Planned[]): Promise<Judge> {
  const all = items.flatMap(({ losses }) => losses);
  const [deletes, options] = [all.some(deletesFile), optionsOf(context, all[0])];
  const going = new Set([
    ...all.map(({ goes }) => goes.file?.id ?? ''),
    ...pairsOf(items.map(({ item }) => item)).map(({ goes }) => goes.file),
  ]);
  const comparer = new Comparer(context);
  const judged = new Map<Planned, { losses: PictureLoss[]; evidence: PictureEvidence; refusal?: AppError }>();

  const readFacts = async (some: readonly Planned[]): Promise<Facts> => {
    const sets = await readSets(context, type, recordIdsOf(some.flatMap(({ losses }) => losses)));
    const occasion = deletes ? 'deletion' : 'plan';
    return { sets, evidence: await gatherPictureEvidence(context, [...sets.values()].flat(), occasion) };
  };
  const judge = async (planned: Planned, { sets, evidence }: Facts): Promise<AppError | undefined> => {
    const present = presentLosses(planned.losses, sets);
    const losses: PictureLoss[] = [];
    const holds: PictureHold[] = [];
    for (const { goes, stays, planned: own } of present) {
      const loss = await comparer.lossOf(goes, stays);
      const found = pictureHolds(loss, { options, evidence, ...(deletes && { going, unmerged: unmergedFields }) });
      holds.push(...found.filter((hold) => !isAccepted(hold, goes.record.id, own)));
      losses.push(loss);
    }
    const hasChanged = deletes && !isAsPlanned(planned.item, present, losses);
    const refusal =
      refusalFor(holds) ??
      (hasChanged ? conflict('Its pictures or their files changed after the plan was made.') : undefined);
    judged.set(planned, { losses, evidence, refusal });
    return refusal;
  };

  for (const batch of deletes ? [] : chunks(items, GROUPS_AT_ONCE[type])) {
    const facts = await readFacts(batch);
    for (const planned of batch) await judge(planned, facts);
  }
  const readAfresh = sharedRead(readFacts);
  return {
    atStart: (planned) => judged.get(planned)?.refusal,
    lastLook: async (planned) => judge(planned, await readAfresh(planned)),
    objection(planned): AppError | undefined {
      const last = judged.get(planned);
      if (!last) return undefined;
      const evidence = { ...last.evidence, ...readDecidedOnPictures(context.workspace.stateFolder) };
      return last.losses.flatMap((loss) =>
        decidedAgainstPictures(loss, { options, evidence }, deletes).map((hold) =>
          objected(hold, explainDoubts(context, loss, [hold])),
        ),
      )[0];
    },
  };
}
