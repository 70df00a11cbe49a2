import type { Step, StepOf } from '../plan.js';
import type { UndoContext } from './kind.js';
import { spareName } from './proof.js';

/** Stash has no call that makes an image, so this says what is gone and where to look for it. */
export async function reverseDiscard({ files }: StepOf<'discard'>, undo: UndoContext): Promise<Step[][]> {
  const rows = await Promise.all(files.map(({ id }) => undo.readFile(id)));
  const gone = files.filter((_, at) => !rows[at]);
  for (const file of gone)
    undo.tell({ note: 'picture_gone', file_id: file.id, path: file.path, trash_name: spareName(file) });
  if (gone.length > 0)
    undo.inexact(
      `Deleted pictures do not come back by an undo: file ${gone
        .slice(0, 20)
        .map(({ id }) => id)
        .join(', ')}.`,
    );
  return [];
}
