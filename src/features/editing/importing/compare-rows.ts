import { isDeepStrictEqual } from 'node:util';
import { AppError, invalidArgument } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject, mapStrings, objectsIn, someString } from '../../../common/json.js';
import { chunks } from '../../../common/lists.js';
import { formatCount, stripInvisible } from '../../../common/text.js';
import { readMany } from '../../../library/bulk.js';
import { type EntityType, type Field, fieldOf } from '../../../library/entities.js';
import { readList } from '../../../library/input.js';
import { relatedRecords } from '../../../library/related.js';
import { fieldsOf, readShape, show } from '../../../library/shape.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { cellText, movieXml, NFO_FIELDS, withoutKeys } from '../../browse/index.js';
import type { DateOrder } from '../date-order.js';
import type { ProposedChanges } from '../edits/screen.js';
import type { Skip } from '../skipped.js';
import { valueIn } from './cells.js';
import { type Column, filledColumns } from './columns.js';
import { openQuote } from './csv.js';
import { LONGEST_CELL, LONGEST_NFO } from './limits.js';
import type { Match } from './match-rows.js';
import { readNfo } from './nfo.js';
import type { ImportFormat, Row } from './rows.js';
import { damageIn, hasDamagedWord, isGarbled, isUntouched, unescaped } from './spreadsheet.js';

const ROWS_AT_ONCE = 1000;

/** How the rows of one file are read. */
interface Reading {
  type: EntityType;
  format: ImportFormat;
  /** Those that are written. */
  columns: Column[];
  dateOrder: DateOrder;
  /** The encoding, where it was guessed. */
  guessed?: string;
  /** The file wins, even with what a row only offers. */
  overwrite: boolean;
}

/** What a row asks for, or why it cannot be followed. */
export type Edit = Match & { changes: ProposedChanges; fault?: Skip };

/** How many cells with letters beyond ASCII agree with Stash, and how many differ from it in only those letters. */
type Tally = { agreeing: number; garbled: number };

/** An export that comes back in a result has lost its invisible characters. */
const visible = (value: Json): Json => mapStrings(value, stripInvisible);

/** An NFO says less than Stash holds: a rounded rating, a year, a file's name for a title. What it would say is no edit. */
function saysTheSame(stored: JsonObject): (name: string, cell: Json) => boolean {
  const xml = movieXml(mapStrings(stored, stripInvisible));
  const exported = xml.length > LONGEST_NFO ? {} : (readNfo(xml)[0]?.cells ?? {});
  const rounded = Math.max(Math.round(Number(stored.rating100) / 10), 1) * 10;
  return (name, cell) =>
    isDeepStrictEqual(cell, exported[name]) ||
    (name === 'date' && String(stored.date).startsWith(String(cell))) ||
    (name === 'rating100' && stored.rating100 !== null && cell === rounded);
}

/** A bare name means the entity of that name which is linked already, even if another has it too. */
function withStoredIds(cell: Json, stored: Json): Json {
  const linked = new Map(objectsIn([stored ?? []].flat()).map(({ id = null, name }) => [name, id]));
  const withId = (entry: Json): Json => {
    const id = isObject(entry) && entry.name && !entry.id && !entry.disambiguation && linked.get(entry.name);
    return id ? { ...entry, id } : entry;
  };
  const names = Array.isArray(stored) ? stored.length : linked.size;
  return Array.isArray(cell) && linked.size === names ? cell.map(withId) : withId(cell);
}

function count(tally: Tally, cell: string, stored: string): void {
  const skeleton = (text: string): string => text.replace(/\P{ASCII}+/gu, '\0');
  if (!/\P{ASCII}/u.test(cell)) return;
  if (cell === stored) tally.agreeing++;
  else if (skeleton(cell) === skeleton(stored)) tally.garbled++;
}

/** Its new text is garbled as well, where nothing in Stash can show that. */
function garbledFile({ number }: Row): AppError {
  return invalidArgument(
    `The file's letters are garbled: in row ${number}, Stash's text has been read in the wrong encoding.`,
    'If you gave encoding, leave it out. Otherwise open the export again as UTF-8 (in Excel: Data > From Text/CSV), and repeat the edits.',
  );
}

/** The value to write, or why the cell has none. */
function readCell(
  reading: Reading,
  { name, holdsIds }: Column,
  field: Field,
  cell: Json,
  stored: Json,
): { value: Json } | { fault: Skip } {
  const { format, dateOrder } = reading;
  if (field.kind !== 'picture' && typeof cell === 'string' && cell.length > LONGEST_CELL)
    return { fault: { code: 'long_cell', most: formatCount(LONGEST_CELL) } };
  const hasReplacement = (value: Json): boolean => someString(value, (text) => text.includes('\ufffd'));
  const isDamaged = format === 'csv' && hasDamagedWord(String(cell), cellText(stored));
  if (isDamaged || (hasReplacement(cell) && !hasReplacement(stored))) return { fault: { code: 'lost_letters' } };
  try {
    if (typeof cell !== 'string') {
      if (Array.isArray(cell)) readList(name, cell);
      if (holdsIds && !isObject(cell)) return { value: [cell].flat().map((id) => ({ id })) };
      return { value: field.target ? withStoredIds(cell, stored) : cell };
    }
    const value = valueIn((format === 'csv' ? unescaped(cell) : cell).trim(), { field, stored, holdsIds, dateOrder });
    const damage = damageIn(value, format === 'csv' && (field.kind === 'text' || field.target !== undefined));
    return damage ? { fault: { code: damage } } : { value };
  } catch (error) {
    if (!(error instanceof AppError)) throw error;
    return { fault: { code: 'bad_value', value: `${error.message} ${error.next}` } };
  }
}

