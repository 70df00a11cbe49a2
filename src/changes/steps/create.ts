import { AppError, hasCode } from '../../common/errors.js';
import { ENTITIES, type EntityType, fieldNames, fieldOf, stateFields } from '../../library/entities.js';
import { availableFields, listOperation, recordSelection, rowsIn, toRecords } from '../../library/records.js';
import { type EntityRecord, isBlank, pickValues, relatedIds, utcTime, type Values } from '../../library/values.js';
import { destroy, isPlaceholder } from '../build.js';
import { type EntityChange, type Step, type StepOf, subjectOf } from '../plan.js';
import { differingFields, type Reader } from '../reader.js';
import { inputMutation, inputType, mutationName, toInput } from '../writes.js';
import { converge, notePluginEdits, readExisting, watchedFields, withoutPictures } from './converge.js';
import { conflict, type StepKind, type StepRun, type UndoContext } from './kind.js';
import { canBeDoubled, findTwin, wantsNameAlone } from './twins.js';

const HIGHEST_ID_BEFORE = 'highest_id';
const HOOK_SEEN = 'hook_seen';
/** Noted when an entity of the wanted name is used in the place of a new one. It is not ours to undo. */
const TOOK_TWIN = 'took_twin';
const PAGE = 250;
/** What tells a new entity from its neighbours. */
const IDENTIFYING = [
  'name',
  'disambiguation',
  'title',
  'scene',
  'seconds',
  'primary_tag',
  'primary_file',
  'date',
  'details',
];

/** A new scene's files are given by id and may have been renamed since, so the primary one speaks for them. */
function comparable({ after }: EntityChange): Values {
  const { files, ...values } = after ?? {};
  return files === undefined ? values : { ...values, primary_file: relatedIds(files)[0] ?? null };
}

/** Entities newer than `highestId` that look like the one wanted, oldest first. */
async function findLookalikes(reader: Reader, entity: EntityChange, highestId: number): Promise<EntityRecord[]> {
  const { type } = entity;
  const names = IDENTIFYING.filter((name) => stateFields(type).includes(name));
  const wanted = Object.fromEntries(names.map((name) => [name, comparable(entity)[name] ?? null]));
  const fields = [...names, 'created_at'];
  const found: EntityRecord[] = [];
  for (let page = 1; ; page++) {
    const paging = { sort: 'id', direction: 'DESC', page, per_page: PAGE };
    const rows = rowsIn(type, await reader.stash.query(listOperation(type, { paging }, recordSelection(type, fields))));
    const newer = (await toRecords(reader.stash, type, rows, fields)).filter(({ id }) => Number(id) > highestId);
    found.push(...newer.filter((record) => differingFields(type, record, wanted).length === 0));
    if (newer.length < PAGE) return found.reverse();
  }
}

function createInput(run: StepRun, type: EntityType, values: Values): Values {
  const given = Object.keys(values).filter(
    (name) => !isBlank(values[name]) || values[name] === 0 || (values[name] === false && fieldOf(type, name).later),
  );
  const input = toInput(run.stateFolder, type, pickValues(values, given), 'Create');
  if (type === 'marker') input.title ??= '';
  if (type === 'scene') input.file_ids = relatedIds(values.files);
  // The rest is written once the entity exists.
  return pickValues(input, run.capabilities.fieldsOf(inputType(type, 'Create')));
}

/** Creates the entity, unless an earlier attempt did and its answer was lost. */
async function createOnce(run: StepRun, entity: EntityChange): Promise<string> {
  const { type, id: was } = entity;
  const claim = ({ id, created_at }: EntityRecord): Promise<boolean> =>
    run.claim({ type, was, id, created_at: utcTime(String(created_at)) });
  const adopt = async (): Promise<string | undefined> => {
    for (const found of await findLookalikes(run, entity, Number(run.recall(HIGHEST_ID_BEFORE)))) {
      if (await claim(found)) return found.id;
    }
    return undefined;
  };
  const values = entity.after ?? {};
  const input = createInput(run, type, values);
  if (run.recall(HIGHEST_ID_BEFORE) === undefined) await run.note(HIGHEST_ID_BEFORE, await run.highestId(type));
  else {
    const earlier = await adopt();
    if (earlier) return earlier;
  }
  const created = await run.write(inputMutation(type, 'Create', input)).catch((error) => {
    if (!run.isUndo || !hasCode(error, 'too_large')) throw error;
    // Its pictures then follow by themselves.
    return run.write(inputMutation(type, 'Create', createInput(run, type, withoutPictures(values))));
  });
  const id = created && (await claim(created)) ? created.id : await adopt();
  if (id) return id;
  throw new AppError('stash_busy', `Stash did not confirm the new ${type}.`, 'Apply the plan again.');
}

