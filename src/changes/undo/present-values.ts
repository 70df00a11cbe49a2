import { type Json, listIn, textsIn } from '../../common/json.js';
import { subtract } from '../../common/lists.js';
import { fieldOf } from '../../library/entities.js';
import { type EntityRecord, pickValues, relatedIds, sameValue, type Values } from '../../library/values.js';
import { hasEntries, without, withSameEdit } from '../entries.js';
import type { EntityChange } from '../plan.js';
import type { UndoContext } from '../steps/kind.js';
import { isStandInTitle } from '../steps/recreate.js';
import { changedFields, leaveEdited } from '../steps/update.js';

// A redo starts from what is there. Since the first run, people have played and tagged, and files have come and gone.

const HOLDINGS = ['files', 'primary_file', 'markers'];

/** What the edit makes of a field's present value. Undefined when somebody has set that to something else. */
function valueAgain(undo: UndoContext, entity: EntityChange, name: string, now: Json): Json | undefined {
  const field = fieldOf(entity.type, name);
  const [before = null, after = null] = [entity.before?.[name], entity.after?.[name]];
  if (sameValue(field, now, before)) return after;
  if (hasEntries(field)) {
    const { value, isWhole } = withSameEdit(field, now, before, after);
    return isWhole ? value : undefined;
  }
  if (name === 'play_duration' && Number(after) > Number(before)) return Number(now) + Number(after) - Number(before);
  if (name === 'resume_time' || sameValue(field, now, after)) return now;
  return undo.isPluginEdit?.(entity, name, before, now) ? after : undefined;
}

function editOn(
  undo: UndoContext,
  entity: EntityChange,
  current: EntityRecord,
): { again: EntityChange; edited: string[] } {
  const [before, after, edited]: [Values, Values, string[]] = [{ ...entity.before }, { ...entity.after }, []];
  for (const name of changedFields(entity).filter((each) => fieldOf(entity.type, each).kind !== 'picture')) {
    const now = current[name] ?? null;
    const value = valueAgain(undo, entity, name, now);
    if (value === undefined) edited.push(name);
    [before[name], after[name]] = [now, value === undefined ? now : value];
  }
  return { again: { ...entity, before, after }, edited };
}

/** An update, less the fields that somebody has set since. If that leaves nothing, it is given as it was, to conflict. */
export async function editAgain(entity: EntityChange, undo: UndoContext): Promise<EntityChange> {
  const current = await undo.read(entity.type, entity.id, changedFields(entity));
  const { again, edited } = current ? editOn(undo, entity, current) : { again: entity, edited: [] };
  if (edited.length === changedFields(entity).length) return entity;
  leaveEdited(undo, entity, edited);
  return again;
}

/** What is new on a source goes into `wanted`, and what it has lost comes out. A value that cannot stays a conflict. */
function sourceAgain(source: EntityChange, now: EntityRecord, survivor: EntityRecord, wanted: Values): EntityChange {
  const before = { ...source.before };
  for (const [name, old] of Object.entries(before)) {
    const [field, value] = [fieldOf('scene', name), now[name] ?? null];
    const held = wanted[name] === undefined ? (survivor[name] ?? null) : wanted[name];
    if (HOLDINGS.includes(name) || name === 'resume_time' || (name === 'title' && isStandInTitle(value)))
      before[name] = value;
    else if (sameValue(field, value, old)) continue;
    else if (name === 'play_duration') {
      wanted[name] = Math.max(Number(held) + Number(value) - Number(old), Number(survivor[name]));
      before[name] = value;
    } else if (field.kind === 'history' && subtract(textsIn(old), textsIn(value)).length === 0) {
      // The survivor may have an event of its own in the very same second.
      wanted[name] = [...textsIn(held), ...subtract(textsIn(value), textsIn(old))].sort();
      before[name] = value;
    } else if (hasEntries(field)) {
      // The survivor's own entries stay, whatever became of the source's.
      const lostOfOwn = without(field, without(field, old, value), without(field, old, survivor[name]));
      const edit = withSameEdit(field, held, without(field, old, lostOfOwn), value);
      if (edit.isWhole) [wanted[name], before[name]] = [edit.value, value];
    }
  }
  return { ...source, before };
}

/** A merge of the same scenes, with the files, markers, plays and links that they have now. */
export async function mergeAgain(entities: readonly EntityChange[], undo: UndoContext): Promise<EntityChange[]> {
  const records = await Promise.all(
    entities.map(({ id, before }) => undo.read('scene', id, Object.keys(before ?? {}))),
  );
  const [[first, ...sources], [survivor, ...others]] = [entities, records.filter((record) => record !== null)];
  if (!first || !survivor || records.includes(null)) return [...entities];
  const names = [...changedFields(first).filter((name) => !HOLDINGS.includes(name)), 'cover'];
  const narrowed = {
    ...first,
    before: pickValues(first.before ?? {}, names),
    after: pickValues(first.after ?? {}, names),
  };
  const { again, edited } = editOn(undo, narrowed, survivor);
  leaveEdited(undo, first, edited);

  const wanted = { ...again.after };
  const ending = sources.map((source, index) => sourceAgain(source, others[index] ?? survivor, survivor, wanted));
  const all = (name: string): Json[] => [survivor, ...others].flatMap((scene) => listIn(scene[name]));
  const fileIds = relatedIds(all('files'));
  const primary_file = fileIds.find((id) => id === first.after?.primary_file) ?? fileIds[0] ?? null;
  const after = { ...wanted, files: all('files'), markers: all('markers'), primary_file };
  return [{ ...first, before: { ...pickValues(survivor, Object.keys(after)), ...again.before }, after }, ...ending];
}
