import { randomUUID } from 'node:crypto';

/** Stands before a number until the text is whole. No caller's text can hold it. */
const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');
const LARGEST_WHOLE = 2 ** 63;

function marked(_key: string, value: unknown): unknown {
  const size = typeof value === 'number' ? Math.abs(value) : 0;
  if (size === 0 || !Number.isFinite(size) || (size >= 1e-6 && size < LARGEST_WHOLE)) return value;
  return (
    MARK +
    Number(value)
      .toExponential()
      .replace(/^(-?\d)e/, '$1.0e')
  );
}

/** In a custom field Stash takes any number without a point for a 64-bit integer, and so stores 1e-7 as 0. */
export function stringifyForStash(body: unknown): string {
  return JSON.stringify(body, marked).replace(MARKED, '$1');
}
