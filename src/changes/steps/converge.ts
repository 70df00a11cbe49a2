import { hasCode } from '../../common/errors.js';
import { listIn } from '../../common/json.js';
import { subtract, unique } from '../../common/lists.js';
import { type EntityType, fieldNames, fieldOf, stateFields } from '../../library/entities.js';
import { availableFields } from '../../library/records.js';
import { type EntityRecord, hasValue, isBlank, pickValues, sameValue, type Values } from '../../library/values.js';
import { isStoredPicture } from '../pictures.js';
import type { EntityChange } from '../plan.js';
import { differingExactly, differingFields, type Reader } from '../reader.js';
import { clearHistory, mutationName, updateMutations } from '../writes.js';
import { changedSincePlan, forAll, gone, readBackDiffers, type StepRun } from './kind.js';

/** Noted before a write that fires a hook, and before a history is emptied in order to write it anew. */
const HOOK_FIRED = 'hook_fired';
export const HISTORY_CLEARED = 'history_cleared';

export async function readExisting(
  reader: Reader,
  type: EntityType,
  id: string,
  fields: readonly string[],
): Promise<EntityRecord> {
  const record = await reader.read(type, id, fields);
  if (!record) throw gone(type, id);
  return record;
}

/** Throws a conflict unless the entity is as the plan saw it, or as a plugin has made it in the course of this change. */
export async function requireUnchanged(reader: Reader, entity: EntityChange): Promise<void> {
  const { type, id } = entity;
  const before = entity.before ?? {};
  const current = await readExisting(reader, type, id, Object.keys(before));
  const changed = differingFields(type, current, before).filter(
    (name) => !reader.isPluginEdit?.(entity, name, before[name], current[name]),
  );
  if (changed.length > 0) throw changedSincePlan(type, id, changed);
}

/** As `requireUnchanged`. An entity that is to go must also be blank in any field that Stash has gained since. */
export async function requireAsJournalled(reader: Reader, entity: EntityChange): Promise<void> {
  const { type, id, before, after } = entity;
  const unseen = after
    ? []
    : fieldNames(type, ({ optional }) => optional).filter((name) => before?.[name] === undefined);
  const gained = availableFields(reader.capabilities, type, unseen);
  const [current] = await Promise.all([readExisting(reader, type, id, gained), requireUnchanged(reader, entity)]);
  const filled = gained.filter((name) => hasValue(fieldOf(type, name), current[name]));
  if (filled.length > 0) throw changedSincePlan(type, id, filled);
}

/** Whether a field holds something that is neither the old value nor a stop on our way to the new one. */
export function isForeign({ type, before, after }: EntityChange, current: Values, name: string): boolean {
  const field = fieldOf(type, name);
  // Some versions of Stash drop a cover in a merge. Putting a picture where there is none overwrites nothing.
  if (before === null || field.kind === 'picture')
    return before === null ? !isBlank(current[name]) : !!current[name] && !before[name];
  if (field.kind === 'history')
    return subtract(listIn(current[name]), [...listIn(before[name]), ...listIn(after?.[name])]).length > 0;
  // It is written one step at a time.
  if (name === 'o_counter')
    return (Number(current[name]) - Number(before[name])) * (Number(current[name]) - Number(after?.[name])) > 0;
  return !sameValue(field, current[name], before[name]);
}

/** The fields that a plugin's hook can be seen to change. */
export function watchedFields({ capabilities }: Reader, type: EntityType): string[] {
  const isWatched = (name: string): boolean => name === 'files' || fieldOf(type, name).input !== undefined;
  return availableFields(capabilities, type, stateFields(type)).filter(isWatched);
}

/** After a write that fired a hook: records where the entity is not as `expected`, and gives those fields. */
export async function notePluginEdits(
  run: StepRun,
  type: EntityType,
  expected: Values,
  actual: EntityRecord,
): Promise<string[]> {
  const fields = differingFields(type, actual, pickValues(expected, watchedFields(run, type))).filter(
    (name) => !(isBlank(expected[name]) && isBlank(actual[name])),
  );
  if (fields.length === 0) return [];
  const { id } = actual;
  await run.pluginEdits.add({ type, id, before: pickValues(expected, fields), after: pickValues(actual, fields) });
  await run.report(`plugin ${fields}`, { plugin_edit: { type, id, fields } });
  return fields;
}

