import { objectIn } from '../../common/json.js';
import { pickValues, type Values } from '../../library/values.js';
import { convertValues, OLD_CAREER } from '../../library/versions.js';
import type { EntityChange, Item, Step } from '../plan.js';
import type { Reader } from '../reader.js';
import type { UndoContext } from '../steps/kind.js';

type Converting = Reader & Pick<UndoContext, 'inexact'>;

/** Stash's migration may have made a career a custom field, so an edit of either concerns the other too. */
async function withCustomFields(entity: EntityChange, undo: Converting): Promise<EntityChange> {
  const { type, id, before, after } = entity;
  if (type !== 'performer' || !before || !after || !undo.capabilities.has('Performer', 'career_start')) return entity;
  const isCustom = (values: Values): boolean => convertValues(undo.capabilities, type, values).madeCustom.length > 0;
  const editsCareer = OLD_CAREER in after && [before, after].some(isCustom);
  if (!editsCareer && (OLD_CAREER in before || !('custom_fields' in before))) return entity;
  const now = objectIn((await undo.read(type, id, ['custom_fields']))?.custom_fields);
  const { [OLD_CAREER]: _migrated, ...others } = now;
  const isMigrated = [before, after].every(({ custom_fields }) => !(OLD_CAREER in objectIn(custom_fields)));
  const completed = (values: Values): Values => {
    if (editsCareer) return { custom_fields: others, ...values };
    const custom_fields = { ...pickValues(now, [OLD_CAREER]), ...objectIn(values.custom_fields) };
    return isMigrated && 'custom_fields' in values ? { ...values, custom_fields } : values;
  };
  return { ...entity, before: completed(before), after: completed(after) };
}

async function convertEntity(given: EntityChange, undo: Converting, isRedo: boolean): Promise<EntityChange> {
  const { type, id, ...sides } = await withCustomFields(given, undo);
  const [before, after] = [sides.before, sides.after].map(
    (each) => each && convertValues(undo.capabilities, type, each),
  );
  const isWritten = (name: string): boolean =>
    !sides.before || !sides.after || (sides.before[name] !== (sides.after[name] ?? null) && name in sides.after);
  const { lost = [], madeCustom = [] } = (isRedo ? after : before) ?? {};
  for (const name of lost.filter(isWritten))
    undo.inexact(`This version of Stash has no ${name}, so ${type} ${id} does without its value.`);
  for (const name of madeCustom.filter(isWritten))
    undo.inexact(`This version of Stash cannot read the ${name} of ${type} ${id}, so it becomes a custom field.`);
  return { ...given, before: before?.values ?? null, after: after?.values ?? null };
}

/** A journalled item in the terms of the Stash that is there now, which may have been upgraded since. */
export async function asStashIsNow(item: Item, undo: Converting, isRedo: boolean): Promise<Item> {
  const convert = async (step: Step): Promise<Step> => ({
    ...step,
    entities: await Promise.all(step.entities.map((entity) => convertEntity(entity, undo, isRedo))),
  });
  return { ...item, phases: await Promise.all(item.phases.map((phase) => Promise.all(phase.map(convert)))) };
}
