import type { Json, JsonObject } from '../../../common/json.js';
import { type EntityType, fieldOf } from '../../../library/entities.js';
import { cellDigest, type PastExport, pastExports } from '../../browse/index.js';
import { jsonIn } from './cells.js';
import { type Column, isBlankCell } from './columns.js';
import type { Edit } from './compare-rows.js';
import type { Match } from './match-rows.js';
import type { Row, Sheet } from './rows.js';
import { unescaped } from './spreadsheet.js';

// A file that we exported holds every value as it was then. Loading it must not take back what was edited in Stash since.

/** So many rows are enough to tell which export a file comes from. */
const ROWS_SAMPLED = 2000;

function digestIn(type: EntityType, { format }: Sheet, { cells }: Row, { header, name }: Column): number {
  const cell: Json = cells[header] ?? null;
  const field = fieldOf(type, name);
  if (format !== 'csv' || typeof cell !== 'string') return cellDigest(field, cell);
  // An export writes some of these as JSON.
  const mayBeJson = ['map', 'list', 'json'].includes(field.kind);
  return cellDigest(field, (mayBeJson ? jsonIn(cell) : undefined) ?? unescaped(cell));
}

/** The export at the file's path, or else the one that most of its cells agree with: it may be saved under another name. */
export function originOf(
  stateFolder: string,
  type: EntityType,
  sheet: Sheet,
  columns: readonly Column[],
  matches: readonly Match[],
): PastExport | undefined {
  const step = Math.ceil(matches.length / ROWS_SAMPLED);
  const sample = matches.filter((_, index) => index % step === 0);
  const cells = sample.flatMap(({ id = '', row }) =>
    columns
      .filter(({ header }) => !isBlankCell(row.cells[header]))
      .map((column) => ({ id, name: column.name, digest: digestIn(type, sheet, row, column) })),
  );
  let [best, most]: [PastExport | undefined, number] = [undefined, 0];
  for (const past of cells.length > 0 ? pastExports(stateFolder, type) : []) {
    if (past.path !== undefined && past.path === sheet.path) return past;
    const known = cells.filter(({ id, name }) => past.digestAt(id, name) !== undefined);
    const agreeing = known.filter(({ id, name, digest }) => past.digestAt(id, name) === digest).length;
    const isAlike = agreeing * 2 >= known.length || past.size === matches.length;
    if (isAlike && agreeing > most) [best, most] = [past, agreeing];
  }
  return best;
}

/** Learns, row by row, what the person changed in an exported file, and what changed in Stash. */
export class SinceExport {
  /** For each edit, the first field that it would write over a newer value. */
  readonly #stale = new Map<Edit, string>();
  #isTouched: boolean;

  constructor(
    private readonly origin: PastExport,
    private readonly type: EntityType,
    private readonly sheet: Sheet,
    private readonly columns: readonly Column[],
  ) {
    this.#isTouched = sheet.rows.length !== origin.size;
  }

  inspect(edit: Edit, entity: JsonObject): void {
    const { origin, type, sheet } = this;
    const { id = '', row, changes } = edit;
    const written = { ...changes.set, ...changes.add };
    this.#isTouched ||= edit.fault !== undefined;
    for (const column of this.columns) {
      const { name, header } = column;
      const [exported, isWritten] = [origin.digestAt(id, name), name in written];
      const isNewer = exported !== undefined && exported !== cellDigest(fieldOf(type, name), entity[name]);
      if (isNewer && isWritten && !this.#stale.has(edit)) this.#stale.set(edit, name);
      // A cell that a spreadsheet or the NFO format has only respelt is neither written nor newer.
      const mayBeTouched =
        isWritten || isNewer || (exported !== undefined && sheet.format !== 'nfo' && isBlankCell(row.cells[header]));
      this.#isTouched ||= mayBeTouched && exported !== digestIn(type, sheet, row, column);
    }
  }

  /** A file that is still just as we exported it is a backup, and whoever loads it wants the old values. */
  staleField(edit: Edit): string | undefined {
    return this.#isTouched ? this.#stale.get(edit) : undefined;
  }
}
