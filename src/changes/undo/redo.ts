import { fieldNames } from '../../library/entities.js';
import { isBlank, pickValues, type Values } from '../../library/values.js';
import { IdMap } from '../id-map.js';
import { isStoredPicture } from '../pictures.js';
import { type EntityChange, filesDeletedBy, filesIn, type Item, type Step, stepsOf, subjectOf } from '../plan.js';
import type { UndoContext } from '../steps/kind.js';
import { kindOf } from '../steps/kinds.js';
import { remainingScenes } from '../steps/move.js';
import { canBeDoubled, findTwin, wantsNameAlone } from '../steps/twins.js';
import { changedFields } from '../steps/update.js';
import { editAgain, mergeAgain } from './present-values.js';

/** Reads show Stash as it will be once the steps that were passed to `assume` have run. */
type RedoContext = UndoContext & { assume(step: Step): Promise<void> };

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

/** The same files may have other names by now. */
async function withPresentPaths(entity: EntityChange, undo: UndoContext): Promise<EntityChange> {
  const refresh = async (values: Values | null): Promise<Values | null> => {
    if (entity.type !== 'scene' || !values?.files) return values;
    const files = filesIn(values).map(async (file) => ({
      ...file,
      path: (await undo.readFile(file.id))?.path ?? file.path,
    }));
    return { ...values, files: await Promise.all(files) };
  };
  return { ...entity, before: await refresh(entity.before), after: await refresh(entity.after) };
}

async function entitiesAgain(step: Step, undo: UndoContext): Promise<EntityChange[]> {
  if (step.kind === 'merge') return mergeAgain(step.entities, undo);
  if (step.kind !== 'update') return step.entities;
  const subject = subjectOf(step);
  const names = changedFields(subject);
  const narrowed = { before: pickValues(subject.before ?? {}, names), after: pickValues(subject.after ?? {}, names) };
  return [await editAgain({ ...subject, ...narrowed }, undo)];
}

async function stepsAgain(step: Step, undo: UndoContext): Promise<Step[]> {
  // The plan gets these afresh, for the filters that there are by now.
  if (step.kind === 'saved_filter') return [];
  if (step.kind === 'move') return [{ ...step, entities: await remainingScenes(step.entities, undo) }];
  // An entry of ours is written only if it is as the undo left it, which is what its reverse checks.
  if (step.kind === 'remember')
    return (await kindOf(step).reverse({ ...step, before: step.after, after: step.before }, undo)).flat();
  if (step.kind === 'create') {
    const { type, id } = subjectOf(step);
    // It was there before the change, or the undo had to leave it.
    if (await undo.read(type, id, [])) return [];
    const twin = canBeDoubled(step) && !wantsNameAlone(step) && (await findTwin(undo, step));
    if (twin) undo.leave(`The ${type} that was to be created is there by now, as ${type} ${twin.id}.`);
    return twin ? [] : [step];
  }
  const entities = (await entitiesAgain(step, undo)).map(async (entity) =>
    withPresentPaths(await withPresentPictures(entity, undo), undo),
  );
  return [{ ...step, entities: await Promise.all(entities) }];
}

/** The phases that apply an item again, from what Stash holds now. What it deletes must be as it was at first. */
export async function redoPhases(item: Item, undo: RedoContext): Promise<Step[][]> {
  if (stepsOf([item]).some((step) => filesDeletedBy(step).length > 0)) {
    undo.leave('A redo deletes no file. Call the tool that deleted it, which checks the copies again.');
    return [];
  }
  const destroyed = new Set(
    stepsOf([item])
      .flatMap(({ kind, entities }) => (kind === 'destroy' ? entities : []))
      .map(({ type, id }) => IdMap.key(type, id)),
  );
  const onlyChecks = ({ kind, entities }: Step): boolean =>
    kind === 'update' && entities.every(({ after }) => isBlank(after));
  const again = async (step: Step): Promise<Step[]> => {
    if (!onlyChecks(step)) return stepsAgain(step, undo);
    const subject = subjectOf(step);
    if (!destroyed.has(IdMap.key(subject.type, subject.id))) return [];
    return [{ ...step, entities: [await withPresentPaths(await withPresentPictures(subject, undo), undo)] }];
  };
  const phases: Step[][] = [];
  for (const phase of item.phases) {
    const steps = (await Promise.all(phase.map(again))).flat();
    await Promise.all(steps.map(undo.assume));
    if (steps.length > 0) phases.push(steps);
  }
  return phases;
}
