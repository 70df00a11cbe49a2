import { type Json, textsIn } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import { type EntityType, fieldOf } from '../../library/entities.js';
import { sameValue, type Values } from '../../library/values.js';
import { isLostPicture } from '../pictures.js';
import type { Step } from '../plan.js';
import type { UndoContext } from '../steps/kind.js';

// Older versions of Stash, and its importer, stored values that it now refuses. An entity must come back all the same.

/** For each field, its value as Stash takes it today. `values` holds the entity's other fields too. */
const REPAIRS: Record<string, (values: Values, type: EntityType) => Json | undefined> = {
  aliases({ name, aliases = null }, type): Json {
    if (!Array.isArray(aliases)) return aliases;
    const texts = unique(textsIn(aliases).map((alias) => alias.trim())).filter(Boolean);
    if (type !== 'performer') return texts;
    const folded = [String(name).trim(), ...texts].map((text) => text.toLowerCase());
    return texts.filter((_, index) => folded.indexOf(folded[index + 1] ?? '') === index + 1);
  },
  urls: ({ urls }) => unique(textsIn(urls).map((url) => url.trim())),
  end_seconds: ({ seconds, end_seconds }) => (Number(end_seconds ?? Infinity) < Number(seconds) ? null : end_seconds),
  death_date: ({ birthdate, death_date }) => (birthdate && death_date && death_date < birthdate ? null : death_date),
};
const JUDGED_BY: Partial<Record<EntityType, string[]>> = { performer: ['name', 'birthdate'], marker: ['seconds'] };

/** The step with only values that Stash accepts. */
export async function withAcceptedValues(step: Step, undo: UndoContext): Promise<Step> {
  const [subject] = step.entities;
  if (!subject?.after || (step.kind !== 'create' && step.kind !== 'update')) return step;
  const { type, id } = subject;
  const repairs = Object.entries(REPAIRS).filter(([name]) => subject.after && name in subject.after);
  const others =
    repairs.length > 0 && subject.before && JUDGED_BY[type] && (await undo.read(type, id, JUDGED_BY[type]));
  const after = { ...subject.after };
  for (const name of Object.keys(after).filter((each) => !subject.before && fieldOf(type, each).kind === 'picture'))
    if (isLostPicture(after[name])) after[name] = false;
  for (const [name, repair] of repairs) {
    const value = repair({ ...others, ...after }, type) ?? null;
    if (!sameValue(fieldOf(type, name), value, after[name]))
      undo.inexact(`Stash no longer accepts all the old ${name} of ${type} ${id}, so what it refuses is left out.`);
    after[name] = value;
  }
  return { ...step, entities: [{ ...subject, after }] };
}
