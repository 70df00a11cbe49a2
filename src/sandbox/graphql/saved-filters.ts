import type { Input } from '../model/state.js';
import type { Operations } from './table.js';

export const SAVED_FILTER_TYPES = `
  enum FilterMode { SCENES PERFORMERS STUDIOS GALLERIES SCENE_MARKERS MOVIES GROUPS TAGS IMAGES }
  type SavedFindFilterType { q: String, page: Int, per_page: Int, sort: String, direction: SortDirectionEnum }
  type SavedFilter {
    id: ID!, mode: FilterMode!, name: String!, find_filter: SavedFindFilterType, object_filter: Map, ui_options: Map
  }
  input SaveFilterInput {
    id: ID, mode: FilterMode!, name: String!, find_filter: FindFilterType, object_filter: Map, ui_options: Map
  }`;

export const SAVED_FILTER_QUERIES: Operations = {
  'findSavedFilters(mode: FilterMode): [SavedFilter!]!': ({ db }, { mode }) =>
    db.savedFilters.filter((filter) => !mode || filter.mode === mode),
};

export const SAVED_FILTER_MUTATIONS: Operations = {
  // Stash keeps the criteria as text, and never looks at the ids in them.
  'saveFilter(input: SaveFilterInput!): SavedFilter!': ({ db }, { input }) => {
    const name = String(input.name).trim();
    if (!name) throw new Error('name must be non-empty');
    const id = Number(input.id ?? db.savedFilters.length + 1);
    const filter: Input = { ...input, id, name };
    // An id that does not exist updates no row, and is answered as a success.
    if (input.id && !db.savedFilters[id - 1]) return filter;
    if (db.savedFilters.some((other) => other.id !== id && other.mode === input.mode && other.name === name))
      throw new Error('UNIQUE constraint failed: saved_filters.mode, saved_filters.name');
    db.savedFilters[id - 1] = filter;
    return filter;
  },
};
