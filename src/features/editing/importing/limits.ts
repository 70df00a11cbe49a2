import { AppError } from '../../../common/errors.js';
import { formatBytes, formatCount } from '../../../common/text.js';

// docs/organising.md states these. Each is checked before the work that it bounds.

export const MOST_ROWS = 100_000;
export const MOST_BYTES = 100_000_000;
/** One file of a folder. */
export const MOST_FILE_BYTES = 25_000_000;
export const MOST_COLUMNS = 1000;
/** A cell that is to be written. A picture has a limit of its own. */
export const LONGEST_CELL = 100_000;
/** The XML of one video. */
export const LONGEST_NFO = 1_000_000;
const DEEPEST_JSON = 32;
const LONGEST_JSON_LIST = 250_000;
const MOST_JSON_PARTS = 3_000_000;

export function requireFewRows(count: number): void {
  if (count <= MOST_ROWS) return;
  throw new AppError('too_large', `An import takes ${formatCount(MOST_ROWS)} rows at most.`, 'Split the file.');
}

export function requireSmall(bytes: number, most: number = MOST_BYTES): void {
  if (bytes > most) throw new AppError('too_large', `An import takes ${formatBytes(most)} at most.`, 'Split the file.');
}

export function requireFewColumns(count: number): void {
  if (count <= MOST_COLUMNS) return;
  throw new AppError(
    'too_large',
    `An import takes ${formatCount(MOST_COLUMNS)} columns at most.`,
    'Give one row for each entity, under a header that names its fields.',
  );
}

function tooComplex(limit: string): AppError {
  return new AppError(
    'too_large',
    `JSON may ${limit} at most.`,
    'Check that it is the right file, and that its brackets are closed.',
  );
}

/** Counts brackets and commas outside strings and comments, without building anything. */
export function requireShallowJson(text: string): void {
  /** The entries so far of each list or object that is open. */
  const open: number[] = [];
  let parts = 0;
  /** The character that ends the string or comment that we are in. A line's end ends both. */
  let until = '';
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (until) {
      if (character === '\\' && until === '"') at++;
      else if (character === until || character === '\n' || character === '\r') until = '';
    } else if (character === '"') until = '"';
    else if (character === '/' && text[at + 1] === '/') until = '\n';
    else if (character === ']' || character === '}') open.pop();
    else if (character === '[' || character === '{') {
      if (open.push(1) > DEEPEST_JSON) throw tooComplex(`be nested ${DEEPEST_JSON} deep`);
      if (++parts > MOST_JSON_PARTS) throw tooComplex(`hold ${formatCount(MOST_JSON_PARTS)} lists and objects`);
    } else if (character === ',' && open.length > 0) {
      const entries = (open.pop() ?? 0) + 1;
      if (entries > LONGEST_JSON_LIST) throw tooComplex(`have ${formatCount(LONGEST_JSON_LIST)} entries in a list`);
      open.push(entries);
    }
  }
}
