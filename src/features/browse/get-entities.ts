import { z } from 'zod';
import { unknownIds } from '../../library/mistakes.js';
import { fieldsOf, readShape, show } from '../../library/shape.js';
import { capabilitiesOf } from '../../stash/capabilities.js';
import { cursorArgument, fieldsArgument, idList, SHOWN, typeOrSavedFilter } from '../../toolkit/arguments.js';
import { cursorFor, encodeCursor, fitting, pageOf } from '../../toolkit/paging.js';
import { storeReaderFor } from '../../toolkit/store.js';
import { defineTool } from '../../toolkit/tool.js';
import { MAY_BE_MERGED } from '../duplicates/index.js';
import { digestOf } from './search/listings.js';
import { showSavedFilters } from './search/saved-filters.js';

const MOST_AT_ONCE = 250;

export const getEntitiesTool = defineTool({
  name: 'get_entities',
  category: 'query',
  description:
    "Entities by id: every own field, or fields as in search_library, inverse relations too (a tag's scenes). May answer from memory, and says so; refresh asks Stash.",
  example: { type: 'tag', ids: ['2'], fields: ['name', 'scenes'] },
  input: z.object({
    type: typeOrSavedFilter,
    ids: idList().describe('The entities to show'),
    fields: fieldsArgument.optional().describe('Fields to show; all own fields unless given'),
    refresh: z.boolean().optional().describe('Ask Stash, and not the cache'),
    cursor: cursorArgument,
  }),
  output: z.object({
    type: typeOrSavedFilter,
    items: z.array(SHOWN),
    not_found: z.array(z.string()),
    cached_seconds: z.int().optional().describe('The age of the oldest value, if any came from memory'),
    next_cursor: z.string().nullable(),
  }),
  template: 'tools/get_entities',
  async run({ type, ids, fields, refresh, cursor }, context) {
    const at = cursorFor(digestOf([type, ids]), cursor);
    if (type === 'saved_filter') {
      const all = await showSavedFilters(context);
      const found = ids.flatMap((id) => all.filter((filter) => filter.id === id));
      if (found.length === 0) throw unknownIds(type, ids);
      return {
        type,
        ...pageOf(found, at, MOST_AT_ONCE),
        not_found: ids.filter((id) => !found.some((filter) => filter.id === id)),
      };
    }
    const shape = readShape(await capabilitiesOf(context.stash), type, fields?.length ? fields : ['*'], context.hidden);
    const wanted = ids.slice(at.offset, at.offset + MOST_AT_ONCE);
    const reader = storeReaderFor(context, refresh);
    const records = await reader.load(type, wanted, fieldsOf(shape));
    if (records.size === 0 && wanted.length === ids.length)
      throw unknownIds(type, ids, type === 'scene' ? MAY_BE_MERGED : undefined);
    const views = await show([...records.values()], shape, reader);
    const items = fitting(views, 15_000);
    const used = items.length < views.length ? wanted.indexOf(String(views[items.length]?.id)) : wanted.length;
    return {
      type,
      items,
      not_found: wanted.slice(0, used).filter((id) => !records.has(id)),
      cached_seconds: reader.ageSeconds(),
      next_cursor: at.offset + used < ids.length ? encodeCursor({ ...at, offset: at.offset + used }) : null,
    };
  },
});
