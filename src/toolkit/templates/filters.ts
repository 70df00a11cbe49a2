import { isObject } from '../../common/json.js';
import { clip, formatBytes, formatCount, formatDuration, stripInvisible } from '../../common/text.js';

const LONGEST_QUOTE = 300;
const LONGEST_LIST = 12;

/** Library text, on one line and in quotes, so that it cannot pass for our own words. */
function quote(text: unknown, length: number = LONGEST_QUOTE): string {
  return JSON.stringify(clip(stripInvisible(String(text)), length));
}

/** "a, b and c". */
function andList(parts: unknown[]): string {
  return parts.length > 1 ? `${parts.slice(0, -1).join(', ')} and ${parts.at(-1)}` : parts.join('');
}

/** Any value, briefly. */
function show(value: unknown): string {
  if (value === null || (Array.isArray(value) && value.length === 0)) return 'none';
  if (typeof value === 'string') return quote(value);
  if (Array.isArray(value)) {
    const more = value.length > LONGEST_LIST ? `, and ${value.length - LONGEST_LIST} more` : '';
    return `[${value.slice(0, LONGEST_LIST).map(show).join(', ')}${more}]`;
  }
  if (!isObject(value)) return String(value);
  const { id, name, title, ...rest } = value;
  const label = name ?? title;
  const others = Object.entries(id === undefined ? value : rest).filter(
    ([, each]) => each !== null && each !== undefined,
  );
  const details = others.map(([key, each]) => `${/^\w+$/.test(key) ? key : quote(key)}: ${show(each)}`).join(', ');
  if (id === undefined) return `{${details}}`;
  return [label ? show(label) : '', String(id).startsWith('new-') ? '(new)' : `#${id}`, details && `(${details})`]
    .filter(Boolean)
    .join(' ');
}

/** A hidden number arrives as text, and stays text. */
function ofNumber(format: (value: number) => string): (value: unknown) => string {
  return (value) => (typeof value === 'number' ? format(value) : String(value));
}

type Filter = (value: never, ...options: never[]) => string;

const FILTERS: Record<string, Filter> = {
  quote,
  show,
  and_list: andList,
  bytes: ofNumber(formatBytes),
  duration: ofNumber(formatDuration),
  count: (amount: number, noun: string, plural: string = `${noun}s`) =>
    `${ofNumber(formatCount)(amount)} ${amount === 1 ? noun : plural}`,
};

/** The filters that templates may use. None lets a missing variable through as the word "undefined". */
export function templateFilters(): [string, (value: unknown, ...options: unknown[]) => string][] {
  return Object.entries(FILTERS).map(([name, filter]) => [
    name,
    (value, ...options): string => {
      if (value === undefined) throw new TypeError(`the value given to ${name} is missing`);
      return Reflect.apply(filter, undefined, [value, ...options]);
    },
  ]);
}
