import { CsvError, type Options, parse } from 'csv-parse/sync';
import { type AppError, invalidArgument } from '../../../common/errors.js';
import { quoted } from '../../../library/mistakes.js';
import { MOST_COLUMNS, MOST_ROWS, requireFewColumns, requireFewRows } from './limits.js';
import type { Row, Sheet } from './rows.js';

const DELIMITERS = [',', ';', '\t', '|'];
/** The header is looked for in this many rows. */
const TOP_ROWS = 30;
const TOP_CHARACTERS = 100_000;
/** The last column that Excel has. Sheets are often saved with empty cells up to it. */
const MOST_CELLS = 16_384;
/** Rows of empty cells count here, since the parser is slow on each that has another width than the first. */
const MOST_RECORDS = 2 * MOST_ROWS + TOP_ROWS;
const LINE_BREAK = /\r\n?|\n/;
const LENIENT: Options = {
  record_delimiter: ['\r\n', '\n', '\r'],
  relax_column_count: true,
  relax_quotes: true,
  ltrim: true,
  skip_empty_lines: true,
  ignore_last_delimiters: MOST_CELLS + 1,
};

/** The field that a header names, if any. */
type NameOf = (header: string) => string | undefined;

type RawRecord = { record: string[]; raw: string };

interface Layout {
  delimiter: string;
  /** Counts from 0. */
  headerAt: number;
  score: number;
}

/** The delimiter and the row that together give the most columns that we know. */
function layoutOf(text: string, delimiters: readonly string[], nameOf: NameOf): Layout {
  const layouts = delimiters.flatMap((delimiter) => {
    const options = { ...LENIENT, delimiter, to: TOP_ROWS, skip_records_with_error: true };
    return parse(text.slice(0, TOP_CHARACTERS), options).map((cells, headerAt) => {
      const filled = [...new Set(cells)].filter((cell) => cell.trim() !== '').slice(0, MOST_COLUMNS);
      // Where no name is known, the first row that has several is the one to complain about.
      return { delimiter, headerAt, score: filled.filter(nameOf).length + Math.min(filled.length, 2) / 10 };
    });
  });
  return layouts.reduce((best, each) => (each.score > best.score ? each : best), {
    delimiter: ',',
    headerAt: 0,
    score: 0,
  });
}

function requireUsable(names: readonly string[]): void {
  requireFewColumns(names.length);
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice) throw invalidArgument(`The column ${quoted(twice)} is there twice.`, 'Keep one of them.');
}

export function openQuote(row: number): AppError {
  return invalidArgument(
    `Row ${row} is not CSV: a quotation mark is not closed, or the file is cut off.`,
    'Mend that row. Inside a quoted value, a quotation mark is written twice.',
  );
}

/** Whether every further line of a cell starts as the rows of this file do: with an id. */
function holdsRows(cell: string, delimiter: string): boolean {
  const [, ...lines] = cell.split(LINE_BREAK).filter(Boolean);
  return lines.length > 0 && lines.every((line) => line.replace(/^\d+(?=\D\S)/, '#').startsWith(`#${delimiter}`));
}

export function readCsv(given: string, nameOf: NameOf): Pick<Sheet, 'headers' | 'rows'> {
  // Excel's own way to name the delimiter. It does not count as a row.
  const [hint = '', named] = /^"?sep=([^"])"?[,;\t]*(?:\r\n?|\n)/i.exec(given) ?? [];
  // Spreadsheets save empty rows at the end, up to a million of them.
  let end = given.length;
  while (end > hint.length && ',;\t\r\n'.includes(given.charAt(end - 1))) end--;
  const lastLine = /^[^\r\n]*/.exec(given.slice(end))?.[0] ?? '';
  const text = given.slice(hint.length, end + lastLine.length);
  const { delimiter, headerAt } = layoutOf(text, named ? [named] : DELIMITERS, nameOf);
  const rows: Row[] = [];
  let [header, records, width, startsWithId]: [string[], number, number, boolean] = [[], 0, 0, false];
  const take = ({ record, raw }: RawRecord, emptyLines: number): null => {
    const number = ++records + emptyLines;
    const cells = record.map((cell) => cell.trim());
    // The parser closes an open quote at the next one that it meets, even in the middle of a later row.
    const broken = cells.filter((cell) => LINE_BREAK.test(cell));
    if (broken.some((cell) => cell.includes('"') && !raw.includes(cell.replaceAll('"', '""')))) throw openQuote(number);
    if (records === headerAt + 1) {
      requireUsable(cells.filter(Boolean));
      [header, width, startsWithId] = [cells, cells.findLastIndex(Boolean) + 1, nameOf(cells[0] ?? '') === 'id'];
    }
    if (records > MOST_RECORDS) requireFewRows(MOST_ROWS + 1);
    const isHeader = cells.every((cell, index) => cell === header[index]);
    if (records <= headerAt || isHeader || cells.every((cell) => cell === '')) return null;
    const filled = cells.flatMap((cell, index): [string, string][] =>
      cell && header[index] ? [[header[index], cell]] : [],
    );
    const row: Row = { number, cells: Object.fromEntries(filled) };
    if (cells.findLastIndex(Boolean) >= width) row.fault = { code: 'extra_cells' };
    if (startsWithId && broken.length > 0) row.runsOn = filled.find(([, cell]) => holdsRows(cell, delimiter))?.[0];
    requireFewRows(rows.push(row));
    return null;
  };
  try {
    // With `raw`, a record comes as an object, which the parser's types do not say.
    const onRecord = (each: unknown, info: { empty_lines: number }): null => take(each as RawRecord, info.empty_lines);
    parse(text, { ...LENIENT, delimiter, raw: true, on_record: onRecord });
  } catch (error) {
    // The parser's own message quotes the file.
    throw error instanceof CsvError ? openQuote(records + 1 + Number(error.empty_lines)) : error;
  }
  const headers = header.filter(Boolean);
  if (rows.length > 0 || headers.every(nameOf)) return { headers, rows };
  throw invalidArgument(
    'The text has no rows: its only line is read as a header, and that names no columns that Stash has.',
    'Put a header such as "name" or "id,title" on the first line, and one entity on each line below it.',
  );
}
