import { sum } from '../../../../common/lists.js';
import { bytesOf, type PictureLoss, type PictureSet } from '../../copies/picture-sets.js';
import { type PictureHold, pictureHolds } from '../../judge/holds.js';
import { chooseLoss, type KeeperContext } from '../../judge/pictures/keeper.js';
import type { Comparer } from '../evidence/comparer.js';

export type JudgedLoss = PictureLoss & { holds: PictureHold[]; decidedBy: string | null };

/** A keeper, and the sets that it is weighed against. */
export type Settlement = { keeper: PictureSet; losses: JudgedLoss[] };

/** In a long burst, each shot is compared with only so many others. */
const MOST_RIVALS = 6;

const pixelsOf = ({ members }: PictureSet): number =>
  sum(members.map(({ file: { width = 0, height = 0 } }) => width * height));

const isUnclear = ({ holds }: JudgedLoss): boolean => holds.some(({ why }) => why === 'unclear');

/**
 * Sorts a group into keepers, each with the sets that it is shown to replace. One copy that must stay, such as a marked
 * one, then holds up no other. `open` weighs those keepers against the best of them, for a person to decide.
 */
export async function settleGroup(
  sets: readonly PictureSet[],
  comparer: Comparer,
  context: KeeperContext,
): Promise<{ settled: Settlement[]; open?: Settlement }> {
  const weigh = async (a: PictureSet, b: PictureSet): Promise<JudgedLoss> => {
    const { loss, decidedBy } = chooseLoss([await comparer.lossOf(b, a), await comparer.lossOf(a, b)], context);
    return { ...loss, decidedBy, holds: pictureHolds(loss, context) };
  };

  // The likeliest keeper first, which saves comparing the others twice.
  const inOrder = sets.toSorted((a, b) => pixelsOf(b) - pixelsOf(a) || bytesOf(b) - bytesOf(a));
  let keepers: Settlement[] = [];
  const place = async (set: PictureSet, mayWin: boolean): Promise<void> => {
    const own: Settlement = { keeper: set, losses: [] };
    const orphans: PictureSet[] = [];
    let isKeeper = true;
    let mayBeSourceOf: Settlement | undefined;
    for (const rival of keepers.slice(0, MOST_RIVALS)) {
      const loss = await weigh(rival.keeper, set);
      if (isUnclear(loss) && pixelsOf(set) < pixelsOf(rival.keeper)) mayBeSourceOf ??= rival;
      if (loss.holds.length > 0 || (loss.stays === set && !mayWin)) continue;
      if (loss.stays === set) {
        keepers = keepers.filter((each) => each !== rival);
        own.losses.push(loss);
        orphans.push(...rival.losses.map(({ goes }) => goes));
      } else {
        rival.losses.push(loss);
        orphans.push(...own.losses.map(({ goes }) => goes));
        isKeeper = false;
        break;
      }
    }
    // It stands before what may be an enlargement of it, so that the spares' values come to it.
    if (isKeeper) keepers.splice(mayBeSourceOf ? keepers.indexOf(mayBeSourceOf) : keepers.length, 0, own);
    // Each is compared with its new keeper itself. It cannot win again, so this ends.
    for (const orphan of orphans) await place(orphan, false);
  };
  for (const set of inOrder) await place(set, true);

  const settled = keepers.filter(({ losses }) => losses.length > 0);
  const [first, ...others] = keepers.map(({ keeper }) => keeper);
  if (!first || others.length === 0) return { settled };
  let best = first;
  for (const other of others) best = (await weigh(best, other)).stays;
  return { settled, open: await giveAllTo(best, [first, ...others], comparer, context) };
}

/** All these sets given up for one of them, whatever speaks against it. */
export async function giveAllTo(
  keeper: PictureSet,
  sets: readonly PictureSet[],
  comparer: Comparer,
  context: KeeperContext,
): Promise<Settlement> {
  const losses: JudgedLoss[] = [];
  for (const set of sets.filter((each) => each !== keeper)) {
    const loss = await comparer.lossOf(set, keeper);
    const chosen = chooseLoss([loss, await comparer.lossOf(keeper, set)], context);
    losses.push({
      ...loss,
      decidedBy: chosen.loss === loss ? chosen.decidedBy : null,
      holds: pictureHolds(loss, context),
    });
  }
  return { keeper, losses };
}
