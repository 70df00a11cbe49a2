import { z } from 'zod';
import type { EntityType } from '../../library/entities.js';
import type { Filter } from '../../library/search.js';
import { renderNotes } from '../../toolkit/plans/preview.js';
import type { WatchedContext } from '../../toolkit/slow-reads.js';
import { suggestFilter } from './search/suggestions.js';

/** Result fields that are there only when there is something to say. */
export const ADVICE = {
  warnings: z.array(z.string()).optional(),
  suggested_filter: z.record(z.string(), z.unknown()).optional().describe('What an empty filter probably meant'),
};

interface EmptySearch {
  type: EntityType;
  filter?: Filter;
  q?: string;
}

/** Why a call was slow and, if its search found nothing, what that may have meant. */
export async function adviceOn(
  context: WatchedContext,
  empty?: EmptySearch | false,
): Promise<{ warnings?: string[]; suggested_filter?: Filter }> {
  const suggestion = empty ? await suggestFilter(context, empty.type, empty.filter, empty.q) : undefined;
  const warnings = renderNotes(context, [...(suggestion?.notes ?? []), ...context.slowReadNotes()]);
  return warnings.length > 0 ? { warnings, suggested_filter: suggestion?.suggested_filter } : {};
}
