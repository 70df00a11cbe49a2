import { invalidArgument } from '../common/errors.js';
import { byteSize } from '../common/json.js';

/** A result carries its list twice, as data and as text, and must stay under 40,000 bytes. */
export const PAGE_BYTES = 17_000;

export interface Cursor {
  /** What is being paged: a stored answer, a plan, or a digest of a query. */
  source: string;
  offset: number;
}

export interface Page<Item> {
  items: Item[];
  next_cursor: string | null;
}

export function encodeCursor({ source, offset }: Cursor): string {
  return `${source}.${offset}`;
}

/** With `source` given, a cursor that belongs to another list is refused. */
export function decodeCursor(text: string, source?: string): Cursor {
  const [, found, offset] = /^([\w-]{1,80})\.(\d{1,9})$/.exec(text.trim()) ?? [];
  if (found === undefined || (source !== undefined && found !== source)) {
    throw invalidArgument(
      'That cursor does not belong to this list.',
      'Pass next_cursor exactly as it was given, with the same other arguments, or leave it out to start again.',
    );
  }
  return { source: found, offset: Number(offset) };
}

/** The leading items that fit in `bytes`; always at least one, so that paging moves on. */
export function fitting<Item>(items: readonly Item[], bytes: number = PAGE_BYTES): Item[] {
  let used = 0;
  const end = items.findIndex((item) => {
    used += byteSize(item) + 1;
    return used > bytes;
  });
  return items.slice(0, end === -1 ? items.length : Math.max(end, 1));
}

/** Wraps the items that start at the cursor, dropping those that do not fit. */
export function pageFrom<Item>(items: readonly Item[], at: Cursor, total: number, bytes?: number): Page<Item> {
  const shown = fitting(items, bytes);
  const offset = at.offset + shown.length;
  return { items: shown, next_cursor: shown.length > 0 && offset < total ? encodeCursor({ ...at, offset }) : null };
}

export function pageOf<Item>(all: readonly Item[], at: Cursor, limit: number, bytes?: number): Page<Item> {
  return pageFrom(all.slice(at.offset, at.offset + limit), at, all.length, bytes);
}

export function cursorFor(source: string, text: string | undefined): Cursor {
  return text === undefined ? { source, offset: 0 } : decodeCursor(text, source);
}
