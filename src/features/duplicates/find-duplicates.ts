import { z } from 'zod';
import { newId } from '../../storage/folder.js';
import { filterArgument, paging } from '../../toolkit/arguments.js';
import { decodeCursor } from '../../toolkit/paging.js';
import { defineTool } from '../../toolkit/tool.js';
import { MATCH_OPTIONS } from './judge/options.js';
import { searchDuplicates } from './matching/search.js';
import { SEARCH_PAGE, searchPage } from './matching/search-page.js';
import { storedAnswers } from './matching/stored-searches.js';

export const findDuplicatesTool = defineTool({
  name: 'find_duplicates',
  category: 'analyze',
  description:
    'Find groups of duplicate scenes, largest saving first. A group of one scene holds two copies itself. With filter, a group shows if any of its scenes matches. smart_resolve then picks keepers.',
  example: { distance: 8 },
  input: z.object({
    ...MATCH_OPTIONS,
    filter: filterArgument.optional(),
    refresh: z.boolean().optional().describe('Read fingerprints again'),
    ...paging(20, 1000),
  }),
  output: SEARCH_PAGE,
  template: 'tools/find_duplicates',
  async run({ limit, cursor, ...args }, context) {
    const answers = context.use(storedAnswers);
    if (cursor !== undefined) {
      const at = decodeCursor(cursor);
      return searchPage(context, answers.find(at.source), at, limit);
    }
    const search = await searchDuplicates(context, args);
    const at = { source: newId('search'), offset: 0 };
    const page = await searchPage(context, search, at, limit);
    if (page.next_cursor) answers.keep(at.source, search);
    return page;
  },
});
