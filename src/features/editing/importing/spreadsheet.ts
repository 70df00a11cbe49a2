import { isObject, type Json } from '../../../common/json.js';
import { subtract } from '../../../common/lists.js';
import { stripInvisible } from '../../../common/text.js';
import { decodeFile } from '../../../common/text-file.js';
import { monthNamed } from '../../../library/dates.js';

// What a spreadsheet does to a cell that nobody touched.

const LONGEST_IN_EXCEL = 32_767;
const CODE_PAGES = ['cp1250', 'cp1251', 'cp1252', 'cp1253', 'cp1254', 'cp932', 'cp949', 'gbk', 'big5'];
const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;
const SCIENTIFIC = /^\d(?:[.,](\d+))?E\+\d\d+$/;
/** "4-Mar", "04. Mrz" or "Mar-21". */
const SHORT_DATE = /^(\d\d?(-|\. ?)(?<a>\p{L}{3,5})\.?|(?<b>\p{L}{3,5})\.?[- ]\d\d)$/u;
/** What it shows where a formula has failed, as it does for a title that starts with a minus. */
const ERROR = /^#(N\/A|NV|(REF|VALUE|NUM|NULL|DIV\/0|WERT|BEZUG|ERROR)!|NAME\?|#{4,})$/;
const TRUTH = /^(true|wahr|vrai|waar|verdadero|vero|истина|false|falsch|faux|onwaar|falso|ложь)$/i;

