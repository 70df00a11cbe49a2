import { isDeepStrictEqual } from 'node:util';
import { idListsOf, readSavedFilters, type SavedFilter } from '../../library/saved-filters.js';
import { entryId } from '../../library/values.js';
import { document } from '../../stash/document.js';
import type { FilterEdit, Step, StepOf } from '../plan.js';
import type { Reader } from '../reader.js';
import { readBackDiffers, type StepKind } from './kind.js';

const SAVE_FILTER = document('mutation($input:SaveFilterInput!){saveFilter(input:$input){id}}');

/** Makes the edits in `filter` itself, and says whether that changed it. An edit whose entry has gone is passed over. */
export function editFilter(filter: SavedFilter, edits: readonly FilterEdit[]): boolean {
  const before = structuredClone(filter.object_filter);
  for (const { path, index, from, to, keeps_from } of edits) {
    const entries = idListsOf(filter).find((list) => isDeepStrictEqual(list.path, path))?.entries ?? [];
    const ids = entries.map(entryId);
    const at = ids.indexOf(entryId(from));
    if (at < 0 || entryId(from) === entryId(to)) continue;
    if (!keeps_from) entries.splice(at, 1);
    if (!ids.includes(entryId(to))) entries.splice(keeps_from ? index : at, 0, to);
  }
  return !isDeepStrictEqual(before, filter.object_filter);
}

/** The filter as the edits leave it. Undefined when it has been deleted, or needs none of them. */
async function edited(
  { stash }: Reader,
  { filter_id, edits }: StepOf<'saved_filter'>,
): Promise<SavedFilter | undefined> {
  const filter = (await readSavedFilters(stash)).find(({ id }) => id === filter_id);
  return filter && editFilter(filter, edits) ? filter : undefined;
}

export const savedFilterKind: StepKind<StepOf<'saved_filter'>> = {
  async apply(step, run): Promise<void> {
    const input = await edited(run, step);
    if (!input) return;
    // Stash replaces the whole filter, so all its other settings go along.
    await run.write(SAVE_FILTER({ input }));
    if (await edited(run, step)) throw readBackDiffers(`saved filter ${step.filter_id} reads back differently`);
  },

  async reverse(step): Promise<Step[][]> {
    // An id that was dead already has nothing to go back to.
    const edits = step.edits
      .filter(({ from_is_gone }) => !from_is_gone)
      .reverse()
      .map(({ from, to, had_to, ...place }) => ({ ...place, from: to, to: from, keeps_from: had_to }));
    return edits.length > 0 ? [[{ ...step, edits }]] : [];
  },

  touches: ({ filter_id }) => [`saved filter ${filter_id}`],
  needs: () => ['Mutation.saveFilter'],
};