/** Links that others have made to it, and that will still be there when the undo gets this far. */
async function isLinked(undo: UndoContext, type: EntityType, id: string): Promise<boolean> {
  const inverses = fieldNames(type, (field) => field.target && !field.input);
  const record = await undo.read(type, id, inverses);
  const stillLinks = inverses.flatMap((name) => {
    const { target } = fieldOf(type, name);
    if (!target) return [];
    const holding = fieldNames(target, (field) => field.input && field.target === type && field.inverse === name);
    return relatedIds(record?.[name]).map(async (otherId) => {
      const other = await undo.read(target, otherId, holding);
      return holding.some((field) => relatedIds(other?.[field]).includes(id));
    });
  });
  return (await Promise.all(stillLinks)).includes(true);
}

async function readCreated(undo: UndoContext, entity: EntityChange, names: string[]): Promise<EntityRecord | null> {
  const known = await undo.read(entity.type, entity.id, names);
  const highestId = undo.recall(HIGHEST_ID_BEFORE);
  // A real id that Stash lacks was created and has been deleted; only a placeholder may hide a lost answer.
  if (known || highestId === undefined || /^\d+$/.test(entity.id)) return known;
  const [found] = await findLookalikes(undo, entity, Number(highestId));
  return found ? undo.read(entity.type, found.id, names) : null;
}

/** Somebody may have made the missing tag or group since the plan. Then the plan's other steps use that one. */
async function takeTwin(step: StepOf<'create'>, run: StepRun): Promise<boolean> {
  const twin = !run.isUndo && wantsNameAlone(step) && (await findTwin(run, step));
  if (!twin) return false;
  const { type, id: was } = subjectOf(step);
  await run.note(TOOK_TWIN, true);
  if (was !== twin.id) run.ids.add([{ type, was, id: twin.id }]);
  return true;
}

/** The id of the new entity, or undefined if a twin serves in its place. */
async function createUnlessThere(step: StepOf<'create'>, run: StepRun): Promise<string | undefined> {
  const isFirstTry = run.recall(HIGHEST_ID_BEFORE) === undefined;
  if (isFirstTry && canBeDoubled(step) && (await takeTwin(step, run))) return undefined;
  return createOnce(run, subjectOf(step)).catch(async (error) => {
    if (hasCode(error, 'already_exists') && (await takeTwin(step, run))) return undefined;
    throw error;
  });
}

export const createKind: StepKind<StepOf<'create'>> = {
  async check(step, reader): Promise<void> {
    const { type, id } = subjectOf(step);
    const twin = isPlaceholder(id) && canBeDoubled(step) && !wantsNameAlone(step) && (await findTwin(reader, step));
    if (twin) throw conflict(`The ${type} that was to be created is there by now, as ${type} ${twin.id}.`);
  },
  async apply(step, run): Promise<void> {
    const entity = subjectOf(step);
    const { type } = entity;
    const isThere = await run.read(type, entity.id, []);
    const id = isThere ? entity.id : await createUnlessThere(step, run);
    if (id === undefined || (isThere && run.recall(TOOK_TWIN))) return;
    if (run.firesHook(mutationName(type, 'Create')) && !run.recall(HOOK_SEEN)) {
      const fields = watchedFields(run, type).filter((name) => name !== 'files');
      const given = comparable(entity);
      const expected = Object.fromEntries(fields.map((name) => [name, given[name] ?? null]));
      await notePluginEdits(run, type, expected, await readExisting(run, type, id, fields));
      await run.note(HOOK_SEEN, true);
    }
    await converge(run, { ...entity, id, after: comparable(entity) });
  },
  async reverse(step, undo): Promise<Step[][]> {
    if (undo.recall(TOOK_TWIN)) return [];
    const entity = subjectOf(step);
    const { type } = entity;
    const names = availableFields(undo.capabilities, type, stateFields(type)).filter((name) => name !== 'markers');
    const current = await readCreated(undo, entity, names);
    if (!current) return [];
    const filled = names.filter((name) => !isBlank(current[name]));
    const edited = differingFields(
      type,
      current,
      Object.fromEntries(filled.map((name) => [name, entity.after?.[name] ?? null])),
    ).filter((name) => !undo.isPluginEdit?.({ type, id: current.id }, name, entity.after?.[name], current[name]));
    if (edited.length > 0)
      undo.leave(`The ${edited.join(', ')} of the new ${type} ${current.id} changed since, so it stays.`);
    else if (await isLinked(undo, type, current.id))
      undo.leave(`The new ${type} ${current.id} is in use, so it stays.`);
    else return [[destroy(type, { ...pickValues(current, names), id: current.id })]];
    return [];
  },
  needs(step): string[] {
    const { type } = subjectOf(step);
    return [`Mutation.${mutationName(type, 'Create')}`, `Query.${ENTITIES[type].list.query}`];
  },
};
