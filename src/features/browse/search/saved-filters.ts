import { invalidArgument } from '../../../common/errors.js';
import { compareIds } from '../../../common/lists.js';
import { attributeOf } from '../../../library/attributes.js';
import { ENTITY_TYPES } from '../../../library/entities.js';
import { type Clause, holds } from '../../../library/filters/conditions.js';
import { plainClause } from '../../../library/filters/operators.js';
import { readFiltersToShow } from '../../../library/filters/saved/find.js';
import { shownFilter } from '../../../library/filters/saved/to-own.js';
import { readList, readOption } from '../../../library/input.js';
import { hiddenField } from '../../../library/mistakes.js';
import type { Filter } from '../../../library/search.js';
import type { EntityRecord } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { cursorFor, type Page, pageOf } from '../../../toolkit/paging.js';
import { digestOf } from './listings.js';
import { compareValues } from './order.js';

/** Every saved filter as it is shown, lowest id first. */
export async function showSavedFilters({ stash, signal }: ToolContext): Promise<EntityRecord[]> {
  const all = await readFiltersToShow(stash, signal);
  return all.map((filter) => ({ id: filter.id, ...shownFilter(filter) })).sort((a, b) => compareIds(a.id, b.id));
}

async function testFor(
  key: string,
  given: unknown,
  hidden: ReadonlySet<string>,
): Promise<(shown: EntityRecord) => boolean> {
  if (key === 'type' || key === 'type__in') {
    const types = readList(key, given).map((each) => readOption('type', each, ENTITY_TYPES));
    return ({ type }) => types.includes(String(type));
  }
  const [isKnown, operator = 'in'] = /^name(?:__(in|contains|startswith|endswith|regex))?$/.exec(key) ?? [];
  if (!isKnown)
    throw invalidArgument(
      'Saved filters are found by their type or name.',
      'Write {"type": "scene"} or {"name__contains": "sea"}.',
    );
  if (hidden.has('name')) throw hiddenField('name');
  // A filter's name is tested as a tag's is.
  const clause: Clause = await plainClause(attributeOf('tag', 'name'), key, operator, key === 'name' ? [given] : given);
  return (shown) => holds(clause, shown);
}

export async function savedFilterPage(
  context: ToolContext,
  request: { filter: Filter; q?: string; sort?: string },
  limit: number,
  cursor?: string,
): Promise<Page<EntityRecord> & { total: number }> {
  const { filter, q = '', sort = 'id' } = request;
  const words = q.split(/\s+/).filter(Boolean);
  const tests = await Promise.all([
    ...Object.entries(filter).map(([key, given]) => testFor(key, given, context.hidden)),
    ...words.map((word) => testFor('name__contains', word, new Set())),
  ]);
  const by = readOption('saved_filter sort', sort, ['id', 'name', 'type']);
  if (context.hidden.has(by)) throw hiddenField(by);
  const found = (await showSavedFilters(context))
    .filter((shown) => tests.every((test) => test(shown)))
    .sort((a, b) => compareValues(a[by] ?? null, b[by] ?? null) * (sort.trim().startsWith('-') ? -1 : 1));
  return { total: found.length, ...pageOf(found, cursorFor(digestOf(['saved_filter', request]), cursor), limit) };
}
