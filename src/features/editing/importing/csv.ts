import { CsvError, type Options, parse } from 'csv-parse/sync';
import { invalidArgument } from '../../../common/errors.js';
import { sum } from '../../../common/lists.js';
import { quoted } from '../../../library/mistakes.js';
import { MOST_ROWS, type Row, requireFewRows } from './rows.js';

const DELIMITERS = [',', ';', '\t', '|'];
/** The header is looked for in this many rows. */
const TOP_ROWS = 30;
const TOP_CHARACTERS = 100_000;
/** The last row that Excel has. Sheets are often saved with empty rows down to it. */
const MOST_LINES = 1_048_576;
const LENIENT: Options = {
  record_delimiter: ['\r\n', '\n', '\r'],
  relax_column_count: true,
  relax_quotes: true,
  ltrim: true,
};

interface Layout {
  delimiter: string;
  /** Counts from 0. */
  headerAt: number;
  score: number;
}

/** The delimiter and the row that together give the most columns that we know. */
function layoutOf(text: string, delimiters: readonly string[], weightOf: (column: string) => number): Layout {
  const layouts = delimiters.flatMap((delimiter) => {
    const options = { ...LENIENT, delimiter, to: TOP_ROWS, skip_records_with_error: true };
    return parse(text.slice(0, TOP_CHARACTERS), options).map((cells, headerAt) => {
      const filled = [...new Set(cells)].filter((cell) => cell.trim() !== '');
      // Where no name is known, the first row that has several is the one to complain about.
      return { delimiter, headerAt, score: sum(filled.map(weightOf)) + Math.min(filled.length, 2) / 10 };
    });
  });
  return layouts.reduce((best, each) => (each.score > best.score ? each : best), {
    delimiter: ',',
    headerAt: 0,
    score: 0,
  });
}

function requireDistinct(header: readonly string[]): void {
  const twice = header.find((name, index) => name !== '' && header.indexOf(name) < index);
  if (twice) throw invalidArgument(`The column ${quoted(twice)} is there twice.`, 'Keep one of them.');
}

/** `weightOf` says how much a cell looks like the name of a column: 0 for not at all. */
export function readCsv(given: string, weightOf: (column: string) => number): Row[] {
  // Excel's own way to name the delimiter. It does not count as a row.
  const [hint = '', named] = /^"?sep=(.)"?[,;\t]*(?:\r\n?|\n)/i.exec(given) ?? [];
  const text = given.slice(hint.length);
  const { delimiter, headerAt } = layoutOf(text, named ? [named] : DELIMITERS, weightOf);
  const rows: Row[] = [];
  let [header, number]: [string[], number] = [[], 0];
  const take = (record: string[]): null => {
    const cells = record.map((cell) => cell.trim());
    if (number++ === headerAt) {
      header = cells;
      requireDistinct(header);
    }
    if (number > MOST_LINES) requireFewRows(MOST_ROWS + 1);
    const isHeader = cells.every((cell, index) => cell === header[index]);
    if (number <= headerAt || isHeader || cells.every((cell) => cell === '')) return null;
    const entries = header.flatMap((name, index) => (name === '' ? [] : [[name, cells[index] ?? '']]));
    const hasExtraCells = cells.slice(header.findLastIndex(Boolean) + 1).some(Boolean);
    requireFewRows(rows.push({ number, cells: Object.fromEntries(entries), hasExtraCells }));
    return null;
  };
  try {
    parse(text, { ...LENIENT, delimiter, on_record: take });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message quotes the file.
    throw invalidArgument(
      `Row ${number + 1} is not CSV: a quotation mark is not closed, or the file is cut off.`,
      'Mend that row. Inside a quoted value, a quotation mark is written twice.',
    );
  }
  return rows;
}
