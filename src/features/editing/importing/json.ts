import { parse, visit } from 'jsonc-parser';
import { invalidArgument } from '../../../common/errors.js';
import { isObject, type Json } from '../../../common/json.js';
import { requireFewRows, requireShallowJson } from './limits.js';
import type { Row } from './rows.js';

const LENIENT = { allowTrailingComma: true };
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
  const value = strictly(text);
  if (value !== undefined) return value;
  // Left to itself, the parser would go on, and gather an error for each character.
  const onError = (_code: number, _offset: number, _length: number, line: number): never => {
    throw invalidArgument(
      `Line ${firstLine + line} is not JSON, or the file is cut off there.`,
      'Look for a missing comma or bracket. Keys and text go in straight double quotes.',
    );
  };
  visit(text, { onError }, LENIENT);
  return parse(text, [], LENIENT);
}

function rowOf(value: Json, number: number): Row {
  if (isObject(value)) return { number, cells: value };
  throw invalidArgument(`Row ${number} is not an object.`, 'Write each row as {"id": "12", "title": "Harbour"}.');
}

function readLines(text: string): Row[] {
  const rows: Row[] = [];
  let number = 0;
  for (const [, own = ''] of text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
    const line = own.trim().replace(/,$/, '');
    number++;
    if (line !== '' && !/^(#|\/\/)/.test(line)) requireFewRows(rows.push(rowOf(parseJson(line, number), number)));
  }
  return rows;
}

/** A list of objects, one object, or one on each line. The two formats are told apart by content, since people mix them up. */
export function readJson(text: string): Row[] {
  requireShallowJson(text);
  const [first = '', second] = text
    .replace(LEADING_COMMENTS, '')
    .trim()
    .split(/[\r\n]+/, 2);
  if (second !== undefined && isObject(strictly(first.trim().replace(/,$/, '')))) return readLines(text);
  const value = parseJson(text);
  // Such as {"scenes": [...]}, or a page from search_library.
  const wrapped =
    isObject(value) &&
    ['id', 'path', 'name', 'title', 'basename', 'oshash', 'files', 'created_at'].every((key) => !(key in value));
  const lists = wrapped ? Object.values(value).filter((each) => Array.isArray(each) && each.some(isObject)) : [];
  const list = lists.length === 1 ? (lists[0] ?? []) : value;
  const entries = Array.isArray(list) ? list : [list];
  requireFewRows(entries.length);
  return entries.map((entry, index) => rowOf(entry, index + 1));
}
