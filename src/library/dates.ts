import { invalidArgument } from '../common/errors.js';
import { quoted } from './mistakes.js';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,.]* /;
const CLOCK = /(?:t|,? )(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(?:([ap])m ?)?(?:z|utc|([+-])(\d\d):?(\d\d)?)?$/;

/** The first and last millisecond of a year, a month, a day or a second. */
export type Period = [first: number, last: number];

type Parts = [year: number, month?: number, day?: number];

/** From 1 to 12, or 0 for a word that is no month. */
export function monthNamed(word: string): number {
  return word.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(word)) + 1;
}

function partsOf(name: string, text: string): Parts | undefined {
  const words = text
    .replace(WEEKDAY, '')
    .replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3')
    .replace(/(?<=\d)(st|nd|rd|th)\b( of\b)?/, '')
    .split(/[\s,./-]+/);
  const yearAt = words.findIndex((word) => /^\d{4}$/.test(word));
  const year = Number(words[yearAt]);
  const rest = words.filter((_, index) => index !== yearAt);
  const numbers = rest.filter((word) => /^\d\d?$/.test(word)).map(Number);
  const months = rest.map(monthNamed).filter(Boolean);
  if (yearAt < 0 || rest.length > 2 || months.length > 1 || numbers.length + months.length < rest.length) return;
  const [first, second] = [...months, ...numbers];
  if (first === undefined || second === undefined || months.length > 0 || yearAt === 0) return [year, first, second];
  if (first > 12 || second > 12 || first === second) return [year, Math.min(first, second), Math.max(first, second)];
  throw invalidArgument(
    `${name}: ${quoted(text)} is ambiguous: it may be ${written([year, first, second])} or ${written([year, second, first])}.`,
    'Write the date as YYYY-MM-DD.',
  );
}

function written(parts: Parts): string {
  return parts
    .flatMap((part, index) => (part === undefined ? [] : String(part).padStart(index ? 2 : 4, '0')))
    .join('-');
}

function periodOf([year, month, day]: Parts): Period {
  const next = Date.UTC(month ? year : year + 1, day ? (month ?? 1) - 1 : (month ?? 0), (day ?? 0) + 1);
  return [Date.UTC(year, (month ?? 1) - 1, day ?? 1), next - 1];
}

/** As YYYY-MM-DD, if the calendar has that day. */
export function existingDate(year: number, month: number, day: number): string | undefined {
  const exists = month >= 1 && month <= 12 && new Date(Date.UTC(year, month - 1, day)).getUTCDate() === day;
  return exists ? written([year, month, day]) : undefined;
}

/** The day, and the milliseconds from its start in UTC to the time that follows it, if one does. */
function parse(name: string, given: unknown): { parts: Parts; clock?: number } {
  const text = /^(string|number)$/.test(typeof given) ? String(given).trim().toLowerCase().slice(0, 80) : '';
  const [clock = '', dial = 0, minutes = 0, seconds = 0, half, sign, zoneHours = 0, zoneMinutes = 0] =
    CLOCK.exec(text) ?? [];
  const hours = half && Number(dial) <= 12 ? (Number(dial) % 12) + (half === 'p' ? 12 : 0) : dial;
  const parts = partsOf(name, text.slice(0, text.length - clock.length));
  const exists = parts && new Date(periodOf(parts)[0]).toISOString().startsWith(written(parts));
  if (!exists || (clock && !parts[2]) || Number(hours) > 23 || Number(minutes) > 59 || Number(seconds) > 59) {
    throw invalidArgument(`${name}: ${quoted(given)} is not a date.`, 'Write it as YYYY-MM-DD, YYYY-MM or YYYY.');
  }
  const zone = (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === '-' ? -1 : 1);
  const time = ((Number(hours) * 60 + Number(minutes) - zone) * 60 + Number(seconds)) * 1000;
  return { parts, clock: clock ? time : undefined };
}

/** As Stash writes it: YYYY-MM-DD, YYYY-MM or YYYY. A time of day is dropped. */
export function readDate(name: string, given: unknown): string {
  return written(parse(name, given).parts);
}

/** A date or a time, in UTC unless it names its zone. */
export function readPeriod(name: string, given: unknown): Period {
  const { parts, clock } = parse(name, given);
  const [first, last] = periodOf(parts);
  return clock === undefined ? [first, last] : [first + clock, first + clock + 999];
}
