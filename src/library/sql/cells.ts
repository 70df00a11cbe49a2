import type { Json } from '../../common/json.js';
import { utcTime } from '../values.js';
import { unexpectedAnswer } from './select.js';

/** An SQL expression, and how its value becomes the one that GraphQL would give. A value of another form throws. */
export interface Cell {
  sql: string;
  read(value: Json): Json;
}

const MILLION = 1e6;
const DATE = /^\d{4}(-\d\d){0,2}$/;
const UTC_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/;
const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?(Z|[+-]\d\d:\d\d)?$/;

export function textOf(value: Json | undefined): string {
  if (typeof value !== 'string') throw unexpectedAnswer();
  return value;
}

export function numberOf(value: Json | undefined): number {
  if (typeof value !== 'number') throw unexpectedAnswer();
  return value;
}

function nullable(sql: string, read: (value: Json) => Json): Cell {
  return { sql, read: (value) => (value === null ? null : read(value)) };
}

/** As stored, blank or not. */
export const exactText = (sql: string): Cell => nullable(sql, textOf);
export const text = (sql: string): Cell => nullable(sql, (value) => textOf(value) || null);
export const integer = (sql: string): Cell => nullable(sql, numberOf);
export const id = (sql: string): Cell => nullable(sql, (value) => String(numberOf(value)));
export const flag = (sql: string): Cell => ({ sql, read: (value) => numberOf(value ?? 0) > 0 });

/** SQLite's JSON keeps only 15 digits. So a number travels in millionths where that loses nothing, and else as text. */
export function float(sql: string): Cell {
  const millionths = `round(${sql} * 1e6)`;
  const isExact = `abs(${sql}) < 1e9 AND ${millionths} / 1e6 = ${sql}`;
  return nullable(
    `CASE WHEN ${isExact} THEN CAST(${millionths} AS INTEGER) WHEN ${sql} IS NOT NULL THEN printf('%!.20e', ${sql}) END`,
    (value) => {
      if (typeof value === 'number') return value / MILLION;
      // Stash gives 0 for an infinite length or frame rate.
      return /Inf$/.test(textOf(value)) ? 0 : Number(value);
    },
  );
}

/** A custom field's value, which is a text or a number. */
export function textOrNumber(sql: string): Cell {
  // Each travels as text, for the sake of a fraction's digits, after the first letter of its type.
  return nullable(
    `substr(typeof(${sql}), 1, 1) || iif(typeof(${sql}) = 'real', printf('%!.20e', ${sql}), ${sql})`,
    (value) => {
      const [type, rest] = [textOf(value).charAt(0), textOf(value).slice(1)];
      if (type === 'b') throw unexpectedAnswer();
      return type === 't' ? rest : Number(rest);
    },
  );
}

/** A year or a month is stored as its first day, with a precision beside it. */
export function date(column: string): Cell {
  return nullable(`substr(${column}, 1, CASE ${column}_precision WHEN 2 THEN 4 WHEN 1 THEN 7 ELSE 10 END)`, (value) => {
    if (!DATE.test(textOf(value))) throw unexpectedAnswer();
    return value;
  });
}

/** As Stash writes a time in GraphQL. Old libraries hold some with a space for the T, or with no zone, which is UTC. */
function timeText(value: Json): string {
  if (UTC_TIME.test(textOf(value))) return textOf(value);
  const [, day, clock, fraction = '', zone = 'Z'] = TIME.exec(textOf(value)) ?? [];
  if (!day) throw unexpectedAnswer();
  return `${day}T${clock}${fraction.replace(/\.?0*$/, '')}${zone.replace(/^[+-]00:00$/, 'Z')}`;
}

export const zonedTime = (sql: string): Cell => nullable(sql, timeText);

export const time = (sql: string): Cell =>
  nullable(sql, (value) => (UTC_TIME.test(textOf(value)) ? value : utcTime(timeText(value))));
