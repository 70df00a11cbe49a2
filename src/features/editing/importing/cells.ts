import { isDeepStrictEqual } from 'node:util';
import { isObject, type Json, type JsonObject, objectIn } from '../../../common/json.js';
import { stripInvisible } from '../../../common/text.js';
import type { Field } from '../../../library/entities.js';
import { unwrapJson } from '../../../library/input.js';
import { cellText } from '../../browse/index.js';
import { type DateOrder, yearFirst } from '../date-order.js';
import { isList } from '../edits/lists.js';
import { requireShallowJson } from './limits.js';

// A cell's text, as export_data writes it or a person types it, turned into the value that update_entities takes.

const TRUE_WORDS = /^(y|x|ja|wahr|vrai|oui|waar|verdadero|vero|s[ií]|истина|✓)$/i;
const FALSE_WORDS = /^(n|nein|nee|falsch|faux|non|onwaar|falso|ложь)$/i;
/** What export_data adds to a related entity's name: " (scene_index: 2)". */
const DETAILS = /^ \(\w+: /;
const SEPARATOR = /^\s*(\||\n|$)/;

/** How far a bracket that opens at the start of `text` reaches. */
function detailsLength(text: string): number {
  if (!DETAILS.test(text)) return 0;
  let depth = 0;
  for (let index = 0; index < text.length; index++) {
    depth += Number(text[index] === '(') - Number(text[index] === ')');
    if (depth <= 0 && text[index] === ')' && SEPARATOR.test(text.slice(index + 1, index + 20))) return index + 1;
  }
  return text.length;
}

interface Entry {
  text: string;
  details: string;
  /** The entry of the stored list that it is. */
  stored?: Json;
}

/** Splits at bars and line breaks. The entries that Stash holds are tried first, since a name may have a bar in it. */
function entriesIn(cell: string, stored: readonly Json[], isSingle: boolean): Entry[] {
  const labelOf = (entry: Json): string =>
    stripInvisible(isObject(entry) ? String(entry.name ?? entry.title ?? `#${entry.id}`) : String(entry)).trim();
  const known = stored
    .map((entry) => ({ entry, label: labelOf(entry) }))
    .sort((a, b) => b.label.length - a.label.length);
  const entries: Entry[] = [];
  for (let rest = cell; rest !== '' && entries.length <= 1000; rest = rest.replace(/^[\s|]+/, '')) {
    const endsAfter = (length: number): boolean => {
      const after = rest.slice(length + detailsLength(rest.slice(length)));
      return isSingle ? after === '' : SEPARATOR.test(after);
    };
    const at = known.findIndex(({ label }) => rest.startsWith(label) && endsAfter(label.length));
    const [match] = at < 0 ? [] : known.splice(at, 1);
    const length = match?.label.length ?? rest.search(isSingle ? / \(\w+: |$/ : /\||\n| \(\w+: |$/);
    const end = length + detailsLength(rest.slice(length));
    if (rest.slice(0, length).trim() !== '')
      entries.push({
        text: rest.slice(0, length).trim(),
        details: rest.slice(length + 2, end - 1),
        stored: match?.entry,
      });
    rest = rest.slice(end);
  }
  return entries;
}

/** "a: 1, b: two". */
function pairsIn(text: string): Record<string, string> | undefined {
  const pairs = text.split(/, (?=[^,:]+: )/).map((pair) => /^([^:]+): ?(.*)$/s.exec(pair)?.slice(1));
  return pairs.every((pair) => pair !== undefined) ? Object.fromEntries(pairs) : undefined;
}

function linkOf({ text, details, stored }: Entry): JsonObject {
  const id = isObject(stored) ? stored.id : /^#(\d+)$/.exec(text)?.[1];
  const { scene_index, description, disambiguation } = pairsIn(details) ?? {};
  const data = { ...(scene_index && { scene_index }), ...(description && { description }) };
  return id ? { id, ...data } : { name: text, ...(disambiguation && { disambiguation }), ...data };
}

/** Text that cannot be split for sure is passed on as it is, and so refused. */
function customFieldsIn(cell: string, stored: JsonObject): Json {
  const asText = Object.fromEntries(Object.entries(stored).map(([key, value]) => [key, String(value)]));
  const isReadable = Object.keys(stored).length === 0 || isDeepStrictEqual(pairsIn(cellText(stored)), asText);
  const pairs = isReadable ? pairsIn(cell) : undefined;
  if (!pairs) return cell;
  const typed = ([key, text]: [string, string]): [string, Json] => [
    key,
    typeof stored[key] === 'number' && text !== '' && Number.isFinite(Number(text)) ? Number(text) : text,
  ];
  return Object.fromEntries(Object.entries(pairs).map(typed));
}

/** 12,5, 1.234,5 and 1 234.5 can be read in one way only. 1,234 cannot, and stays to be refused. */
function plainNumber(cell: string): string {
  const text = cell.normalize('NFKC').replace(/(?<=\d)[ '’](?=\d{3}\b)/g, '');
  if (/^\d{1,3}(,\d{3})+\.\d+$/.test(text)) return text.replaceAll(',', '');
  if (/^\d{1,3}(\.\d{3})+,\d+$/.test(text)) return text.replaceAll('.', '').replace(',', '.');
  return text.replace(/^(\d+),(\d{1,2}|\d{4,})$/, '$1.$2');
}

interface CellReading {
  field: Field;
  /** What Stash holds, with related entities named. */
  stored: Json;
  holdsIds: boolean;
  dateOrder: DateOrder;
}

function listIn(cell: string, { field, stored, holdsIds, dateOrder }: CellReading): Json {
  if (holdsIds) return cell.split(/[\s|,;#]+/).flatMap((id) => (id ? { id } : []));
  if (field.kind === 'stash_ids') return cell.split('|').map((entry) => pairsIn(entry.trim()) ?? entry.trim());
  const entries = entriesIn(cell, [stored ?? []].flat(), !isList(field));
  if (field.target) {
    const [only] = entries;
    const mayBeSeveral = only?.text === cell && !only.stored && /[,;]/.test(cell);
    return mayBeSeveral ? cell : entries.map(linkOf);
  }
  const hasBars = cell.includes('|');
  return entries.flatMap(({ text, details, stored: known }) => {
    if (known !== undefined && details === '') return known;
    const whole = details ? `${text} (${details})` : text;
    if (field.kind === 'history') return yearFirst(whole, dateOrder);
    if (field.kind === 'urls') return whole.split(/(?<![\s,;])[\s,;]+(?=https?:\/\/)/);
    return hasBars ? whole : whole.split(/[,;]/).flatMap((alias) => alias.trim() || []);
  });
}

/** The list or object that a cell holds as JSON, if it does. */
export function jsonIn(cell: string): Json | undefined {
  if (!/^[[{]/.test(cell)) return undefined;
  requireShallowJson(cell);
  return unwrapJson(cell) === cell ? undefined : JSON.parse(cell);
}

export function valueIn(cell: string, reading: CellReading): Json {
  const { field, stored, dateOrder } = reading;
  if (field.target || isList(field) || field.kind === 'map' || field.kind === 'json') {
    const json = jsonIn(cell);
    if (json !== undefined) return json;
    if (field.kind === 'json') return cell;
    return field.kind === 'map' ? customFieldsIn(cell, objectIn(stored)) : listIn(cell, reading);
  }
  if (field.kind === 'date') return yearFirst(cell, dateOrder);
  if (field.kind === 'bool') return TRUE_WORDS.test(cell) || (!FALSE_WORDS.test(cell) && cell);
  if (field.kind !== 'int' && field.kind !== 'float') return cell;
  return plainNumber(cell);
}
