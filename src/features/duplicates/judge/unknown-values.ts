import { isDeepStrictEqual } from 'node:util';
import type { Scene } from '../../../library/scene.js';
import type { Evidence } from '../copies/evidence.js';
import type { Hold } from './holds.js';

/** Against destroying scenes that hold what we cannot carry, unless the scene that stays holds the same. */
export function unknownValueHolds(
  going: readonly Scene[],
  staying: Scene | undefined,
  { uncarried }: Evidence,
): Hold[] {
  const kept = (staying && uncarried.get(staying.id)) ?? {};
  return going.flatMap(({ id }): Hold[] => {
    const lost = Object.entries(uncarried.get(id) ?? {}).filter(
      ([name, value]) => !isDeepStrictEqual(kept[name], value),
    );
    return lost.length > 0 ? [{ hold: 'unknown_value', scene_id: id, fields: lost.map(([name]) => name) }] : [];
  });
}
