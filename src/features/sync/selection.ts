import { hasCode } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { ENTITIES } from '../../library/entities.js';
import { OPERATORS } from '../../library/filters/operators.js';
import type { Reading } from '../../library/names.js';
import type { Filter } from '../../library/search.js';
import { findIds } from '../../library/search.js';
import type { StashClient } from '../../stash/client.js';
import type { Matching } from './matching/rounds.js';
import type { SceneCard } from './reading/scenes.js';
import type { Both } from './sides.js';

const RELATIONS = Object.values(ENTITIES).flatMap(({ fields }) =>
  Object.keys(fields).filter((name) => fields[name]?.target),
);

/** The part of a matching that holds the chosen scenes. A pair goes by its local scene. */
export function narrow(
  { pairs, ambiguous, alone }: Matching<SceneCard>,
  chosen: Both<ReadonlySet<string>>,
): Matching<SceneCard> {
  const isHere = ({ id }: SceneCard): boolean => chosen.local.has(id);
  return {
    pairs: pairs.filter(({ local }) => isHere(local)),
    ambiguous: ambiguous.filter(({ local }) => local.some(isHere)),
    alone: { local: alone.local.filter(isHere), remote: alone.remote.filter(({ id }) => chosen.remote.has(id)) },
  };
}

/** Whether a filter may name an id or a saved filter, which means another thing in another library. */
function usesIds(value: unknown, key = ''): boolean {
  if (Array.isArray(value)) return value.some((each) => usesIds(each, key));
  if (isObject(value)) return Object.entries(value).some(([inner, each]) => usesIds(each, inner));
  const parts = key.toLowerCase().split(/__|\./);
  if (parts.some((part) => /^(saved|(?!stash_)(\w+_)?ids?)$/.test(part))) return true;
  const field = parts.findLast((part) => part !== 'not' && !OPERATORS.relation.includes(part));
  const isRelation = RELATIONS.includes(field ?? '') || RELATIONS.includes(`${field}s`);
  return isRelation && /(^|[,[])\s*"?#?\d+"?\s*($|[,\]])/.test(String(value));
}

/** What a filter that was written for our own library finds in the remote. Undefined when it cannot be asked there. */
export async function findThere(stash: StashClient, filter: Filter, reading: Reading): Promise<string[] | undefined> {
  if (usesIds(filter)) return undefined;
  return findIds(stash, 'scene', filter, reading).catch((error) => {
    if (hasCode(error, 'unknown_name', 'ambiguous_name', 'invalid_argument', 'stash_unsupported')) return undefined;
    throw error;
  });
}