/** What a row asks for, less the cells that hold what an export of the entity would hold now. */
function editOf(
  reading: Reading,
  secrets: readonly string[],
  tally: Tally,
  row: Row,
  entity?: JsonObject,
): Omit<Edit, keyof Match> {
  const { type, format, dateOrder } = reading;
  const exported = mapStrings(entity ?? {}, (text) => withoutKeys(text, secrets));
  const isImplied = format === 'nfo' && entity ? saysTheSame(exported) : undefined;
  const [set, add]: [JsonObject, JsonObject] = [{}, {}];
  let fault: Skip | undefined;
  for (const column of filledColumns(reading.columns, row)) {
    const { header, name, holdsIds } = column;
    const [cell = null, stored = null, field] = [row.cells[header], exported[name], fieldOf(type, name)];
    // An export says only whether there is a picture.
    if (field.kind === 'picture' && !String(cell).startsWith('data:')) continue;
    if (reading.guessed && typeof cell === 'string') count(tally, cell, cellText(stored).trim());
    if (isDeepStrictEqual(visible(cell), visible(stored)) || isImplied?.(name, cell)) continue;
    // Where the file shows its order of day and month, a whole date speaks for itself.
    const isReadable = field.kind === 'date' && dateOrder && String(stored).length === 10 && /\d{4}/.test(String(cell));
    if (format === 'csv' && !holdsIds && isUntouched(String(cell), cellText(stored), !isReadable)) continue;
    if (typeof cell === 'string' && format === 'csv' && isGarbled(cell, cellText(stored))) throw garbledFile(row);
    const isOffered = !reading.overwrite && row.offered?.includes(name);
    if (isOffered && stored !== null && !Array.isArray(stored)) continue;
    if (row.runsOn === header) throw openQuote(row.number);
    const read = readCell(reading, column, field, cell, entity?.[name] ?? null);
    if ('fault' in read) fault ??= { ...read.fault, field: name };
    else if (isDeepStrictEqual(read.value, stored)) continue;
    // An NFO has room for one group only, so it cannot speak for the whole list.
    else ((isOffered && Array.isArray(cell)) || (format === 'nfo' && name === 'groups') ? add : set)[name] = read.value;
  }
  return {
    changes: { ...(Object.keys(set).length > 0 && { set }), ...(Object.keys(add).length > 0 && { add }) },
    fault,
  };
}

/** Compares each row with its entity. `inspect` sees both, since the entities of a whole file are too many to keep. */
export async function compareRows(
  context: ToolContext,
  reading: Reading,
  matches: readonly Match[],
  inspect: (edit: Edit, entity: JsonObject) => void,
): Promise<Edit[]> {
  const { stash, signal, progress, secrets } = context;
  const { type, format, columns } = reading;
  const names = format === 'nfo' ? NFO_FIELDS : columns.map(({ name }) => name);
  // Hidden fields are read too: they are only compared.
  const shape = readShape(await capabilitiesOf(stash), type, names, new Set());
  const related = relatedRecords(stash, context);
  const [edits, tally]: [Edit[], Tally] = [[], { agreeing: 0, garbled: 0 }];
  for (const [index, batch] of chunks(matches, ROWS_AT_ONCE).entries()) {
    progress(index * ROWS_AT_ONCE, matches.length, 'Comparing rows');
    const ids = batch.flatMap(({ id }) => id ?? []);
    const records = await readMany(stash, type, ids, fieldsOf(shape), { signal });
    const entities = new Map((await show([...records.values()], shape, related)).map((each) => [each.id, each]));
    for (const match of batch) {
      const entity = entities.get(match.id ?? '');
      const isGone = !entity && match.id !== undefined;
      const edit: Edit = isGone
        ? { ...match, changes: {}, fault: { code: 'no_match', match_by: 'id' } }
        : { ...match, ...editOf(reading, secrets, tally, match.row, entity) };
      if (entity) inspect(edit, entity);
      edits.push(edit);
    }
  }
  if (tally.garbled <= tally.agreeing) return edits;
  throw invalidArgument(
    `The file is not UTF-8, and its encoding is in doubt: read as ${reading.guessed}, its letters differ from those in Stash.`,
    `Give encoding, such as "${reading.guessed}" if that is right, or save the file as UTF-8.`,
  );
}
