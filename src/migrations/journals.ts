import type { JsonObject } from '../common/json.js';

/** Before format 3, a dismissal named its two scenes in its label alone. */
export function withScenes(item: JsonObject): JsonObject {
  const scenes = /^scenes (\d+) and (\d+)$/.exec(String(item.label))?.slice(1);
  return scenes ? { scenes, ...item } : item;
}
