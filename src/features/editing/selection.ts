import { invalidArgument } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import type { EntityType } from '../../library/entities.js';
import { readList, unwrapJson } from '../../library/input.js';
import type { FieldList, RecordOf } from '../../library/record-types.js';
import { requireRecords } from '../../library/records.js';
import { type Filter, findRecords } from '../../library/search.js';
import type { ToolContext } from '../../toolkit/context.js';
import { requireFewEnough } from './edits/edit-set.js';

interface Selection {
  ids?: string[];
  filter?: Filter;
}

/** Whether it has no condition, or an alternative with none, which lets everything through. */
function isEmpty(filter: unknown): boolean {
  if (!isObject(filter)) return false;
  const { descendants: _descendants, ...conditions } = filter;
  const branches = readList('any_of', conditions.any_of ?? []).map(unwrapJson);
  return Object.keys(conditions).length === 0 || branches.some(isEmpty);
}

/** The entities that a call picks by ids or by a filter, read afresh. */
export async function readSelected<Type extends EntityType, const Name extends string>(
  context: ToolContext,
  type: Type,
  { ids, filter }: Selection,
  fields: FieldList<Type, Name>,
  most?: number,
): Promise<RecordOf<Type, Name>[]> {
  if (ids && !filter) return requireRecords(context.stash, type, ids, fields, context.signal);
  if (ids || isEmpty(filter ?? {})) {
    throw invalidArgument(
      'Give either ids or a filter. A filter, and each of its any_of, needs a condition.',
      `To narrow a filter to some ids, put "id__in" in it. To change every ${type}, use the filter {"id__gte": 1}.`,
    );
  }
  const found: RecordOf<Type, Name>[] = [];
  for await (const records of findRecords(context.stash, type, filter, fields, context))
    requireFewEnough(found.push(...records), most);
  return found;
}
