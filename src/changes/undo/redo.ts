import { listIn } from '../../common/json.js';
import { subtract } from '../../common/lists.js';
import { fieldNames } from '../../library/entities.js';
import { isBlank, pickValues, relatedIds, type Values } from '../../library/values.js';
import { IdMap } from '../id-map.js';
import { isStoredPicture } from '../pictures.js';
import { type EntityChange, filesDeletedBy, filesIn, type Item, type Step, stepsOf } from '../plan.js';
import type { UndoContext } from '../steps/kind.js';
import { kindOf } from '../steps/kinds.js';
import { remainingScenes } from '../steps/move.js';
import { changedFields, withSameEdit } from '../steps/update.js';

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

/** A survivor rests only on the fields that the merge changes, and may have gained or lost markers of its own. */
async function survivorAgain(entity: EntityChange, undo: UndoContext): Promise<EntityChange> {
  const [before, after] = [entity.before ?? {}, entity.after ?? {}];
  const names = [...changedFields(entity), 'files', 'primary_file', 'cover'];
  const own = listIn((await undo.read('scene', entity.id, ['markers']))?.markers);
  const gained = subtract(relatedIds(after.markers), relatedIds(before.markers));
  return {
    ...entity,
    before: { ...pickValues(before, names), markers: own },
    after: { ...pickValues(after, names), markers: [...own, ...gained] },
  };
}

/** Other aliases may have come or gone since. */
async function withPresentAliases(entity: EntityChange, undo: UndoContext): Promise<EntityChange> {
  const { type, id, before, after } = entity;
  if (!Array.isArray(before?.aliases) || !Array.isArray(after?.aliases)) return entity;
  const now = listIn((await undo.read(type, id, ['aliases']))?.aliases);
  const aliases = withSameEdit(now, before.aliases, after.aliases);
  return aliases ? { type, id, before: { ...before, aliases: now }, after: { ...after, aliases } } : entity;
}

async function stepsAgain(step: Step, undo: UndoContext, isAlone: boolean): Promise<Step[]> {
  // The plan gets these afresh, for the filters that there are by now.
  if (step.kind === 'saved_filter') return [];
  if (step.kind === 'move') return [{ ...step, entities: await remainingScenes(step.entities, undo) }];
  // An entry of ours is written only if it is as the undo left it, which is what its reverse checks.
  if (step.kind === 'remember')
    return (await kindOf(step).reverse({ ...step, before: step.after, after: step.before }, undo)).flat();
  const entities = step.entities.map(async (entity, index) => {
    const narrowed = step.kind === 'merge' && index === 0 ? await survivorAgain(entity, undo) : entity;
    const renamed = isAlone && step.kind === 'update' ? await withPresentAliases(narrowed, undo) : narrowed;
    return withPresentPaths(await withPresentPictures(renamed, undo), undo);
  });
  return [{ ...step, entities: await Promise.all(entities) }];
}

/** The phases that apply an item again. They run only if all that they overwrite or destroy is as it was at first. */
export async function redoPhases(item: Item, undo: UndoContext): Promise<Step[][]> {
  const steps = stepsOf([item]);
  if (steps.some((step) => filesDeletedBy(step).length > 0)) {
    undo.leave('A redo deletes no file. Call the tool that deleted it, which checks the copies again.');
    return [];
  }
  const ending = new Set(
    steps.flatMap(({ entities }) => entities).flatMap(({ type, id, after }) => (after ? [] : IdMap.key(type, id))),
  );
  const onlyChecks = ({ kind, entities }: Step): boolean =>
    kind === 'update' && entities.every(({ type, id, after }) => isBlank(after) && !ending.has(IdMap.key(type, id)));
  const again = async (phase: Step[]): Promise<Step[]> =>
    (
      await Promise.all(
        phase.filter((step) => !onlyChecks(step)).map((step) => stepsAgain(step, undo, steps.length === 1)),
      )
    ).flat();
  return (await Promise.all(item.phases.map(again))).filter((phase) => phase.length > 0);
}
