import { AppError } from '../common/errors.js';

/** Neither text may repeat a value: people paste keys into the wrong place. */
export function badSetting(message: string, next: string): AppError {
  return new AppError('bad_configuration', message, next);
}
