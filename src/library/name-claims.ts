import type { EntityType } from './entities.js';
import type { Values } from './values.js';

/** The fields that make up what must be unique. */
export const UNIQUE_FIELDS: Partial<Record<EntityType, string[]>> = {
  tag: ['name', 'aliases'],
  studio: ['name', 'aliases'],
  performer: ['name', 'disambiguation'],
};

/**
 * The names that a record keeps others of its type from having, its own first. Stash trims what it is given, and
 * ignores case in ASCII only.
 */
export function claimsOf(type: EntityType, { name, aliases, disambiguation }: Values): string[] {
  const names =
    type === 'performer'
      ? [`${String(name).trim()}\n${String(disambiguation ?? '').trim()}`]
      : [name ?? [], aliases ?? []].flat();
  return names.map((each) =>
    String(each)
      .trim()
      .replace(/[A-Z]+/g, (letters) => letters.toLowerCase()),
  );
}
