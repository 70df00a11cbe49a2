import { AppError, invalidArgument } from '../common/errors.js';
import { nearest } from '../common/nearest.js';
import { clip } from '../common/text.js';

/** What a caller gave, short enough to repeat in an error. */
export function quoted(given: unknown): string {
  return typeof given === 'string' ? JSON.stringify(clip(given, 80)) : clip(JSON.stringify(given) ?? 'nothing', 80);
}

/** `what` is such as "scene field". */
export function unknownWord(what: string, given: string, known: readonly string[]): AppError {
  return invalidArgument(
    `There is no ${what} ${quoted(given)}. Nearest: ${nearest(given, known).join(', ')}.`,
    `Use one of: ${known.join(', ')}.`,
  );
}

export function hiddenField(name: string): AppError {
  return new AppError(
    'hidden_field',
    `The owner has hidden ${name}, so nothing can be filtered, sorted or grouped by it.`,
    'Use other fields. Only the owner can change privacy.hide_fields.',
  );
}

export function unknownIds(
  type: string,
  ids: readonly string[],
  next = 'Look it up with search_library: a merge or an undo may have replaced it.',
): AppError {
  return new AppError('not_found', `Stash has no ${type} with id ${ids.slice(0, 20).join(', ')}.`, next);
}
