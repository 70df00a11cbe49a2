import { type EntityType, fieldOf } from '../library/entities.js';
import { relatedIds } from '../library/values.js';
import type { EntityChange, Step } from './plan.js';
import { changedFields } from './steps/update.js';

export type Reference = { type: EntityType; id: string };

/** The fields that a step writes or, of an entity that it creates or destroys, all of them. */
export function affectedFields(entity: EntityChange): string[] {
  const { before, after } = entity;
  return before && after ? changedFields(entity) : Object.keys(before ?? after ?? {});
}

/** The entities that a step changes, and those that the changed fields name, before or after. */
export function referencesOf(step: Step): Reference[] {
  return step.entities.flatMap((entity) => {
    const { type, id, before, after } = entity;
    const names = affectedFields(entity);
    const related = names.flatMap((name) => {
      const { target } = fieldOf(type, name);
      const ids = [...relatedIds(before?.[name]), ...relatedIds(after?.[name])];
      return target ? ids.map((each) => ({ type: target, id: each })) : [];
    });
    return names.length > 0 ? [{ type, id }, ...related] : [];
  });
}
