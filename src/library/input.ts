import { invalidArgument } from '../common/errors.js';
import type { Json } from '../common/json.js';
import { readDate, readPeriod } from './dates.js';
import type { Field, FieldKind } from './entities.js';
import { quoted, unknownWord } from './mistakes.js';
import { utcTime } from './values.js';

const LONGEST_TEXT = 20_000;
const LONGEST_LIST = 1000;
/** GraphQL's Int has 32 bits. */
export const LARGEST_INT = 2 ** 31 - 1;

/** Fields, and filter keys, that may be given as a player shows them: 12:30 or 1:02:30. */
const IN_SECONDS = /(^|_)(seconds|duration|resume_time)(__|$)/;
const CLOCK = /^\s*(?:(\d{1,3}):(?=[0-5]\d:))?(\d{1,3}):([0-5]\d(?:\.\d+)?)\s*$/;

/** A list or an object that a model sent as JSON text. Anything else stays as it is. */
export function unwrapJson(given: unknown): unknown {
  if (typeof given !== 'string' || !/^\s*[[{]/.test(given)) return given;
  try {
    return JSON.parse(given);
  } catch {
    return given;
  }
}

/** A list, a list as JSON text, or one entry by itself. */
export function readList(name: string, given: unknown): unknown[] {
  const value = unwrapJson(given);
  const list = Array.isArray(value) ? value : [value];
  if (list.length <= LONGEST_LIST) return list;
  throw invalidArgument(`${name} has ${list.length} entries; the limit is ${LONGEST_LIST}.`, 'Split it over calls.');
}

/** Not trimmed, since a space may be what a filter looks for. */
export function readText(name: string, given: unknown, longest: number = LONGEST_TEXT): string {
  if (typeof given !== 'string' && typeof given !== 'number') {
    throw invalidArgument(`${name} takes text, not ${quoted(given)}.`, 'Give one string.');
  }
  const text = String(given);
  if (text.length > longest) {
    throw invalidArgument(`${name} has ${text.length} characters; the limit is ${longest}.`, 'Shorten it.');
  }
  if (/[\0\p{Cs}]/u.test(text)) {
    throw invalidArgument(`${name} holds a NUL or half a character, which Stash cannot store.`, 'Take it out.');
  }
  return text;
}

export function readNumber(name: string, given: unknown): number {
  const clock = typeof given === 'string' && IN_SECONDS.test(name) && CLOCK.exec(given);
  if (clock) return Number(clock[1] ?? 0) * 3600 + Number(clock[2]) * 60 + Number(clock[3]);
  const isNumeral = typeof given === 'string' && /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i.test(given);
  const number = isNumeral ? Number(given) : given;
  if (typeof number === 'number' && Number.isFinite(number)) return number;
  throw invalidArgument(`${name} takes a number, not ${quoted(given)}.`, 'Write it in digits, as 80 or 12.5.');
}

export function readBoolean(name: string, given: unknown): boolean {
  const word = typeof given === 'object' ? '' : String(given).trim().toLowerCase();
  if (/^(true|yes|1|false|no|0)$/.test(word)) return /^[ty1]/.test(word);
  throw invalidArgument(`${name} takes true or false, not ${quoted(given)}.`, 'Give true or false.');
}

export function readOption(name: string, given: unknown, options: readonly string[]): string {
  const form = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  const text = readText(name, given);
  const option = options.find((each) => form(each) === form(text));
  if (option === undefined) throw unknownWord(name, text, options);
  return option;
}

function readInteger(name: string, given: unknown): number {
  const number = readNumber(name, given);
  const [least, most] = name === 'rating100' ? [1, 100] : [-LARGEST_INT, LARGEST_INT];
  if (Number.isInteger(number) && number >= least && number <= most) return number;
  throw invalidArgument(
    `${name} takes a whole number from ${least} to ${most}, not ${number}.`,
    'Give one in that range, or null to clear it.',
  );
}

const READERS: Partial<Record<FieldKind, (name: string, given: unknown, options: readonly string[]) => Json>> = {
  text: (name, given) => readText(name, given).trim(),
  int: readInteger,
  float: readNumber,
  bool: readBoolean,
  date: readDate,
  time: (name, given) => utcTime(new Date(readPeriod(name, given)[0]).toISOString()),
  enum: readOption,
};

/** One value to store in a field of a plain kind, in normal form. Null and blank text clear all but a true-or-false. */
export function readInput(name: string, { kind, options = [] }: Pick<Field, 'kind' | 'options'>, given: unknown): Json {
  const read = READERS[kind];
  if (!read) throw new TypeError(`${kind} is not a plain kind`);
  const isNothing = given === null || (typeof given === 'string' && given.trim() === '');
  return isNothing && kind !== 'bool' ? null : read(name, given, options);
}
