import type { Input } from '../model/state.js';
import type { Operations } from './table.js';

export const SAVED_FILTER_TYPES = `
  enum FilterMode { SCENES PERFORMERS STUDIOS GALLERIES SCENE_MARKERS MOVIES GROUPS TAGS IMAGES }
  type SavedFindFilterType { q: String, page: Int, per_page: Int, sort: String, direction: SortDirectionEnum }
  type SavedFilter {
    id: ID!, mode: FilterMode!, name: String!, find_filter: SavedFindFilterType, object_filter: Map, ui_options: Map
  }
  input DestroyFilterInput { id: ID! }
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
  // The place stays empty, since Stash gives no id out twice.
  'destroySavedFilter(input: DestroyFilterInput!): Boolean!': ({ db }, { input }) => {
    if (!db.savedFilters[Number(input.id) - 1]) throw new Error(`id ${input.id} does not exist in saved_filters`);
    return delete db.savedFilters[Number(input.id) - 1];
  },
  'configureUISetting(key: String!, value: Any): Map!': ({ db }, { key, value }) => {
    const names = String(key).split('.');
    let settings = db.interfaceSettings;
    for (const name of names.slice(0, -1)) {
      const inner = { ...Object(settings[name]) };
      settings[name] = inner;
      settings = inner;
    }
    settings[String(names.at(-1))] = value;
    return db.interfaceSettings;
  },
};
