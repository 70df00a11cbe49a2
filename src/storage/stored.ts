import { sha256 } from '../common/digest.js';
import { AppError } from '../common/errors.js';
import { isObject } from '../common/json.js';

// Every line and document that we store is a JSON object whose last key is a checksum of the text before it.
// An undo that trusted a damaged value would write it into the library.
const SUM_DIGITS = 8;
const ENDING_LENGTH = ',"sum":""}'.length + SUM_DIGITS;

function withChecksum(opening: string): string {
  return `${opening},"sum":"${sha256(opening, SUM_DIGITS)}"}`;
}

export function storedText(value: object): string {
  return withChecksum(JSON.stringify(value).slice(0, -1));
}

export function damaged(path: string): AppError {
  return new AppError(
    'state_damaged',
    `${path} is damaged, and was left as it is.`,
    'Restore it from a backup, or move it out of the state folder to go on without it.',
  );
}

function requireFormat(path: string, stored: Record<string, unknown>, format: number): void {
  if (typeof stored.format !== 'number') throw damaged(path);
  if (stored.format > format) {
    throw new AppError(
      'state_too_new',
      `${path} was written by a newer stashapp-mcp (format ${stored.format}; this one reads ${format}), and was left as it is.`,
      'Upgrade stashapp-mcp.',
    );
  }
}

function parseObject(path: string, text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    if (isObject(value)) return value;
  } catch {
    // The parser's message would quote library text.
  }
  throw damaged(path);
}

/** With `format`, the text must name that version or an older one. */
export function parseStored<Body = Record<string, unknown>>(path: string, given: string, format?: number): Body {
  // A copy made on Windows may have gained a byte-order mark or carriage returns.
  const text = given.trim();
  const { sum: _sum, ...stored } = parseObject(path, text);
  if (format !== undefined) requireFormat(path, stored, format);
  if (withChecksum(text.slice(0, -ENDING_LENGTH)) !== text) throw damaged(path);
  // The checksum shows that we wrote it, and the caller knows what it writes there.
  return stored as Body;
}
