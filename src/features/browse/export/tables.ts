import { stringify } from 'csv-stringify/sync';
import { isObject, type Json, type JsonObject } from '../../../common/json.js';
import { ENTITIES, ENTITY_TYPES } from '../../../library/entities.js';
import type { Format } from './format.js';

const LABEL_KEYS = new Set(['id', 'name', 'title']);

/** A related entity is its name, and a list is its entries between bars. */
export function cellText(value: Json | undefined): string {
  if (value === null || value === undefined) return '';
  if (Array.isArray(value)) return value.map(cellText).join(' | ');
  if (!isObject(value)) return String(value);
  const { id, name, title } = value;
  if (id === undefined && Object.values(value).some(isObject)) return JSON.stringify(value);
  let [details, filled, last] = ['', 0, ''];
  for (const key in value) {
    const detail = value[key];
    if (detail === null || (id !== undefined && LABEL_KEYS.has(key))) continue;
    last = cellText(detail);
    details += `${filled++ > 0 ? ', ' : ''}${key}: ${last}`;
  }
  if (id === undefined) return details;
  const label = name ?? title;
  if (label === undefined && filled === 1) return last;
  return `${cellText(label ?? `#${id}`)}${details && ` (${details})`}`;
}

/** Numbers stay numbers. Text is trimmed, since a spreadsheet may skip spaces before a formula. */
function csvLines(lines: (Json | undefined)[][]): string {
  const cells = lines.map((line) => line.map((value) => (typeof value === 'number' ? value : cellText(value).trim())));
  return stringify(cells, { escape_formulas: true, record_delimiter: 'windows', quoted_match: /[;\t\n]/ });
}

const isPlainText = (part: Json): boolean => typeof part === 'string' && /^\p{L}[\p{L}\d .'-]*$/u.test(part);

/** A column's cells are JSON where the usual text would not read back as it is: `take: 3` may be a number or a text. */
function exactCells(name: string): (row: JsonObject) => Json | undefined {
  const kinds = ENTITY_TYPES.map((type) => ENTITIES[type].fields[name]?.kind);
  const isFree = kinds.some((kind) => kind === 'map' || kind === 'list' || kind === 'json');
  return ({ [name]: value }) => {
    if (!isFree || typeof value !== 'object' || value === null) return value;
    const parts = Array.isArray(value) ? value : Object.entries(value).flat();
    return !kinds.includes('json') && parts.every(isPlainText) ? value : JSON.stringify(value);
  };
}

function markdownLine(cells: (Json | undefined)[]): string {
  const escaped = cells.map((value) =>
    cellText(value)
      .replace(/[\\`*[\]<>|&~$]|(?<![a-z\d])_|_(?![a-z\d])/gi, '\\$&')
      .replaceAll('\n', '<br>'),
  );
  return `| ${escaped.join(' | ')} |\n`;
}

export const TABLE_FORMATS: Record<'json' | 'jsonl' | 'csv' | 'markdown', Format> = {
  json: {
    extension: 'json',
    exact: true,
    head: () => '[\n',
    rows: (rows) => rows.map((row) => JSON.stringify(row)).join(',\n'),
    separator: ',\n',
    tail: () => '\n]\n',
  },
  jsonl: { extension: 'jsonl', exact: true, rows: (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('') },
  csv: {
    extension: 'csv',
    // Without it, Excel reads UTF-8 as the system's own code page.
    mark: '\ufeff',
    head: ({ columns }) => csvLines([columns]),
    rows(rows, { columns }): string {
      const cells = columns.map(exactCells);
      return csvLines(rows.map((row) => cells.map((cellOf) => cellOf(row))));
    },
  },
  markdown: {
    extension: 'md',
    isFinal: true,
    head: ({ columns }) => markdownLine(columns) + markdownLine(columns.map(() => '---')),
    rows: (rows, { columns }) => rows.map((row) => markdownLine(columns.map((name) => row[name]))).join(''),
  },
};
