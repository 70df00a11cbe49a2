import { isObject, type Json, type JsonObject, objectIn } from '../common/json.js';
import type { StashClient } from '../stash/client.js';
import { document } from '../stash/document.js';
import type { EntityType } from './entities.js';
import { entryId } from './values.js';

const SAVED_FILTERS = document(
  '{findSavedFilters{id mode name find_filter{q page per_page sort direction} object_filter ui_options}}',
);

const INTERFACE_SETTINGS = document('{configuration{ui}}');
const DEFAULT_FILTER = 'defaultFilters.';

export type SavedFilter = NonNullable<ReturnType<typeof SAVED_FILTERS>['result']>[number];

/** What can name entities: a saved filter, or the default filter of one of Stash's pages. */
export type FilterWithIds = Pick<SavedFilter, 'id' | 'name' | 'object_filter'> & { mode: string };

/** The type that a criterion, a filter's mode or a nested `…_filter` is about. */
const TYPES: Record<string, EntityType> = {
  tags: 'tag',
  scene_tags: 'tag',
  performer_tags: 'tag',
  performers: 'performer',
  studios: 'studio',
  groups: 'group',
  movies: 'group',
  containing_groups: 'group',
  sub_groups: 'group',
  galleries: 'gallery',
  scenes: 'scene',
};
const OF_OWN_TYPE = ['parents', 'children'];
/** Where a criterion keeps ids: in Stash's interface, in its older versions, and in the API's own form. */
const LIST_PLACES = [['value', 'items'], ['value', 'excluded'], ['value'], ['excludes']];

/** One list of entities in a saved filter. An entry is an id, or `{id, label}`. */
interface IdList {
  path: string[];
  type: EntityType;
  /** The filter's own array. */
  entries: Json[];
}

export function readSavedFilters(stash: StashClient, signal?: AbortSignal): Promise<SavedFilter[]> {
  return stash.query(SAVED_FILTERS({}), signal);
}

export async function readInterfaceSettings(stash: StashClient, signal?: AbortSignal): Promise<JsonObject> {
  return (await stash.query(INTERFACE_SETTINGS({}), signal)).ui;
}

/** A default filter's id is its key in the settings of Stash's interface. */
export function isDefaultFilter(id: string): boolean {
  return id.startsWith(DEFAULT_FILTER);
}

export async function readDefaultFilters(stash: StashClient, signal?: AbortSignal): Promise<FilterWithIds[]> {
  const { defaultFilters } = await readInterfaceSettings(stash, signal);
  return Object.entries(objectIn(defaultFilters)).map(([page, filter]) => ({
    id: `${DEFAULT_FILTER}${page}`,
    name: `Default for ${page.replaceAll('_', ' ')}`,
    mode: String(objectIn(filter).mode),
    object_filter: objectIn(objectIn(filter).object_filter),
  }));
}

export async function readFiltersWithIds(stash: StashClient, signal?: AbortSignal): Promise<FilterWithIds[]> {
  return (await Promise.all([readSavedFilters(stash, signal), readDefaultFilters(stash, signal)])).flat();
}

function typeOf(name: string): EntityType | undefined {
  return Object.hasOwn(TYPES, name) ? TYPES[name] : undefined;
}

function listsIn(criteria: JsonObject, own: EntityType | undefined, above: string[]): IdList[] {
  return Object.entries(criteria).flatMap(([name, criterion]) => {
    if (!isObject(criterion)) return [];
    const path = [...above, name];
    if (['AND', 'OR', 'NOT'].includes(name)) return listsIn(criterion, own, path);
    if (name.endsWith('_filter')) return listsIn(criterion, typeOf(name.replace(/_filter$/, '')), path);
    const type = OF_OWN_TYPE.includes(name) ? own : typeOf(name);
    return LIST_PLACES.flatMap((place) => {
      const entries = place.reduce<Json | undefined>(
        (value, key) => (isObject(value) ? value[key] : undefined),
        criterion,
      );
      return type && Array.isArray(entries) ? { path: [...path, ...place], type, entries } : [];
    });
  });
}

export function idListsOf({ mode, object_filter }: Pick<FilterWithIds, 'mode' | 'object_filter'>): IdList[] {
  return listsIn(object_filter ?? {}, typeOf(mode.toLowerCase()), []);
}

/** The entities that a saved filter names. */
export function namedIn(
  filter: Pick<FilterWithIds, 'mode' | 'object_filter'> | null,
): { type: EntityType; id: string }[] {
  const lists = filter ? idListsOf(filter) : [];
  return lists.flatMap(({ type, entries }) => entries.map((entry) => ({ type, id: entryId(entry) })));
}

/** The filter, if any, that wants one of these entities and bars another. A merge of them would leave it finding nothing. */
export function filterThatParts(
  filters: readonly FilterWithIds[],
  type: EntityType,
  ids: readonly string[],
): FilterWithIds | undefined {
  return filters.find(({ mode, object_filter }) =>
    Object.entries(object_filter ?? {}).some(([name, criterion]) => {
      const naming = idListsOf({ mode, object_filter: { [name]: criterion } }).filter(
        (list) => list.type === type && list.entries.some((entry) => ids.includes(entryId(entry))),
      );
      const barring = naming.filter(({ path }) => path.at(-1)?.startsWith('exclude'));
      return objectIn(criterion).modifier !== 'EXCLUDES' && barring.length > 0 && barring.length < naming.length;
    }),
  );
}
