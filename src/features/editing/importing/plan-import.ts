import { isDeepStrictEqual } from 'node:util';
import type { Draft } from '../../../changes/plan.js';
import { invalidArgument } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject, mapStrings } from '../../../common/json.js';
import { chunks, groupBy, unique } from '../../../common/lists.js';
import { isHidden } from '../../../common/privacy.js';
import { stripInvisible } from '../../../common/text.js';
import { attributesOf } from '../../../library/attributes.js';
import { readMany } from '../../../library/bulk.js';
import { ENTITIES, type EntityType, fieldOf } from '../../../library/entities.js';
import { hiddenField } from '../../../library/mistakes.js';
import { folded } from '../../../library/names.js';
import { relatedRecords } from '../../../library/related.js';
import { fieldsOf, readShape, show } from '../../../library/shape.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { cellText, movieXml, NFO_FIELDS, withoutKeys } from '../../browse/index.js';
import { type DateOrder, dateOrderOf } from '../date-order.js';
import { EditSet } from '../edits/edit-set.js';
import { type ProposedChanges, screenChanges } from '../edits/screen.js';
import { type Skip, skippedFields } from '../skipped.js';
import { isSameText, unescaped, valueIn } from './cells.js';
import { type Column, readColumns, requireOnce } from './columns.js';
import { keyText, MATCH_KEYS, type MatchKey, matcherFor } from './match-rows.js';
import { readMovies } from './nfo.js';
import { MOST_ROWS, type Row } from './rows.js';
import type { ImportFormat } from './source.js';

const ROWS_AT_ONCE = 1000;
const MOST_IDS_NAMED = 5;
/** What a spreadsheet shows where a formula has failed, as it does for a title that starts with a minus. */
const SPREADSHEET_ERROR = /^#(N\/A|(REF|VALUE|NUM|NULL|DIV\/0|WERT|BEZUG|ERROR)!|NAME\?)$/;

export interface ImportRequest {
  type: EntityType;
  format: ImportFormat;
  rows: readonly Row[];
  matchBy: MatchKey;
  createMissing: boolean;
}

/** How the rows of one file are read. */
interface Sheet extends ImportRequest {
  /** Those that are written. */
  columns: Column[];
  dateOrder: DateOrder;
  secrets: readonly string[];
}

/** A row and its entity. With no id, the row makes one of that name. */
type Match = { row: Row; id?: string; key: string };
type Edit = Match & { changes: ProposedChanges };

const isBlankCell = (cell: Json | undefined): boolean => (typeof cell === 'string' ? cell.trim() === '' : cell == null);

/** An export that comes back in a result has lost its invisible characters. */
const visible = (value: Json): Json => mapStrings(value, stripInvisible);

const isSpreadsheetError = (value: Json): boolean =>
  [value].flat().some((entry) => SPREADSHEET_ERROR.test(String(isObject(entry) ? entry.name : entry)));

function keyColumns(
  { type, matchBy }: ImportRequest,
  columns: readonly Column[],
  hidden: ReadonlySet<string>,
): Column[] {
  const nameOf = (key: MatchKey): string => (key === 'name' ? ENTITIES[type].label : key);
  if (isHidden(nameOf(matchBy), hidden)) throw hiddenField(nameOf(matchBy));
  if (!attributesOf(type).has(nameOf(matchBy)))
    throw invalidArgument(`A ${type} has no ${matchBy}.`, 'Set match_by to id or name.');
  const own = columns.filter(({ name }) => name === nameOf(matchBy));
  if (own.length > 0) return own;
  const usable = MATCH_KEYS.filter((key) => columns.some(({ name }) => name === nameOf(key)));
  throw invalidArgument(
    `The rows have no ${nameOf(matchBy)} column to match by.`,
    usable.length > 0
      ? `Set match_by to ${usable.join(' or ')}.`
      : 'Add one, under a header row that names the columns.',
  );
}

