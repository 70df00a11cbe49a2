import { AppError } from '../common/errors.js';
import type { IdResolver } from './id-map.js';
import { filesDeletedBy, type Item, type JudgedCopy, type Loss, stepsOf } from './plan.js';
import type { DeletionCheck } from './steps/kind.js';

/** The loss with the id of every record in it replaced. */
export function lossWithIds(loss: Loss, resolve: IdResolver): Loss {
  const present = <Named extends JudgedCopy>(named: Named): Named => ({ ...named, id: resolve(loss.type, named.id) });
  // A file that was deleted and brought back has not been judged for another deletion.
  const copy = ({ id, file }: JudgedCopy): JudgedCopy =>
    present({
      id,
      ...(file && { file: loss.action === 'delete_file' ? file : { ...file, id: resolve('file', file.id) } }),
    });
  return {
    ...loss,
    goes: copy(loss.goes),
    stays: loss.stays && copy(loss.stays),
    accepted: loss.accepted.map(present),
  };
}

export function notJudged(): AppError {
  return new AppError(
    'not_judged',
    'The plan would delete a file that has not been judged, so nothing was deleted.',
    'Delete files with purge_files or delete_scene, which check the copies.',
  );
}

/** The check for an item, or a refusal if it would delete a file that no judge has been asked about. */
export function checkOrRefusal(
  item: Item,
  check: AppError | DeletionCheck | undefined,
): AppError | DeletionCheck | undefined {
  const judged = check ? (item.losses ?? []).filter(({ action }) => action === 'delete_file') : [];
  const files = stepsOf([item]).flatMap(filesDeletedBy);
  return files.every(({ id }) => judged.some(({ goes }) => goes.file?.id === id)) ? check : notJudged();
}
