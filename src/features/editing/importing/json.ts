import { type ParseError, parse } from 'jsonc-parser';
import { invalidArgument } from '../../../common/errors.js';
import { isObject, type Json } from '../../../common/json.js';
import { type Row, requireFewRows } from './rows.js';

const NEW_LINE = /\r\n?|\n/;

const LEADING_COMMENTS = /^\s*(?:(?:#|\/\/).*\s*){1,100}/;

function strictly(text: string): Json | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Comments and trailing commas are allowed, as people leave them. */
function parseJson(text: string, firstLine = 1): Json {
  const errors: ParseError[] = [];
  let value = strictly(text);
  try {
    value ??= parse(text, errors, { allowTrailingComma: true });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  if (value !== undefined && errors.length === 0) return value;
  const line = firstLine - 1 + text.slice(0, errors[0]?.offset ?? 0).split(NEW_LINE).length;
  throw invalidArgument(
    `Line ${line} is not JSON, or the file is cut off there.`,
    'Look for a missing comma or bracket. Keys and text go in straight double quotes.',
  );
}

function rowOf(value: Json, number: number): Row {
  if (isObject(value)) return { number, cells: value };
  throw invalidArgument(`Row ${number} is not an object.`, 'Write each row as {"id": "12", "title": "Harbour"}.');
}

function readLines(text: string): Row[] {
  const lines = text.split(NEW_LINE).map((line, index) => ({ line: line.trim(), number: index + 1 }));
  const filled = lines.filter(({ line }) => line !== '' && !/^(#|\/\/)/.test(line));
  requireFewRows(filled.length);
  return filled.map(({ line, number }) => rowOf(parseJson(line.replace(/,$/, ''), number), number));
}

/** A list of objects, one object, or one on each line. The two formats are told apart by content, since people mix them up. */
export function readJson(text: string): Row[] {
  const [first = '', second] = text
    .replace(LEADING_COMMENTS, '')
    .trim()
    .split(/[\r\n]+/, 2);
  if (second !== undefined && isObject(strictly(first.trim().replace(/,$/, '')))) return readLines(text);
  const value = parseJson(text);
  // Such as {"scenes": [...]}, or a page from search_library.
  const wrapped =
    isObject(value) && ['id', 'path', 'name', 'title', 'basename', 'oshash'].every((key) => !(key in value));
  const lists = wrapped ? Object.values(value).filter((each) => Array.isArray(each) && each.some(isObject)) : [];
  const entries = [lists.length === 1 ? (lists[0] ?? []) : value].flat();
  requireFewRows(entries.length);
  return entries.map((entry, index) => rowOf(entry, index + 1));
}
