// What several checks need is read once in a run.
import { onceFor } from '../../../common/once-for.js';
import { readFiltersWithIds } from '../../../library/saved-filters.js';
import type { EntityRecord } from '../../../library/values.js';
import type { Inspection } from './check.js';

const MARKER_FIELDS = ['scene', 'seconds', 'end_seconds', 'title', 'primary_tag', 'tags'];

export const allMarkers = onceFor(async ({ records }: Inspection) => {
  const markers: EntityRecord[] = [];
  for await (const marker of records('marker', {}, MARKER_FIELDS)) markers.push(marker);
  return markers;
});

export const allFilters = onceFor(({ stash, signal }: Inspection) => readFiltersWithIds(stash, signal));
