import { type Json, listIn } from '../../common/json.js';
import { fieldOf } from '../../library/entities.js';
import {
  type EntityRecord,
  entryId,
  isBlank,
  pickValues,
  relatedIds,
  sameValue,
  type Values,
} from '../../library/values.js';
import { link } from '../build.js';
import { hasEntries, withSameEdit } from '../entries.js';
import { isLostPicture, isStoredPicture } from '../pictures.js';
import { type EntityChange, type Step, type StepOf, subjectOf } from '../plan.js';
import { differingFields, showsPicture } from '../reader.js';
import { canRemoveCover, inputType, mutationName } from '../writes.js';
import { converge, HISTORY_CLEARED, readExisting } from './converge.js';
import type { StepKind, UndoContext } from './kind.js';

/** The fields that a change writes. */
export function changedFields({ type, before, after }: EntityChange): string[] {
  return Object.keys(after ?? {}).filter((name) => {
    const [old, wanted] = [before?.[name], after?.[name]];
    if (fieldOf(type, name).kind !== 'picture') return !sameValue(fieldOf(type, name), old, wanted);
    if (isLostPicture(old) && isLostPicture(wanted)) return false;
    return isStoredPicture(old) && isStoredPicture(wanted) ? old.sha256 !== wanted.sha256 : old !== wanted;
  });
}

export function inputNeeds(entity: EntityChange): string[] {
  const inputs = changedFields(entity).flatMap((name) => fieldOf(entity.type, name).input ?? []);
  return inputs.map((input) => `${inputType(entity.type, 'Update')}.${input}`);
}

/** The value that takes one field back; undefined when somebody has edited it since. */
async function valueBefore(
  undo: UndoContext,
  entity: EntityChange,
  current: EntityRecord,
  name: string,
): Promise<Json | undefined> {
  const { type, id } = entity;
  const field = fieldOf(type, name);
  const [before = null, after = null, now = null] = [entity.before?.[name], entity.after?.[name], current[name]];
  if (field.kind === 'picture') {
    const shows = async (value: Json): Promise<boolean> =>
      isStoredPicture(value) && now === true
        ? showsPicture(undo, type, id, name, value.sha256)
        : sameValue(field, now, value);
    // The old picture's bytes were lost before the change, so the new one is better than none.
    if (isLostPicture(before)) return now;
    if (await shows(after)) return before;
    return (await shows(before)) ? now : undefined;
  }
  if (sameValue(field, now, after)) return before;
  if (sameValue(field, now, before)) return now;
  if ([after, before].some((value) => undo.isPluginEdit?.(entity, name, value, now))) return before;
  if (field.kind === 'history' && undo.recall(HISTORY_CLEARED) && isBlank(now)) return before;
  if (hasEntries(field)) {
    const { value, isWhole } = withSameEdit(field, now, after, before);
    if (!isWhole) undo.leave(`Some of the ${name} of ${type} ${id} changed since, and stay as they are now.`);
    return value;
  }
  // Watching a scene is no edit.
  if (name === 'resume_time') return now;
  const grew = name === 'play_duration' && Number(now) > Number(after) && Number(after) > Number(before);
  return grew ? Number(before) + Number(now) - Number(after) : undefined;
}

export function leaveEdited(undo: UndoContext, { type, id }: EntityChange, edited: readonly string[]): void {
  if (edited.length > 0) undo.leave(`The ${edited.join(', ')} of ${type} ${id} changed since, and stays as it is now.`);
}

/** The update that takes the named fields back, as far as nobody has edited them since. */
export async function revert(
  undo: UndoContext,
  entity: EntityChange,
  current: EntityRecord,
  names: readonly string[],
): Promise<Step[]> {
  const { type, id } = entity;
  const wanted: Values = {};
  const edited: string[] = [];
  for (const name of names) {
    const value = await valueBefore(undo, entity, current, name);
    if (value === undefined) edited.push(name);
    else if (name === 'cover' && value === false && current.cover && !canRemoveCover(undo.capabilities)) {
      undo.tell({ note: 'cover_stays' });
      undo.inexact(`Scene ${id} keeps its new cover, since this Stash cannot remove one.`);
    } else wanted[name] = value;
  }
  leaveEdited(undo, entity, edited);
  const written = changedFields({ type, id, before: current, after: wanted });
  if (written.length === 0) return [];
  return [
    {
      kind: 'update',
      entities: [{ type, id, before: pickValues(current, written), after: pickValues(wanted, written) }],
    },
  ];
}

async function readForUndo(
  undo: UndoContext,
  { type, id }: EntityChange,
  names: string[],
): Promise<EntityRecord | null> {
  const current = await undo.read(type, id, names);
  if (!current) undo.leave(`There is no ${type} ${id} any more. If a later change removed it, undo that first.`);
  return current;
}

export const updateKind: StepKind<StepOf<'update'>> = {
  apply: (step, run) => converge(run, subjectOf(step)),
  async reverse(step, undo): Promise<Step[][]> {
    const entity = subjectOf(step);
    const names = changedFields(entity);
    const current = names.length > 0 ? await readForUndo(undo, entity, names) : null;
    return current ? [await revert(undo, entity, current, names)] : [];
  },
  needs: (step) => inputNeeds(subjectOf(step)),
};

function linksOf(step: Step): { name: string; cut: Json[]; make: Json[] } {
  const { before, after } = subjectOf(step);
  const [name = ''] = Object.keys(after ?? {});
  return { name, cut: listIn(before?.[name]), make: listIn(after?.[name]) };
}

/** The list that a link step makes of `current`. */
export function relinked(step: Step, current: Values): Values {
  const { name, cut, make } = linksOf(step);
  const replaced = relatedIds([...cut, ...make]);
  return { [name]: [...listIn(current[name]).filter((entry) => !replaced.includes(entryId(entry))), ...make] };
}

export const linkKind: StepKind<StepOf<'link'>> = {
  async apply(step, run): Promise<void> {
    const { type, id } = subjectOf(step);
    const current = await readExisting(run, type, id, [linksOf(step).name]);
    await converge(run, { type, id, before: current, after: relinked(step, current) });
  },
  async reverse(step, undo): Promise<Step[][]> {
    const entity = subjectOf(step);
    const { name, cut, make } = linksOf(step);
    const current = await readForUndo(undo, entity, [name]);
    const back = link(entity.type, entity.id, name, { cut: make, make: cut });
    return current && differingFields(entity.type, current, relinked(back, current)).length > 0 ? [[back]] : [];
  },
  needs: (step) => [`Mutation.${mutationName(subjectOf(step).type, 'Update')}`],
};
