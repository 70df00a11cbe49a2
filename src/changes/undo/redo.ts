import { fieldNames } from '../../library/entities.js';
import { isStoredPicture } from '../pictures.js';
import { type EntityChange, filesDeletedBy, type Item, type Step, stepsOf } from '../plan.js';
import type { UndoContext } from '../steps/kind.js';
import { kindOf } from '../steps/kinds.js';
import { changedFields } from '../steps/update.js';

/** The pictures that it rests on are saved afresh. A cover that the undo could not remove is no conflict. */
async function withPresentPictures(entity: EntityChange, undo: UndoContext): Promise<EntityChange> {
  const { type, id } = entity;
  if (!entity.before) return entity;
  const [before, after] = [{ ...entity.before }, entity.after && { ...entity.after }];
  const changed = changedFields(entity);
  for (const name of fieldNames(type, ({ kind }) => kind === 'picture').filter((each) => each in before)) {
    const isThere = isStoredPicture(before[name]) || Boolean((await undo.read(type, id, [name]))?.[name]);
    before[name] = isThere;
    if (after && name in after && !changed.includes(name)) after[name] = isThere;
  }
  return { ...entity, before, after };
}

async function stepsAgain(step: Step, undo: UndoContext): Promise<Step[]> {
  // An entry of ours is written only if it is as the undo left it, which is what its reverse checks.
  if (step.kind === 'remember')
    return (await kindOf(step).reverse({ ...step, before: step.after, after: step.before }, undo)).flat();
  return [{ ...step, entities: await Promise.all(step.entities.map((entity) => withPresentPictures(entity, undo))) }];
}

/** The phases that apply an item again. As at first, they run only if Stash holds all that they rest on. */
export async function redoPhases(item: Item, undo: UndoContext): Promise<Step[][]> {
  if (stepsOf([item]).some((step) => filesDeletedBy(step).length > 0)) {
    undo.leave('A redo deletes no file. Call the tool that deleted it, which checks the copies again.');
    return [];
  }
  const phases = await Promise.all(
    item.phases.map((phase) => Promise.all(phase.map((step) => stepsAgain(step, undo)))),
  );
  return phases.map((phase) => phase.flat()).filter((phase) => phase.length > 0);
}