async function matchRows(context: ToolContext, request: ImportRequest, by: Column[], skips: Skip[]): Promise<Match[]> {
  const { type, rows, matchBy, createMissing } = request;
  const keyOf = ({ cells }: Row): string => keyText(matchBy, by.map(({ header }) => cells[header]).find(Boolean));
  const idsOf = await matcherFor(context, type, matchBy, rows.map(keyOf));
  const mayCreate = createMissing && matchBy === 'name' && ENTITIES[type].label === 'name';
  return rows.flatMap((row) => {
    const key = keyOf(row);
    const ids = key === '' ? [] : idsOf(key);
    if (!row.hasExtraCells && key !== '' && (ids.length === 1 || (ids.length === 0 && mayCreate)))
      return { row, id: ids[0], key };
    const about = { row: row.number, match_by: matchBy };
    if (row.hasExtraCells) skips.push({ row: row.number, code: 'extra_cells' });
    else if (ids.length > 1) skips.push({ ...about, code: 'several_matches', ids: ids.slice(0, MOST_IDS_NAMED) });
    else skips.push({ ...about, code: key === '' ? 'no_key' : 'no_match' });
    return [];
  });
}

/** An NFO says less than Stash holds: a rounded rating, a year, a file's name for a title. What it would say is no edit. */
function saysTheSame(stored: JsonObject): (name: string, cell: Json) => boolean {
  const [exported = {}] = readMovies(movieXml(mapStrings(stored, stripInvisible)));
  const rounded = Math.max(Math.round(Number(stored.rating100) / 10), 1) * 10;
  return (name, cell) =>
    isDeepStrictEqual(cell, exported[name]) ||
    (name === 'date' && String(stored.date).startsWith(String(cell))) ||
    (name === 'rating100' && stored.rating100 !== null && cell === rounded);
}

/** What a row asks for, less the cells that hold what an export of the entity would hold now. */
function changesIn(sheet: Sheet, { cells, number }: Row, entity: JsonObject | undefined): ProposedChanges {
  const { type, format, dateOrder, secrets } = sheet;
  const exported = mapStrings(entity ?? {}, (text) => withoutKeys(text, secrets));
  const isImplied = format === 'nfo' && entity ? saysTheSame(exported) : undefined;
  const filled = sheet.columns.filter(({ header }) => Object.hasOwn(cells, header) && !isBlankCell(cells[header]));
  requireOnce(number, filled);
  const [set, add]: [JsonObject, JsonObject] = [{}, {}];
  for (const { header, name, holdsIds } of filled) {
    const [cell = null, stored = null, field] = [cells[header], exported[name], fieldOf(type, name)];
    // An export says only whether there is a picture.
    if (field.kind === 'picture' && !String(cell).startsWith('data:')) continue;
    if (isDeepStrictEqual(visible(cell), visible(stored)) || isImplied?.(name, cell)) continue;
    if (format === 'csv' && !holdsIds && isSameText(String(cell), cellText(stored))) continue;
    const text = typeof cell === 'string' && (format === 'csv' ? unescaped(cell) : cell).trim();
    const given = holdsIds && !isObject(cell) && !text ? [cell].flat().map((id) => ({ id })) : cell;
    // An NFO has room for one group only, so it cannot speak for the whole list.
    const verb = format === 'nfo' && name === 'groups' ? add : set;
    verb[name] = text ? valueIn(text, { field, stored: entity?.[name] ?? null, holdsIds, dateOrder }) : given;
  }
  return { ...(Object.keys(set).length > 0 && { set }), ...(Object.keys(add).length > 0 && { add }) };
}

async function editsOf(context: ToolContext, sheet: Sheet, matches: readonly Match[], skips: Skip[]): Promise<Edit[]> {
  const { stash, signal, progress } = context;
  const { type, format, columns, matchBy } = sheet;
  const names = format === 'nfo' ? NFO_FIELDS : columns.map(({ name }) => name);
  // Hidden fields are read too: they are only compared.
  const shape = readShape(await capabilitiesOf(stash), type, names, new Set());
  const related = relatedRecords(stash, context);
  const edits: Edit[] = [];
  for (const [index, batch] of chunks(matches, ROWS_AT_ONCE).entries()) {
    progress(index * ROWS_AT_ONCE, matches.length, 'Comparing rows');
    const ids = batch.flatMap(({ id }) => id ?? []);
    const records = await readMany(stash, type, ids, fieldsOf(shape), { signal });
    const entities = new Map((await show([...records.values()], shape, related)).map((each) => [each.id, each]));
    for (const match of batch) {
      const entity = entities.get(match.id ?? '');
      if (entity || match.id === undefined) edits.push({ ...match, changes: changesIn(sheet, match.row, entity) });
      else skips.push({ row: match.row.number, code: 'no_match', match_by: matchBy });
    }
  }
  return edits;
}

