import { inverseFields } from '../../library/entities.js';
import { isBlank } from '../../library/values.js';
import { create } from '../build.js';
import { type Step, type StepOf, subjectOf } from '../plan.js';
import { destroyMutation, mutationName } from '../writes.js';
import { readExisting, requireAsJournalled } from './converge.js';
import { withFreeName } from './free-name.js';
import { conflict, readBackDiffers, type StepKind, type StepRun, type UndoContext } from './kind.js';
import { recreateScene } from './recreate.js';

/** Throws a conflict unless the journal holds everything that destroying the step's entities would take. */
export async function requireFullyJournalled(step: Step, run: StepRun): Promise<void> {
  const { type, id } = subjectOf(step);
  await Promise.all(step.entities.map((entity) => requireAsJournalled(run, entity)));
  const inverses = inverseFields(type);
  const links = await readExisting(run, type, id, inverses);
  const linked = inverses.filter((name) => !isBlank(links[name]));
  if (linked.length > 0) throw conflict(`The ${type} ${id} has ${linked.join(', ')} that the plan does not cover.`);
}

export async function requireDestroyed(step: Step, run: StepRun): Promise<void> {
  const { type, id } = subjectOf(step);
  if (await run.read(type, id, [])) throw readBackDiffers(`${type} ${id} is still there`);
}

export async function reverseDestroy(step: Step, undo: UndoContext): Promise<Step[][]> {
  const subject = subjectOf(step);
  const { type, id } = subject;
  if (await undo.read(type, id, [])) return [];
  const phases =
    type === 'scene' ? await recreateScene(undo, subject) : [[create(type, id, await withFreeName(undo, subject))]];
  const markers = step.entities.slice(1).map((marker) => create(marker.type, marker.id, marker.before ?? {}));
  return phases ? [...phases, markers] : [];
}

export const destroyKind: StepKind<StepOf<'destroy'>> = {
  async apply(step, run): Promise<void> {
    const { type, id } = subjectOf(step);
    if (!(await run.read(type, id, []))) return;
    await requireFullyJournalled(step, run);
    await run.write(destroyMutation(type, id));
    await requireDestroyed(step, run);
  },
  reverse: reverseDestroy,
  needs: (step) =>
    (['Destroy', 'Create'] as const).map((verb) => `Mutation.${mutationName(subjectOf(step).type, verb)}`),
};