/** Without the apostrophe that keeps a spreadsheet from running it, and with plain line breaks. */
export function unescaped(cell: string): string {
  return cell.replace(/^'(?=[-=+@＝＋－＠])/, '').replace(/\r\n?/g, '\n');
}

/** 007 comes back as 7, 1.50 as 1,5, and a long code as 1.23457E+16 or with zeros for its last digits. */
function isSameNumber(cell: string, stored: string): boolean {
  if (!NUMBER.test(cell) || !NUMBER.test(stored)) return false;
  const [shown, own] = [Number(cell.replace(',', '.')), Number(stored.replace(',', '.'))];
  const scientific = SCIENTIFIC.exec(cell);
  if (scientific) return shown === Number(own.toPrecision(Math.min((scientific[1]?.length ?? 0) + 1, 21)));
  if (/^\d{16,}$/.test(stored)) return cell === stored.slice(0, 15).padEnd(stored.length, '0');
  // Nobody's spreadsheet adds a leading zero.
  return shown === own && !/^0\d/.test(cell);
}

/** The numbers of a date, with a year as two digits. A month that is named in a language that we lack is -1. */
function partsOfDate(text: string): number[] | undefined {
  const parts = text.toLowerCase().match(/\d+|\p{L}+/gu) ?? [];
  const isDate = /^[\p{L}\d]+([-/. ,]{1,2}[\p{L}\d]+){1,2}\.?$|^\p{L}+\d+$/u.test(text);
  if (!isDate || parts.filter((part) => /\D/.test(part)).length > 1) return undefined;
  const numbers = parts.map((part) => (/\D/.test(part) ? monthNamed(part) || -1 : Number(part)));
  return numbers.every((number) => number < 100 || (number >= 1900 && number < 2100))
    ? numbers.map((number) => number % 100)
    : undefined;
}

/** 2021-03-04 comes back as 3/4/21 or 04.03.2021, and 2021-03 as Mar-21 or as the first of that month. */
function isSameDate(cell: string, stored: string): boolean {
  const [, year, month, day] = /^(\d{4})-(\d\d)(?:-(\d\d))?$/.exec(stored)?.map(Number) ?? [];
  const shown = partsOfDate(cell);
  if (!year || !month || !shown || /^\d{4}/.test(cell) || shown.pop() !== year % 100) return false;
  const name = /\p{L}+/u.exec(cell.toLowerCase())?.[0];
  if (name && ![0, month].includes(monthNamed(name))) return false;
  const wanted =
    day || shown.length > 1 ? [name && !monthNamed(name) ? -1 : month, day || 1] : [monthNamed(name ?? '') || -1];
  const mayBeForeign = !name || monthNamed(name) > 0 || !day;
  return mayBeForeign && shown.length === wanted.length && subtract(shown, wanted).length === 0;
}

/** A code such as 3-4 comes back as 4-Mar, or as a day of the year in which the file was opened. */
function isCodeAsDate(cell: string, stored: string): boolean {
  const [shown, own] = [partsOfDate(cell), partsOfDate(stored)];
  if (!shown || !own || own.includes(-1) || /^\d{4}-/.test(stored)) return false;
  const [lost, added] = [subtract(own, shown), subtract(shown, own)];
  if (SHORT_DATE.test(cell) && !SHORT_DATE.test(stored))
    return shown.length === own.length && (lost.length === 0 || (added.join() === '-1' && Number(lost[0]) <= 12));
  const isWhole = /^\d\d?([./])\d\d?\1\d{4}$/.test(cell) && !/\d{4}/.test(stored);
  return isWhole && lost.length === 0;
}

/** 1:30 comes back as 01:30 or 1:30:00. */
function isSameTime(cell: string, stored: string): boolean {
  const plain = (time: string): string => time.replace(/^0(?=\d)/, '').replace(/^(\d+:\d\d):00$/, '$1');
  return /^\d\d?:\d\d(:\d\d)?$/.test(stored) && plain(cell) === plain(stored);
}

/** A code page has "?" for a letter that it lacks. */
function hasLostLetters(cell: string, stored: string): boolean {
  const isKeptOrLost = (unit: string, at: number): boolean =>
    unit === stored[at] || (/[?\ufffd]/.test(unit) && stored.charAt(at) > '\x7f');
  return cell.length === stored.length && cell.split('').every(isKeptOrLost);
}

/** Whether an edited cell has one of the stored words with "?" for its letters beyond ASCII. */
export function hasDamagedWord(cell: string, stored: string): boolean {
  if (!cell.includes('?')) return false;
  const wordsOf = (text: string): string[] => text.normalize('NFC').split(/[^\w?\P{ASCII}]+/u);
  const [shown, own] = [new Set(wordsOf(cell)), new Set(wordsOf(stored))];
  const masked = (word: string): string => word.replace(/[\x80-\uffff]/g, '?');
  const added = new Set([...shown].filter((word) => word.includes('?') && !own.has(word)).map(masked));
  return [...own].some((word) => !shown.has(word) && added.has(masked(word)));
}

/** Whether a cell has the stored text's first letters beyond ASCII as a spreadsheet shows them in a code page: é as Ã©. */
export function isGarbled(cell: string, stored: string): boolean {
  const letters = /\P{ASCII}{1,3}/u.exec(stored)?.[0];
  if (!letters) return false;
  // Programs differ in what they show for a byte that the code page lacks.
  const plain = (text: string): string => text.replace(/[\x80-\x9f\ufffd]/g, '?').trim();
  const shown = CODE_PAGES.map((page) => plain(decodeFile(Buffer.from(letters), page).text));
  return shown.some((text) => /\P{ASCII}/u.test(text) && plain(cell).includes(text) && !stored.includes(text));
}

/** Whether a cell is the stored text, as an export and then a spreadsheet may have changed it. */
export function isUntouched(given: string, stored: string, mayBeDate: boolean): boolean {
  if (given === stored.trim()) return true;
  const plain = (text: string): string => stripInvisible(unescaped(text)).trim().normalize('NFC');
  const [cell, own] = [plain(given), plain(stripInvisible(stored).trim())];
  if (cell === own || hasLostLetters(cell, own)) return true;
  if (own.length > LONGEST_IN_EXCEL)
    return cell.length > LONGEST_IN_EXCEL - 100 && cell.length <= LONGEST_IN_EXCEL && own.startsWith(cell);
  if (Math.max(cell.length, own.length) > 40) return false;
  const isSameTruth =
    /^(true|false)$/i.test(own) &&
    TRUTH.test(cell) &&
    cell === cell.toUpperCase() &&
    /^t/i.test(own) !== /^(F|ON|Л)/.test(cell);
  return (
    isSameTruth ||
    isSameNumber(cell, own) ||
    isSameTime(cell, own) ||
    (mayBeDate && isSameDate(cell, own)) ||
    isCodeAsDate(cell, own)
  );
}

/** The code of the damage, if a new value is a spreadsheet's work and not the person's. `isText` is for a field of text. */
export function damageIn(value: Json, isText: boolean): string | undefined {
  const texts = [value].flat().map((entry) => String(isObject(entry) ? entry.name : entry));
  if (texts.some((text) => ERROR.test(text))) return 'spreadsheet_error';
  const isConverted = (text: string): boolean => {
    const { a, b } = (/^\S+-\S+$/.test(text.slice(0, 12)) && SHORT_DATE.exec(text)?.groups) || {};
    return (
      SCIENTIFIC.test(text) ||
      (/^\p{Lu}\p{Ll}\p{Ll}$/u.test(a ?? b ?? '') && monthNamed(String(a ?? b).toLowerCase()) > 0)
    );
  };
  return isText && texts.some(isConverted) ? 'spreadsheet_value' : undefined;
}
