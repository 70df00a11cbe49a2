import { z } from 'zod';
import { LONGEST_OPERAND } from '../../library/filters/operators.js';
import { prepareSearch } from '../../library/search.js';
import { BRIEF_FIELDS, readShape } from '../../library/shape.js';
import { capabilitiesOf } from '../../stash/capabilities.js';
import { fieldsArgument, filterArgument, paging, SHOWN, textUpTo, typeOrSavedFilter } from '../../toolkit/arguments.js';
import { watchingReads } from '../../toolkit/slow-reads.js';
import { storeReaderFor } from '../../toolkit/store.js';
import { defineTool } from '../../toolkit/tool.js';
import { ADVICE, adviceOn } from './advice.js';
import { digestOf } from './search/listings.js';
import { orderFor } from './search/order.js';
import { createRuns, searchPage } from './search/pages.js';
import { savedFilterPage } from './search/saved-filters.js';

const GRAMMAR = `All conditions must hold: {"rating100__gte":80,"tags__all":["Sea","Boats"],"path__contains":"/films/"}. \
Bare field = equals; __not __contains (any case) __startswith __endswith __regex __gt __gte __lt __lte __between __in __null; \
__not__OP negates (of a relation: none does). Relations, by id, name or alias: __in __all __none, or their fields (performers__country); \
descendants:true adds sub-tags; a marker's all_tags includes its primary. any_of:[filters]. saved: a saved filter's name or id. Scene fields include title, date, year, studio, performers, organized, \
rating100 (20 a star), play_count, last_played_at, resume_time, duration (s), size (bytes), resolution, codec, audio_codec, orientation, mod_time, path and folder (from the root; folder__under adds sub-folders); a wrong name lists all.`;

export const searchLibraryTool = defineTool({
  name: 'search_library',
  category: 'query',
  description:
    'Find entities by an exact filter, with their total. q is loose: words in names, titles, details and paths.',
  example: { filter: { tags__in: ['Birds'], rating100__gte: 60 }, sort: '-date' },
  input: z.object({
    type: typeOrSavedFilter.default('scene'),
    filter: filterArgument.describe(GRAMMAR).optional(),
    q: textUpTo(LONGEST_OPERAND).optional().describe('Words that must all occur, in any case'),
    sort: textUpTo(100).optional().describe('A field such as date, -date for descending, or random'),
    fields: fieldsArgument
      .optional()
      .describe('Fields to show, such as tags, files__path or studio__parent; * for all'),
    ...paging(25, 500),
  }),
  output: z.object({
    type: typeOrSavedFilter,
    total: z.int(),
    items: z.array(SHOWN),
    next_cursor: z.string().nullable(),
    ...ADVICE,
  }),
  template: 'tools/search_library',
  async run({ type, filter = {}, q, sort, fields, limit, cursor }, outer) {
    if (type === 'saved_filter') return { type, ...(await savedFilterPage(outer, { filter, q, sort }, limit, cursor)) };
    const context = watchingReads(outer);
    const { stash, hidden } = context;
    const search = await prepareSearch(stash, type, filter, { ...context, q: q?.trim() });
    const order = orderFor(search, sort, hidden);
    const shown = fields?.length ? fields : [...BRIEF_FIELDS[type], order.attribute?.name ?? 'id'];
    const page = await searchPage({
      shape: readShape(await capabilitiesOf(stash), type, shown, hidden),
      search,
      reader: storeReaderFor(context, true),
      runs: context.use(createRuns),
      digest: digestOf(['search', type, filter, q, sort ?? 'id']),
      order,
      limit,
      cursor,
    });
    return { type, ...page, ...(await adviceOn(context, page.total === 0 && { type, filter, q: q?.trim() })) };
  },
});
