import { objectsIn } from '../../../common/json.js';
import { attributesIn, type Clause, holds } from '../../../library/filters/conditions.js';
import { type Filter, prepareSearch, runSearch } from '../../../library/search.js';
import type { EntityRecord } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';

/** Whether the clause would hold if the facts of this file were the only ones. */
function describes(clause: Clause, scene: EntityRecord, withOneFile: EntityRecord): boolean {
  if ('all' in clause) return clause.all.every((each) => describes(each, scene, withOneFile));
  if ('any' in clause) return clause.any.some((each) => describes(each, scene, withOneFile));
  return holds(clause, clause.attribute.isFileFact ? withOneFile : scene);
}

/** A filter finds a scene by any one of its files. For each of these scenes, the ids of the files that it is about. */
export async function describedFiles(
  context: ToolContext,
  filter: Filter | undefined,
  sceneIds: readonly string[],
): Promise<Map<string, string[]>> {
  const described = new Map<string, string[]>();
  if (!filter || sceneIds.length === 0) return described;
  const search = await prepareSearch(context.stash, 'scene', filter, context);
  if (!attributesIn(search.clause).some(({ isFileFact }) => isFileFact)) return described;
  for await (const scenes of runSearch(search, [], sceneIds)) {
    for (const scene of scenes) {
      const files = objectsIn(scene.files).filter((file) =>
        describes(search.clause, scene, { ...scene, files: [file] }),
      );
      // With none, it takes several of them together to match.
      if (files.length > 0)
        described.set(
          scene.id,
          files.map(({ id }) => String(id)),
        );
    }
  }
  return described;
}
