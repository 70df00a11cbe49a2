import { isDeepStrictEqual } from 'node:util';
import type { Draft } from '../../../changes/plan.js';
import type { JsonObject } from '../../../common/json.js';
import { groupBy, unique } from '../../../common/lists.js';
import { fieldOf } from '../../../library/entities.js';
import { folded } from '../../../library/names.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { dateOrderOf } from '../date-order.js';
import { EditSet } from '../edits/edit-set.js';
import { screenChanges } from '../edits/screen.js';
import { type Skip, skippedFields } from '../skipped.js';
import { isBlankCell, readColumns } from './columns.js';
import { compareRows, type Edit } from './compare-rows.js';
import { MOST_ROWS } from './limits.js';
import { type Matching, matchRows } from './match-rows.js';
import { type Sheet, skipOf } from './rows.js';
import { originOf, SinceExport } from './since-export.js';

const MOST_COLUMNS_NAMED = 50;

interface ImportRequest extends Matching {
  /** The caller named the encoding. */
  hasEncoding: boolean;
}

/** Rows about one entity become one edit, unless they give one field two values. Then all of them are left out. */
function withoutContradictions(edits: readonly Edit[], skips: Skip[]): Edit[] {
  const entityOf = ({ id, key, row }: Edit): string => id ?? `new ${folded(key)} ${row.cells.disambiguation ?? ''}`;
  return [...groupBy(edits, entityOf).values()].flatMap((own) => {
    const [first, second] = own;
    if (!first || !second) return own;
    const asked = own.flatMap(({ row }) => Object.entries(row.cells).filter(([, cell]) => !isBlankCell(cell)));
    const last = new Map(asked);
    const isIdle = own.every(({ changes }) => !changes.set && !changes.add);
    if (isIdle || asked.every(([header, cell]) => isDeepStrictEqual(last.get(header), cell))) {
      const all = (verb: 'set' | 'add'): JsonObject =>
        Object.fromEntries(own.flatMap(({ changes }) => Object.entries(changes[verb] ?? {})));
      return { ...first, changes: { set: all('set'), add: all('add') } };
    }
    for (const edit of own)
      skips.push(skipOf(edit.row, { code: 'repeated', other_row: (edit === first ? second : first).row.number }));
    return [];
  });
}

export async function planImport(context: ToolContext, request: ImportRequest, sheet: Sheet): Promise<Draft> {
  const { stash, workspace } = context;
  const { type, createMissing } = request;
  const { format, rows, encodings } = sheet;
  const isStashExport = rows.some((row) => row.isStashExport);
  const all = readColumns(await capabilitiesOf(stash), type, sheet.headers, isStashExport);
  const { matchBy, keys, matches, skips } = await matchRows(context, request, sheet, all);
  const columns = all.filter((column) => column.isWritten && !keys.includes(column));
  const dates = columns.filter(({ name }) => ['date', 'history'].includes(fieldOf(type, name).kind));
  const dateOrder = dateOrderOf(dates.flatMap(({ header }) => rows.flatMap(({ cells }) => cells[header] ?? [])));
  const guessed =
    request.hasEncoding || format !== 'csv' ? undefined : encodings.find((name) => !name.startsWith('utf'));

  const mayBeOurs = !request.overwrite && !isStashExport && (format !== 'nfo' || sheet.headers.includes('id'));
  const origin = mayBeOurs ? originOf(workspace.stateFolder, type, sheet, columns, matches) : undefined;
  const since = origin && new SinceExport(origin, type, sheet, columns);
  const reading = { type, format, columns, dateOrder, guessed, overwrite: request.overwrite };
  const compared = await compareRows(context, reading, matches, (edit, entity) => since?.inspect(edit, entity));
  const usable = compared.filter((edit) => {
    const field = since?.staleField(edit);
    const fault = edit.fault ?? (field && { code: 'edited_since_export', field, id: edit.id ?? '' });
    if (fault) skips.push(skipOf(edit.row, fault));
    return !fault;
  });
  const asked = withoutContradictions(usable, skips).filter(({ id, changes }) => !id || changes.set || changes.add);
  const screened = await screenChanges(
    context,
    type,
    asked.map(({ changes }) => changes),
    createMissing,
  );

  const edits = new EditSet(stash, context, MOST_ROWS);
  for (const [index, { row, id, key }] of asked.entries()) {
    const { changes = {}, faults: [fault] = [] } = screened[index] ?? {};
    if (fault) skips.push(skipOf(row, fault));
    else if (id) edits.update(type, id, changes);
    else edits.create(type, { ...changes.set, name: key });
  }
  const draft = await edits.draft({ createMissing });
  const labels = new Set(draft.items.map(({ label }) => label));
  const skippedRows = new Set(skips.map(({ row }) => row));
  const unchanged = compared.filter(
    ({ row, id }) => id && !skippedRows.has(row.number) && !labels.has(`${type} ${id}`),
  );
  const isOurKey = (name: string): boolean => isStashExport && /^(path|basename|oshash)$/.test(name);
  const passedOver = all.filter((column) => !column.isWritten && !keys.includes(column) && !isOurKey(column.name));
  const ignored = [...passedOver.map(({ name }) => name), ...rows.flatMap((row) => row.passedOver ?? [])];
  const data = {
    format,
    match_by: matchBy,
    rows: rows.length,
    unchanged: unchanged.length,
    ignored_columns: format === 'nfo' ? [] : unique(ignored).slice(0, MOST_COLUMNS_NAMED),
    ...(dateOrder && { date_order: dateOrder }),
    ...(encodings.length > 0 && { encoding: encodings.join(', ') }),
    ...skippedFields(context, skips),
  };
  return { ...draft, data };
}
