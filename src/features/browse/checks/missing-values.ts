import { type JsonObject, objectsIn } from '../../../common/json.js';
import { chunks, unique } from '../../../common/lists.js';
import { readNeeded } from '../../../library/bulk.js';
import { type EntityType, inverseFields } from '../../../library/entities.js';
import { namedIn } from '../../../library/saved-filters.js';
import type { EntityRecord } from '../../../library/values.js';
import { document } from '../../../stash/document.js';
import type { Check, Fix, Inspection, Problem } from './check.js';
import { allFilters, allMarkers } from './shared-reads.js';

const FIND_VIDEOS = document(
  'query($file_filter:FileFilterType,$filter:FindFilterType){findFiles(file_filter:$file_filter,filter:$filter){files{id ...on VideoFile{duration}}}}',
);

const PAGE = 1000;
const SCENES_AT_ONCE = 10_000;
const LENGTHS = { fields: ['files'], fileFacts: ['duration'] };
/** A marker set on the last frame may round up past it. */
const SLACK_SECONDS = 1;

function byFilter(type: EntityType, filter: JsonObject, fix: Problem['fix']): Check['run'] {
  return async function* ({ matching }): AsyncGenerator<Problem> {
    yield { ...(await matching(type, filter)), fix };
  };
}

function generate(phashes: boolean): Problem['fix'] {
  return (scene_ids) => ({ tool: 'run_task', arguments: { task: 'generate', scene_ids, phashes, covers: !phashes } });
}

export function deletion(type: EntityType, ids: string[]): Fix {
  return { tool: 'delete_entities', arguments: { type, ids } };
}

async function* unusedTags(inspection: Inspection): AsyncGenerator<Problem> {
  const filter: JsonObject = Object.fromEntries(inverseFields('tag').map((name) => [`${name}__null`, true]));
  const inFilters = (await allFilters(inspection)).flatMap(namedIn).filter(({ type }) => type === 'tag');
  const named = unique(inFilters.map(({ id }) => id)).filter((id) => /^[1-9]\d{0,8}$/.test(id));
  if (named.length > 0) filter.id__not__in = named;
  yield { ...(await inspection.matching('tag', filter)), fix: (ids): Fix => deletion('tag', ids) };
}

function missing(field: string, how: 'set' | 'add'): Check {
  return {
    name: `missing_${field}`,
    severity: 'info',
    description: `Scenes with no ${field}.`,
    reveals: [field],
    run: byFilter('scene', { [`${field}__null`]: true }, (ids) => ({
      tool: 'update_entities',
      arguments: { type: 'scene', ids },
      fill_in: `${how}.${field}`,
    })),
  };
}

async function* filesWithoutScene({ stash, signal }: Inspection): AsyncGenerator<Problem> {
  const none = { value: 0, modifier: 'EQUALS' } as const;
  const file_filter = { scene_count: none, image_count: none, gallery_count: none };
  const ids: string[] = [];
  for (let page = 1, more = true; more; page++) {
    const filter = { sort: 'id', direction: 'ASC', page, per_page: PAGE } as const;
    const { files } = await stash.query(FIND_VIDEOS({ file_filter, filter }), signal);
    for (const file of files) if ('duration' in file) ids.push(file.id);
    more = files.length === PAGE;
  }
  yield { type: 'file', ids, fix: (): Fix => ({ tool: 'run_task', arguments: { task: 'scan' } }) };
}

async function* markersPastEnd(inspection: Inspection): AsyncGenerator<Problem> {
  const markers = await allMarkers(inspection);
  const lengths = new Map<string, number>();
  for (const ids of chunks(unique(markers.map(({ scene }) => String(scene))), SCENES_AT_ONCE)) {
    for (const { id, files } of (await readNeeded(inspection.stash, 'scene', ids, LENGTHS, inspection)).values()) {
      // A marker may be of a longer second file, which can become the primary again.
      lengths.set(id, Math.max(0, ...objectsIn(files).map(({ duration }) => Number(duration) || Infinity)) || Infinity);
    }
  }
  const isPast = (marker: EntityRecord, field: string): boolean =>
    Number(marker[field]) > (lengths.get(String(marker.scene)) ?? Infinity) + SLACK_SECONDS;
  const idsOf = (wanted: (marker: EntityRecord) => boolean): string[] => markers.filter(wanted).map(({ id }) => id);
  yield {
    type: 'marker',
    ids: idsOf((marker) => isPast(marker, 'seconds')),
    fix: (ids): Fix => deletion('marker', ids),
  };
  yield {
    type: 'marker',
    ids: idsOf((marker) => !isPast(marker, 'seconds') && isPast(marker, 'end_seconds')),
    fix: (ids): Fix => ({ tool: 'update_entities', arguments: { type: 'marker', ids, set: { end_seconds: null } } }),
  };
}

/** What is absent, unused or out of bounds. */
export const GAP_CHECKS: Check[] = [
  {
    name: 'missing_phash',
    severity: 'warning',
    description: 'Scenes with no phash, whose re-encoded copies cannot be found.',
    run: byFilter('scene', { phash__null: true, file_count__gte: 1 }, generate(true)),
  },
  {
    name: 'missing_cover',
    severity: 'info',
    description: 'Scenes that have a file but no cover.',
    run: byFilter('scene', { cover: false, file_count__gte: 1 }, generate(false)),
  },
  missing('date', 'set'),
  missing('studio', 'set'),
  missing('tags', 'add'),
  {
    name: 'files_without_scene',
    severity: 'warning',
    description: 'Video files that no scene holds. A scan gives each a scene.',
    run: filesWithoutScene,
  },
  {
    name: 'scenes_without_file',
    severity: 'warning',
    description: 'Scenes with no file. Some people keep these on purpose: ask before deleting.',
    run: byFilter('scene', { file_count: 0 }, (scene_ids) => ({ tool: 'delete_scene', arguments: { scene_ids } })),
  },
  {
    name: 'unused_tags',
    severity: 'info',
    description: 'Tags that nothing carries, that no saved filter names and that have no sub-tags.',
    reveals: ['tags'],
    run: unusedTags,
  },
  {
    name: 'markers_past_end',
    severity: 'warning',
    description: "Markers that start or end after their scene's longest file does.",
    reveals: ['markers'],
    run: markersPastEnd,
  },
];
