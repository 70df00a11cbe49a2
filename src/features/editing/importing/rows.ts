import { AppError } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { formatCount } from '../../../common/text.js';

export const MOST_ROWS = 100_000;

/** One row of a file, whatever its format. */
export interface Row {
  /** As a spreadsheet numbers it; in JSON Lines its line; in JSON and NFO its position. */
  number: number;
  /** By the column's name as the file writes it. */
  cells: JsonObject;
  hasExtraCells?: boolean;
}

export function requireFewRows(count: number): void {
  if (count <= MOST_ROWS) return;
  throw new AppError('too_large', `An import takes ${formatCount(MOST_ROWS)} rows at most.`, 'Split the file.');
}
