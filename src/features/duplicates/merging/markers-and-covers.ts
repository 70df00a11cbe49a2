import { sha256 } from '../../../common/digest.js';
import { stateFields } from '../../../library/entities.js';
import { picturePath, readRecords } from '../../../library/records.js';
import type { Scene } from '../../../library/scene.js';
import type { EntityRecord } from '../../../library/values.js';
import { fetchPicture } from '../../../stash/media.js';
import type { ToolContext } from '../../../toolkit/context.js';

export function readMarkers(
  { stash, signal }: ToolContext,
  scenes: readonly Scene[],
): Promise<Map<string, EntityRecord>> {
  const ids = scenes.flatMap(({ markers }) => markers);
  return readRecords(stash, 'marker', ids, stateFields('marker'), signal);
}

export function markersOf({ markers }: Scene, all: ReadonlyMap<string, EntityRecord>): EntityRecord[] {
  return markers.flatMap((id) => all.get(id) ?? []);
}

/** By scene id, a digest of the cover's bytes, where there are two covers to tell apart. */
export async function readCovers(
  { stash, signal }: ToolContext,
  scenes: readonly Scene[],
): Promise<Map<string, string>> {
  const covered = scenes.filter(({ cover }) => cover);
  const digests = (covered.length > 1 ? covered : []).map(async (scene): Promise<[string, string]> => {
    const { bytes } = await fetchPicture(stash, picturePath('scene', scene.id, 'cover'), signal);
    return [scene.id, sha256(bytes)];
  });
  return new Map(await Promise.all(digests));
}