/** Rows about one entity become one edit, unless they give one field two values. Then all of them are left out. */
function withoutContradictions(edits: readonly Edit[], skips: Skip[]): Edit[] {
  return [...groupBy(edits, ({ id, key }) => id ?? `new ${folded(key)}`).values()].flatMap((own) => {
    const [first, second] = own;
    if (!first || !second) return own;
    const asked = own.map(({ row }) => Object.entries(row.cells).filter(([, cell]) => !isBlankCell(cell)));
    const last = new Map(asked.flat());
    const changed = new Set(own.flatMap(({ changes }) => Object.keys({ ...changes.set, ...changes.add })));
    const agree =
      changed.size === 0 || asked.flat().every(([header, cell]) => isDeepStrictEqual(last.get(header), cell));
    if (agree) {
      const all = (verb: 'set' | 'add'): JsonObject => Object.assign({}, ...own.map(({ changes }) => changes[verb]));
      return { ...first, changes: { set: all('set'), add: all('add') } };
    }
    for (const edit of own)
      skips.push({ row: edit.row.number, code: 'repeated', other_row: (edit === first ? second : first).row.number });
    return [];
  });
}

export async function planImport(context: ToolContext, request: ImportRequest): Promise<Draft> {
  const { stash, hidden, secrets } = context;
  const { type, rows, format, matchBy, createMissing } = request;
  const headers = new Set<string>();
  for (const { cells } of rows) for (const header of Object.keys(cells)) headers.add(header);
  const all = readColumns(await capabilitiesOf(stash), type, [...headers]);
  const keys = rows.length > 0 ? keyColumns(request, all, hidden) : [];
  const columns = all.filter((column) => column.isWritten && !keys.includes(column));
  const dates = columns.filter(({ name }) => ['date', 'history'].includes(fieldOf(type, name).kind));
  const dateOrder = dateOrderOf(dates.flatMap(({ header }) => rows.flatMap(({ cells }) => cells[header] ?? [])));

  const skips: Skip[] = [];
  const matches = await matchRows(context, request, keys, skips);
  const compared = await editsOf(context, { ...request, columns, dateOrder, secrets }, matches, skips);
  const asked = withoutContradictions(compared, skips).filter(({ id, changes }) => !id || changes.set || changes.add);
  const screened = await screenChanges(
    context,
    type,
    asked.map(({ changes }) => changes),
    createMissing,
  );

  const edits = new EditSet(stash, context, MOST_ROWS);
  for (const [index, { row, id, key }] of asked.entries()) {
    const { changes = {}, faults: [fault] = [] } = screened[index] ?? {};
    const [broken] =
      Object.entries(asked[index]?.changes.set ?? {}).find(([, value]) => isSpreadsheetError(value)) ?? [];
    if (broken) skips.push({ row: row.number, code: 'spreadsheet_error', field: broken });
    else if (fault) skips.push({ row: row.number, ...fault });
    else if (id) edits.update(type, id, changes);
    else edits.create(type, { ...changes.set, name: key });
  }
  const draft = await edits.draft({ createMissing });
  const labels = new Set(draft.items.map(({ label }) => label));
  const skippedRows = new Set(skips.map(({ row }) => row));
  const unchanged = compared.filter(
    ({ row, id }) => id && !skippedRows.has(row.number) && !labels.has(`${type} ${id}`),
  );
  const passedOver = all.filter((column) => !column.isWritten && !keys.includes(column));
  const data = {
    format,
    match_by: matchBy,
    rows: rows.length,
    unchanged: unchanged.length,
    ignored_columns: format === 'nfo' ? [] : unique(passedOver.map(({ name }) => name)),
    ...(dateOrder && { date_order: dateOrder }),
    ...skippedFields(context, skips),
  };
  return { ...draft, data };
}
