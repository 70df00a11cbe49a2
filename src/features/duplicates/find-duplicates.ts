import { z } from 'zod';
import { newId } from '../../storage/folder.js';
import { filterArgument, paging } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { type Cursor, decodeCursor } from '../../toolkit/paging.js';
import type { Reply } from '../../toolkit/reply.js';
import { defineTool } from '../../toolkit/tool.js';
import { MATCH_OPTIONS, TYPE } from './judge/options.js';
import { type DuplicateSearch, searchDuplicates } from './matching/search.js';
import { SEARCH_PAGE, searchPage } from './matching/search-page.js';
import { storedAnswers } from './matching/stored-searches.js';
import { type PictureSearch, searchPictures } from './pictures/matching/search.js';
import { pictureSearchPage } from './pictures/matching/search-page.js';

type Search = DuplicateSearch | PictureSearch;

function pageOf(
  context: ToolContext,
  search: Search,
  at: Cursor,
  limit: number,
): Promise<z.input<typeof SEARCH_PAGE> | Reply> {
  return 'type' in search ? pictureSearchPage(context, search, at, limit) : searchPage(context, search, at, limit);
}

export const findDuplicatesTool = defineTool({
  name: 'find_duplicates',
  category: 'analyze',
  description:
    'Find groups of duplicate scenes, images or galleries, largest saving first. A group of one holds two copies itself. With filter, a group shows if any member matches. smart_resolve then picks keepers.',
  example: { distance: 8 },
  input: z.object({
    type: TYPE,
    ...MATCH_OPTIONS,
    filter: filterArgument.optional(),
    refresh: z.boolean().optional().describe('Read fingerprints again'),
    ...paging(20, 1000),
  }),
  output: SEARCH_PAGE,
  template: 'tools/find_duplicates',
  async run({ type = 'scene', limit, cursor, ...args }, context) {
    const answers = context.use(storedAnswers<Search>);
    if (cursor !== undefined) {
      const at = decodeCursor(cursor);
      return pageOf(context, answers.find(at.source), at, limit);
    }
    const search = await (type === 'scene' ? searchDuplicates(context, args) : searchPictures(context, type, args));
    const at = { source: newId('search'), offset: 0 };
    const page = await pageOf(context, search, at, limit);
    if ('data' in page ? search.groups.length > 1 : page.next_cursor) answers.keep(at.source, search);
    return page;
  },
});
