import { bytesOf, type Counterpart, holderOf, type PictureLoss, type PictureSet } from '../../copies/picture-sets.js';
import { pictureHolds } from '../holds.js';
import { chooseKeeper, highest, pathPreferences, plainNameRule, type Rule } from '../rules.js';
import { type PictureContext, showsAll } from './checks.js';

export interface KeeperContext extends PictureContext {
  /** The records that the caller picks as keepers. */
  keep: ReadonlySet<string>;
}

const pathOf = ({ path }: PictureSet): string => path;

const isLikelyCopy = ({ comparison }: Counterpart): boolean =>
  comparison?.outcome.is === 'unclear' && comparison.outcome.lesser === 0;

/** Chooses between two sets, given the loss of each for the other. It gives the loss that the rules prefer. */
export function chooseLoss(
  losses: readonly [PictureLoss, PictureLoss],
  context: KeeperContext,
): { loss: PictureLoss; decidedBy: string | null } {
  const { evidence, keep } = context;
  const lossFor = (keeper: PictureSet): PictureLoss => (losses[0].stays === keeper ? losses[0] : losses[1]);
  const isFlawed = (set: PictureSet, code: string): boolean =>
    pictureHolds(lossFor(set), context).some(({ hold, is_keeper }) => hold === code && is_keeper);
  const rules: Rule<PictureSet>[] = [
    highest('file_missing', (set) => !isFlawed(set, 'file_missing')),
    highest('broken_file', (set) => !isFlawed(set, 'broken_file')),
    highest('in_trash', ({ path }) => !evidence.isInTrash(path)),
    highest('keep', ({ record }) => keep.has(record.id)),
    highest('keep', (set) => evidence.decisions[set.type].prefers(holderOf(set), holderOf(lossFor(set).goes))),
    ...pathPreferences(pathOf),
    highest('comparison', (set) => showsAll(lossFor(set))),
    // Of two that are alike, the one that cannot go stays: it is part of a gallery, say, or has the camera's data.
    highest('must_stay', (set) => showsAll(lossFor(set)) && pictureHolds(lossFor(set), context).length === 0),
    highest('pictures', ({ members }) => members.length),
    highest('unpacked', ({ zip }) => !zip),
    // Of files with the same pixels the smaller came first. Where they differ and a person must choose, it may not have.
    highest('size', (set) => showsAll(lossFor(set)) && 1 / bytesOf(set)),
    highest('comparison', (set) => !lossFor(set).counterparts.some(isLikelyCopy)),
    highest('resolution', ({ members }) =>
      Math.max(...members.map(({ file }) => (file.width ?? 0) * (file.height ?? 0))),
    ),
    plainNameRule(pathOf),
    highest('id', ({ record }) => -Number(record.id)),
    highest('primary', ({ record, files }) => record.files[0] === files[0]),
  ];
  const { keeper, decidedBy } = chooseKeeper([losses[0].stays, losses[1].stays], rules, context.options);
  return { loss: lossFor(keeper), decidedBy };
}
