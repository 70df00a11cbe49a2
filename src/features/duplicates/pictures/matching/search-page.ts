import { z } from 'zod';
import { sum } from '../../../../common/lists.js';
import { readRecords } from '../../../../library/records.js';
import type { StoredFile } from '../../../../library/values.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import { type Cursor, fitting, pageFrom } from '../../../../toolkit/paging.js';
import { renderNotes } from '../../../../toolkit/plans/preview.js';
import { Reply } from '../../../../toolkit/reply.js';
import type { PictureType } from '../../copies/picture-sets.js';
import { DETAIL_BYTES, MOST_DETAILED, MOST_GROUPS, MOST_IDS } from '../../matching/search-page.js';
import type { PictureSearch } from './search.js';

const FILE = z.object({
  id: z.string(),
  path: z.string(),
  size: z.number(),
  width: z.int().optional(),
  height: z.int().optional(),
});

type Member = { id: string; title: string | null; files: StoredFile[]; folder?: string | null; image_count?: number };

function readMembers({ stash, signal }: ToolContext, type: PictureType, ids: string[]): Promise<Map<string, Member>> {
  return type === 'image'
    ? readRecords(stash, type, ids, ['title', 'files'], signal)
    : readRecords(stash, type, ids, ['title', 'files', 'folder', 'image_count'], signal);
}

/** Titles and files are read now, and only for the groups shown. */
export async function pictureSearchPage(
  context: ToolContext,
  { groups, warnings, ...search }: PictureSearch,
  at: Cursor,
  limit: number,
): Promise<Reply> {
  const shown = groups.slice(at.offset, at.offset + Math.min(limit, MOST_GROUPS));
  const records = await readMembers(
    context,
    search.type,
    shown.flatMap(({ ids }) => ids.slice(0, MOST_DETAILED)),
  );
  const described = shown.map(({ ids, ...group }) => {
    const members = ids
      .slice(0, MOST_DETAILED)
      .flatMap((id) => records.get(id) ?? [])
      .map((member) => ({ ...member, files: member.files.slice(0, MOST_DETAILED).map((file) => FILE.parse(file)) }));
    return { ids: ids.slice(0, MOST_IDS), count: ids.length, ...group, members: fitting(members, DETAIL_BYTES) };
  });
  const { items, next_cursor } = pageFrom(described, at, groups.length);
  const data = {
    ...search,
    total_groups: groups.length,
    reclaimable_bytes: sum(groups.map(({ reclaimable_bytes }) => reclaimable_bytes)),
    warnings: renderNotes(context, warnings),
    groups: items,
    next_cursor,
  };
  return new Reply({ data, template: 'pictures/find_duplicates' });
}
