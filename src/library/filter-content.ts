import type { JsonObject } from '../common/json.js';

/** All of a saved filter but its id, as plans store it. No two of one mode have the same name. */
export type FilterContent = {
  mode: 'SCENES' | 'PERFORMERS' | 'STUDIOS' | 'GALLERIES' | 'SCENE_MARKERS' | 'MOVIES' | 'GROUPS' | 'TAGS' | 'IMAGES';
  name: string;
  find_filter: {
    q: string | null;
    page: number | null;
    per_page: number | null;
    sort: string | null;
    direction: 'ASC' | 'DESC' | null;
  } | null;
  object_filter: JsonObject | null;
  ui_options: JsonObject | null;
};