/** Old versions of Stash stored times with a zone offset, and no call removes one of those. But all can be cleared. */
async function rewriteHistories(run: StepRun, old: EntityRecord, now: EntityRecord, wanted: Values): Promise<boolean> {
  const stuck = Object.keys(wanted).filter((name) => {
    const surplus = fieldOf('scene', name).kind === 'history' ? subtract(listIn(now[name]), listIn(wanted[name])) : [];
    return surplus.length > 0 && subtract(surplus, listIn(old[name])).length === 0;
  });
  if (stuck.length === 0) return false;
  await run.note(HISTORY_CLEARED, true);
  await forAll(stuck, (name) => run.write(clearHistory(now.id, name)));
  const empty = Object.fromEntries(stuck.map((name) => [name, []]));
  await forAll(updateMutations(run.stateFolder, 'scene', now.id, empty, pickValues(wanted, stuck)), run.write);
  return true;
}

/** Stash drops a marker's primary tag from its other tags, where old versions kept it. */
function asStashStores(type: EntityType, current: Values, wanted: Values): Values {
  if (type !== 'marker' || !wanted.tags) return wanted;
  return { ...wanted, tags: listIn(wanted.tags).filter((tag) => tag !== (wanted.primary_tag ?? current.primary_tag)) };
}

async function writeAndReadBack(run: StepRun, entity: EntityChange): Promise<void> {
  const { type, id, before } = entity;
  const names = Object.keys(entity.after ?? {});
  if (names.length === 0) return;
  const isHooked = run.firesHook(mutationName(type, 'Update'));
  const fields = [
    ...names,
    ...(isHooked ? watchedFields(run, type) : []),
    ...(type === 'marker' ? ['primary_tag'] : []),
  ];
  const current = await readExisting(run, type, id, unique(fields));
  const wanted = asStashStores(type, current, entity.after ?? {});
  const pending = await differingExactly(run, type, current, wanted, before);
  if (pending.length === 0) return;
  const isPlugins = (name: string): boolean =>
    // An attempt that was cut short could not see what the hook did.
    (run.recall(HOOK_FIRED) === true && fieldOf(type, name).input !== undefined) ||
    [before, wanted].some((values) => run.pluginEdits.explains(entity, name, values?.[name], current[name]));
  const foreign = pending.filter((name) => isForeign(entity, current, name) && !isPlugins(name));
  if (foreign.length > 0) throw changedSincePlan(type, id, foreign);

  const firesHook = isHooked && pending.some((name) => fieldOf(type, name).input);
  if (firesHook) await run.note(HOOK_FIRED, true);
  await forAll(updateMutations(run.stateFolder, type, id, current, pickValues(wanted, pending)), run.write);
  let written = await readExisting(run, type, id, unique(fields));
  if (type === 'scene' && (await rewriteHistories(run, current, written, wanted)))
    written = await readExisting(run, type, id, unique(fields));
  const expected = { ...current, ...pickValues(wanted, pending) };
  const byPlugin = firesHook ? await notePluginEdits(run, type, expected, written) : [];
  const differing = await differingExactly(run, type, written, wanted, before);
  const wrong = subtract(differing, byPlugin);
  if (wrong.length > 0) throw readBackDiffers(`the ${wrong.join(', ')} of ${type} ${id} read back differently`);
  if (differing.length > 0 && run.isUndo)
    await run.report('overwritten', {
      inexact: `A plugin changed the ${differing.join(', ')} of ${type} ${id} again.`,
    });
}

export function withoutPictures(values: Values): Values {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => !isStoredPicture(value)));
}

/** Reads, writes the fields that are not yet as wanted, and reads back. It never overwrites somebody's edit. */
export async function converge(run: StepRun, entity: EntityChange): Promise<void> {
  try {
    await writeAndReadBack(run, entity);
  } catch (error) {
    const pictures = Object.values(entity.after ?? {}).filter(isStoredPicture);
    if (!run.isUndo || !hasCode(error, 'too_large') || pictures.length === 0) throw error;
    // A picture that a proxy will not let through must not keep all the rest from coming back.
    await writeAndReadBack(run, { ...entity, after: withoutPictures(entity.after ?? {}) });
    const places = pictures.map(({ change, sha256 }) => `changes/${change}/pictures/${sha256}`).join(' and ');
    await run.report('picture', {
      inexact: `The picture of ${entity.type} ${entity.id} is too large for the proxy in front of Stash. Set it by hand from ${places} in the state folder.`,
    });
  }
}
