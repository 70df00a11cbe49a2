import { objectsIn } from '../../common/json.js';
import { inverseFields } from '../../library/entities.js';
import { isBlank } from '../../library/values.js';
import { create, restore } from '../build.js';
import { filesIn, type Step, type StepOf, subjectOf, type TrashedFile } from '../plan.js';
import { mayBeBack } from '../trash/whereabouts.js';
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

async function recreate(step: Step, undo: UndoContext): Promise<Step[][] | null> {
  const subject = subjectOf(step);
  const { type, id } = subject;
  if (await undo.read(type, id, [])) return [];
  const phases =
    type === 'scene' ? await recreateScene(undo, subject) : [[create(type, id, await withFreeName(undo, subject))]];
  const markers = step.entities.slice(1).map((marker) => create(marker.type, marker.id, marker.before ?? {}));
  return phases && [...phases, markers];
}

/** A scene's files that Stash has forgotten. Beside those in the trash, one may lie at its path, as on a disk that was unplugged. */
async function returningFiles(step: Step, undo: UndoContext, trashed: readonly TrashedFile[]): Promise<TrashedFile[]> {
  const { type, before } = subjectOf(step);
  const phashes = new Map(objectsIn(before?.files).map((file) => [file.id, file.phash?.toString()]));
  const found = (type === 'scene' ? filesIn(before) : []).map(async ({ id, path, size, oshash }) => {
    const asItWas = { id, path, size, oshash, phash: phashes.get(id), was_primary: id === before?.primary_file };
    const inTrash = trashed.find((each) => each.id === id);
    if (inTrash) return [{ ...inTrash, ...asItWas, path: inTrash.path }];
    return !(await undo.readFile(id)) && (await mayBeBack(undo, asItWas)) ? [{ ...asItWas, trash: '' }] : [];
  });
  return (await Promise.all(found)).flat();
}

/** A scene comes first, so that its values are back even where its files cannot be. */
export async function reverseDestroy(
  step: Step,
  undo: UndoContext,
  trashed: readonly TrashedFile[] = [],
): Promise<Step[][]> {
  const files = await returningFiles(step, undo, trashed);
  const phases = await recreate(step, { ...undo, returning: files.map(({ id }) => id) });
  if (!phases) return [];
  return files.length > 0 ? [...phases, [restore(subjectOf(step).id, files, true)]] : phases;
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
