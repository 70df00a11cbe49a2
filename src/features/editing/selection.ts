import { invalidArgument } from '../../common/errors.js';
import type { EntityType } from '../../library/entities.js';
import { requireRecords } from '../../library/records.js';
import { type Filter, findRecords } from '../../library/search.js';
import type { EntityRecord } from '../../library/values.js';
import type { ToolContext } from '../../toolkit/context.js';
import { requireFewEnough } from './edits/edit-set.js';

interface Selection {
  ids?: string[];
  filter?: Filter;
}

/** The entities that a call picks by ids or by a filter, read afresh. */
export async function readSelected(
  context: ToolContext,
  type: EntityType,
  { ids, filter }: Selection,
  fields: readonly string[],
  most?: number,
): Promise<EntityRecord[]> {
  // Models fill an argument that they do not need with an empty object.
  const hasFilter = Object.keys(filter ?? {}).length > 0;
  if (ids && !hasFilter) return requireRecords(context.stash, type, ids, fields, context.signal);
  if (ids || !filter)
    throw invalidArgument('Give either ids or a filter.', 'To narrow a filter to some ids, put "id__in" in it.');
  if (!hasFilter)
    throw invalidArgument(`An empty filter would change every ${type}.`, 'If you mean that, use {"id__gte": 1}.');
  const all: EntityRecord[] = [];
  for await (const records of findRecords(context.stash, type, filter, fields, context))
    requireFewEnough(all.push(...records), most);
  return all;
}
