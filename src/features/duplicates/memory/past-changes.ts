import { type Change, isUndone, readHistory } from '../../../changes/history.js';
import { IdMap } from '../../../changes/id-map.js';
import { type ItemProgress, mayHaveWritten } from '../../../changes/journal.js';
import { type Step, stepsOf } from '../../../changes/plan.js';
import { notedSwaps } from '../../../changes/steps/swap-primary.js';
import type { Workspace } from '../../../changes/workspace.js';
import type { Evidence } from '../copies/evidence.js';

export function stepsWhere({ journal }: Change, wanted: (progress: ItemProgress) => boolean): Step[] {
  const items = [...journal.items.values()].filter(wanted).flatMap(({ begun }) => begun?.() ?? []);
  return stepsOf(items.filter(({ remote }) => remote === undefined));
}

export const isApplied = ({ ending }: ItemProgress): boolean => ending?.outcome === 'applied';

const isHalfDone = (progress: ItemProgress): boolean => !isApplied(progress) && mayHaveWritten(progress);

/**
 * Tells the scenes that hold half of a change, other than that of `ownPlanId`. Until it is finished or undone, a spare
 * may be what the undo needs, or may stand in the keeper's place.
 */
export function unsettledTest(workspace: Workspace, ownPlanId?: string): Evidence['isUnsettled'] {
  const ids = new IdMap(workspace.stateFolder);
  const history = readHistory(workspace).filter(({ header }) => header.plan_id !== ownPlanId);
  const open = history
    .filter((change) => !change.header.undoes && !isUndone(change))
    .flatMap((change) => [change, ...change.undos.slice(-1)])
    .filter(({ unfinished }) => unfinished);
  const entities = open.flatMap((change) => stepsWhere(change, isHalfDone)).flatMap((step) => step.entities);
  const scenes = new Set(entities.filter(({ type }) => type === 'scene').map(({ id }) => ids.resolve('scene', id)));
  const items = open.flatMap(({ journal }) => [...journal.items.values()].filter(isHalfDone));
  const standIns = new Set(items.flatMap(({ notes }) => notedSwaps(notes)).map(({ shown }) => shown));
  return ({ id, primary_file }) => scenes.has(id) || standIns.has(primary_file ?? '');
}
