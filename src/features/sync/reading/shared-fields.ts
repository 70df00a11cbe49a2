import { type EntityType, fieldOf } from '../../../library/entities.js';
import { laterFieldsOf } from '../../../library/later-fields.js';
import { availableFields } from '../../../library/records.js';
import { type Both, bothAtOnce } from '../sides.js';
import type { Library } from './libraries.js';

/** Those of the fields that both versions of Stash have, and that hold the same kind of value in both. */
export async function sharedFields(
  libraries: Both<Library>,
  type: EntityType,
  names: readonly string[],
): Promise<string[]> {
  const { local, remote } = await bothAtOnce(async (side) => {
    const { stash, capabilities } = libraries[side];
    const { carried } = await laterFieldsOf(stash, type);
    const kindOf = (name: string): string | undefined =>
      fieldOf(type, name).later ? carried[name] && `${carried[name].kind} ${carried[name].entry}` : 'known';
    return new Map(availableFields(capabilities, type, names).map((name) => [name, kindOf(name)]));
  });
  return names.filter((name) => local.get(name) !== undefined && local.get(name) === remote.get(name));
}
