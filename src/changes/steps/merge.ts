import { listIn } from '../../common/json.js';
import { fieldOf } from '../../library/entities.js';
import { type EntityRecord, pickValues, relatedIds, sameValue } from '../../library/values.js';
import { document } from '../../stash/document.js';
import { streamLength } from '../../stash/media.js';
import type { Operation } from '../../stash/operation.js';
import { update } from '../build.js';
import { type EntityChange, type Step, type StepOf, subjectOf } from '../plan.js';
import { toInput } from '../writes.js';
import { converge, isForeign, readExisting, requireAsJournalled } from './converge.js';
import { conflict, type StepKind, type StepRun, type UndoContext } from './kind.js';
import { recreateScene } from './recreate.js';
import { changedFields, inputNeeds, revert } from './update.js';

const MERGE_SCENES = document('mutation($input:SceneMergeInput!){sceneMerge(input:$input){id}}');

/** Stash moves these itself, and ignores a primary file in `values`. */
const NOT_VALUES = ['files', 'markers', 'primary_file'];

function mergeMutation(step: Step, stateFolder: string): Operation {
  const survivor = subjectOf(step);
  const after = survivor.after ?? {};
  const values = pickValues(
    after,
    changedFields(survivor).filter((name) => !NOT_VALUES.includes(name)),
  );
  // Stash can only copy a whole history. Any other is written afterwards.
  const isWhole = (name: string): boolean =>
    sameValue(
      fieldOf('scene', name),
      after[name],
      step.entities.flatMap(({ before }) => listIn(before?.[name])),
    );
  const input = {
    destination: survivor.id,
    source: step.entities.slice(1).map(({ id }) => id),
    values: { id: survivor.id, ...toInput(stateFolder, 'scene', values, 'Update') },
    play_history: isWhole('play_history'),
    o_history: isWhole('o_history'),
  };
  return MERGE_SCENES({ input });
}

/** The sources are gone, so an earlier attempt merged them, unless somebody else removed them. */
async function finishEarlierMerge(survivor: EntityChange, run: StepRun): Promise<void> {
  const after = survivor.after ?? {};
  const current = await readExisting(run, 'scene', survivor.id, Object.keys(after));
  const held = relatedIds(current.files);
  if (!relatedIds(after.files).every((id) => held.includes(id)))
    throw conflict(`The scenes to merge into scene ${survivor.id} were removed after the plan was made.`);
  const open = Object.keys(after).filter((name) => !isForeign(survivor, current, name));
  await converge(run, { ...survivor, after: pickValues(after, open) });
}

/** Stash lets no primary file go, so the survivor first gets its old one back, or another of its own. */
function ownPrimary(survivor: EntityChange, current: EntityRecord, sources: EntityChange[]): string | undefined {
  const leaving = sources.flatMap(({ before }) => relatedIds(before?.files));
  const own = relatedIds(current.files).filter((id) => !leaving.includes(id));
  const old = own.find((id) => id === survivor.before?.primary_file);
  if (leaving.includes(String(current.primary_file))) return old ?? own[0];
  return current.primary_file === survivor.after?.primary_file ? old : undefined;
}

async function moveMarkersBack(undo: UndoContext, source: EntityChange, survivorId: string): Promise<Step[]> {
  const markers = await Promise.all(relatedIds(source.before?.markers).map((id) => undo.read('marker', id, ['scene'])));
  return markers.flatMap(
    (marker) => (marker?.scene === survivorId && update('marker', marker, { scene: source.id })) || [],
  );
}

export const mergeKind: StepKind<StepOf<'merge'>> = {
  async check(step, { stash }): Promise<void> {
    const keeper = step.entities.find(({ before }) => before?.primary_file === subjectOf(step).after?.primary_file);
    const isServed = async ({ id }: EntityChange): Promise<boolean> => (await streamLength(stash, id)) !== null;
    // With every file away there is no better keeper, and only a caller who has accepted that gets here.
    if (keeper && !(await isServed(keeper)) && (await Promise.all(step.entities.map(isServed))).includes(true))
      throw conflict(`Stash can no longer serve the file of scene ${keeper.id}, which was to be the keeper.`);
  },

  async apply(step, run): Promise<void> {
    const survivor = subjectOf(step);
    const sources = await Promise.all(step.entities.slice(1).map(({ id }) => run.read('scene', id, [])));
    if (sources.every((source) => source === null)) return finishEarlierMerge(survivor, run);
    await Promise.all(step.entities.map((entity) => requireAsJournalled(run, entity)));
    await run.write(mergeMutation(step, run.stateFolder));
    await converge(run, survivor);
  },

  async reverse(step, undo): Promise<Step[][]> {
    const survivor = subjectOf(step);
    const sources = step.entities.slice(1);
    const current = await undo.read('scene', survivor.id, Object.keys(survivor.after ?? {}));
    if (!current) {
      undo.leave(`There is no scene ${survivor.id} any more. If a later change removed it, undo that first.`);
      return [];
    }
    const primary = ownPrimary(survivor, current, sources) ?? current.primary_file ?? null;
    const recreated: Step[][][] = [];
    for (const source of sources) {
      const phases = (await undo.read('scene', source.id, []))
        ? []
        : await recreateScene(undo, source, { ...current, primary_file: primary });
      // The survivor keeps what it took, or that would be lost.
      if (!phases) return [];
      recreated.push(phases);
    }
    const markers = await Promise.all(sources.map((source) => moveMarkersBack(undo, source, survivor.id)));
    return [
      [update('scene', current, { primary_file: primary }) ?? [], ...recreated.map(([blanks = []]) => blanks)].flat(),
      recreated.flatMap(([, creation = []]) => creation),
      // Last, so that each value is on some scene at every moment.
      [
        ...markers.flat(),
        ...(await revert(
          undo,
          survivor,
          current,
          changedFields(survivor).filter((name) => !NOT_VALUES.includes(name)),
        )),
      ],
    ];
  },

  needs: (step) => [
    ...['sceneMerge', 'sceneCreate', 'sceneSaveActivity'].map((name) => `Mutation.${name}`),
    ...['values', 'play_history', 'o_history'].map((name) => `SceneMergeInput.${name}`),
    ...inputNeeds(subjectOf(step)),
  ],
};
