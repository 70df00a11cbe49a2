import { z } from 'zod';
import { decodeCursor } from '../../common/paging.js';
import { MATCH_OPTIONS } from '../../duplicates/options.js';
import { newId } from '../../state/folder.js';
import { paging } from '../arguments.js';
import { searchDuplicates } from '../duplicates/search.js';
import { storedAnswers } from '../duplicates/search-answers.js';
import { SEARCH_PAGE, searchPage } from '../duplicates/search-page.js';
import { filterArgument } from '../filter-argument.js';
import { defineTool } from '../tool.js';

export const findDuplicatesTool = defineTool({
  name: 'find_duplicates',
  category: 'analyze',
  description:
    'Find groups of duplicate scenes, largest saving first. A group of one scene holds two copies itself. With filter, a group shows if any of its scenes matches. smart_resolve then picks keepers.',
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
