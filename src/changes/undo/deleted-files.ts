import { unique } from '../../common/lists.js';
import { relatedIds } from '../../library/values.js';
import { readTrashPath } from '../../stash/capabilities.js';
import type { Change } from '../history.js';
import { awaitsUndo } from '../item-history.js';
import { stepsOf, subjectOf } from '../plan.js';
import type { DeletedFiles } from '../steps/kind.js';
import { fileFinder } from '../trash/whereabouts.js';
import type { Workspace } from '../workspace.js';
import type { ItemLoader } from './journalled-items.js';

/** By file id, the scenes that a merge took files from and that an undo has made again since. */
function scenesMadeAgain(history: readonly Change[], load: ItemLoader): Map<string, string> {
  const undone = history
    .filter(({ direction, removes, family }) => direction === 'do' && removes && family.length > 1)
    .flatMap(({ items }) => items.filter(({ state }) => state !== 'applied'));
  // A redo knows nothing of a file that was in the trash at the time.
  const runs = undone.flatMap((item) =>
    item.applied.journal === item.firstApplied.journal ? item : [{ ...item, applied: item.firstApplied }, item],
  );
  const sources = stepsOf(runs.map((item) => load(item).item))
    .filter(({ kind }) => kind === 'merge')
    .flatMap(({ entities }) => entities)
    // Of several merges, the earliest counts.
    .reverse();
  return new Map(sources.flatMap(({ id, before }) => relatedIds(before?.files).map((fileId) => [fileId, id])));
}

function scenesDeletedBy(changes: readonly Change[], load: ItemLoader): Set<string> {
  const applied = changes
    .filter(({ direction, removes }) => direction === 'do' && removes)
    .flatMap(({ items }) => items.filter(awaitsUndo));
  const destroyed = stepsOf(applied.map((item) => load(item).item))
    .filter(({ kind }) => kind === 'destroy')
    .map(subjectOf);
  return new Set(destroyed.filter(({ type }) => type === 'scene').map(({ id }) => id));
}

/** What the undo of a change can learn of the files that it deleted. */
export async function deletedFilesOf(
  workspace: Workspace,
  change: Change,
  history: readonly Change[],
  load: ItemLoader,
): Promise<DeletedFiles> {
  const stash = workspace.stashFor();
  const { trash } = change.deleted;
  const find = fileFinder(
    stash,
    trash === null ? [] : unique([trash, (await readTrashPath(stash)) ?? trash]),
    change.header.started_at,
  );
  let owners: Map<string, string> | undefined;
  let deletedSince: Set<string> | undefined;
  return {
    find,
    formerScene(fileId): string | undefined {
      owners ??= scenesMadeAgain(history, load);
      return owners.get(fileId);
    },
    mayReturn(sceneId): boolean {
      deletedSince ??= scenesDeletedBy(history.slice(history.indexOf(change) + 1), load);
      return deletedSince.has(sceneId);
    },
  };
}
