import { invalidArgument } from '../../../common/errors.js';
import { type Json, objectsIn } from '../../../common/json.js';
import { compareIds, groupBy, unique } from '../../../common/lists.js';
import { isHidden } from '../../../common/privacy.js';
import { baseName } from '../../../common/text.js';
import { attributesOf } from '../../../library/attributes.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { hiddenField } from '../../../library/mistakes.js';
import { aliasesOf, fullName } from '../../../library/names.js';
import { findRecords } from '../../../library/search.js';
import type { EntityRecord } from '../../../library/values.js';
import { foldedPath, namesBelow, readLibraryFolders } from '../../../stash/paths.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { Skip } from '../skipped.js';
import type { Column } from './columns.js';
import { joinEpisodes, nfoPairer } from './pair-nfos.js';
import { type Row, type Sheet, skipOf } from './rows.js';

const MOST_IDS_NAMED = 5;

export const MATCH_KEYS = ['id', 'path', 'basename', 'oshash', 'name'] as const;
export type MatchKey = (typeof MATCH_KEYS)[number];

const withSlashes = (path: string): string => path.replaceAll('\\', '/').replace(/^\.\//, '');

/** The texts that an entity goes by: first those that are its own, then those that count only if nothing has the first. */
function keysOf(type: EntityType, by: MatchKey, record: EntityRecord, roots: readonly string[]): [string[], string[]] {
  const files = objectsIn(record.files);
  const paths = [...files.map(({ path }) => String(path)), ...(record.folder ? [String(record.folder)] : [])];
  if (by === 'oshash') return [files.flatMap(({ oshash }) => (oshash ? String(oshash) : [])), []];
  if (by === 'basename') return [paths.map(baseName), paths.map((path) => baseName(path).replace(/\.\w+$/, ''))];
  if (by === 'path')
    return [
      paths.map(withSlashes),
      paths.flatMap((path) => roots.flatMap((root) => namesBelow(root, path)?.join('/') ?? [])),
    ];
  const label = record[ENTITIES[type].label];
  return [label ? [fullName(type, record), String(label)] : [], aliasesOf(record).map((alias) => alias.trim())];
}

/** An id as a person or a spreadsheet writes it: 12, #12, 12.0 or 1,234. */
function idsIn(text: string): string[] {
  const digits = text
    .replace(/^#/, '')
    .replace(/[.,]0{1,2}$/, '')
    .replace(/[\s.,'](?=\d{3}\b)/g, '');
  return /^\d{1,10}$/.test(digits) ? [String(Number(digits))] : [];
}

function keyText(by: MatchKey, cell: Json | undefined): string {
  const text =
    typeof cell === 'object'
      ? ''
      : String(cell ?? '')
          .trim()
          .replace(/^'(?=[-=+@\d])/, '');
  return by === 'path' ? withSlashes(text) : text;
}

/** Gives the ids that each of the keys may mean. An exact match beats one in another case, and that beats an alias. */
async function matcherFor(
  { stash, signal, progress }: ToolContext,
  type: EntityType,
  by: MatchKey,
  keys: readonly string[],
): Promise<(key: string) => string[]> {
  if (by === 'id') return idsIn;
  const { label, fields: all } = ENTITIES[type];
  const fields = (by === 'name' ? [label, 'aliases', 'disambiguation'] : ['files', 'folder']).filter(
    (name) => name in all,
  );
  const roots = by === 'path' ? await readLibraryFolders(stash, signal) : [];
  const found = new Map(
    keys.map((key): [string, { id: string; text: string; isOwn: boolean }[]] => [foldedPath(key), []]),
  );
  let done = 0;
  for await (const records of findRecords(stash, type, {}, fields, { signal, hidden: new Set() })) {
    for (const record of records) {
      for (const [rank, texts] of keysOf(type, by, record, roots).entries())
        for (const text of texts) found.get(foldedPath(text))?.push({ id: record.id, text, isOwn: rank === 0 });
    }
    done += records.length;
    progress(done, 0, 'Matching rows');
  }
  return (key) => {
    const hits = found.get(foldedPath(key)) ?? [];
    const own = hits.filter(({ isOwn }) => isOwn);
    const best = [own.filter(({ text }) => text === key), own, hits].find(({ length }) => length > 0) ?? [];
    return unique(best.map(({ id }) => id)).sort(compareIds);
  };
}

export interface Matching {
  type: EntityType;
  /** Unless the caller chose, it follows from the rows. */
  matchBy?: MatchKey;
  createMissing: boolean;
  /** Rows are written even over what was edited in Stash after their export. */
  overwrite: boolean;
}

/** A row and its entity. With no id, the row makes one of that name. */
export type Match = { row: Row; id?: string; key: string };

interface Matched {
  matchBy: MatchKey;
  /** The columns that picked the entities. */
  keys: Column[];
  matches: Match[];
  skips: Skip[];
}

const columnOf = (type: EntityType, key: MatchKey): string => (key === 'name' ? ENTITIES[type].label : key);

/** Other programs' files have no id of ours. */
function usualKey(type: EntityType, { format, headers, rows }: Sheet): MatchKey {
  if (format === 'nfo') return headers.includes('id') ? 'id' : 'path';
  if (!rows.some(({ isStashExport }) => isStashExport)) return 'id';
  return 'files' in ENTITIES[type].fields ? 'path' : 'name';
}

function requireKey(type: EntityType, by: MatchKey, columns: readonly Column[]): never {
  const usable = MATCH_KEYS.filter((key) => columns.some(({ name }) => name === columnOf(type, key)));
  throw invalidArgument(
    `The rows have no ${columnOf(type, by)} column to match by.`,
    usable.length > 0
      ? `Set match_by to ${usable.join(' or ')}.`
      : 'Add one, under a header row that names the columns.',
  );
}

/** One video's episodes become one row. An NFO with the video's name wins over the one for its folder. */
function oneForEachVideo(matches: readonly Match[], forFolder: ReadonlySet<Row>, skips: Skip[]): Match[] {
  return [...groupBy(matches, ({ id }) => id).values()].flatMap((own) => {
    const hasNamed = own.some(({ row }) => !forFolder.has(row));
    const [kept, dropped] = [true, false].map((wanted) =>
      own.filter(({ row }) => (!hasNamed || !forFolder.has(row)) === wanted),
    );
    for (const { row } of dropped ?? []) skips.push(skipOf(row, { code: 'other_nfo' }));
    const [first] = kept ?? [];
    const areEpisodes = kept?.every(({ row }) => row.isEpisode && row.file === first?.row.file);
    if (!first || !kept || !areEpisodes) return kept ?? [];
    return { ...first, row: { ...first.row, cells: joinEpisodes(kept.map(({ row }) => row.cells)) } };
  });
}

/**
 * The rows whose id is not that of the entity with their file. Ids differ in another Stash, and after a library is
 * scanned anew. A file that nothing has may just have been renamed, unless other rows show that the ids are foreign.
 */
async function withForeignIds(
  context: ToolContext,
  type: EntityType,
  ids: ReadonlyMap<Row, string[]>,
  columns: readonly Column[],
): Promise<Row[]> {
  if (!('files' in ENTITIES[type].fields) || isHidden('path', context.hidden)) return [];
  const cellOf = ({ cells }: Row, by: MatchKey): string =>
    keyText(by, columns.flatMap(({ name, header }) => (name === by && cells[header]) || [])[0]);
  const keyOf = (row: Row, by: MatchKey): string =>
    cellOf(row, by) || (by === 'basename' ? baseName(cellOf(row, 'path')) : '');
  const rows = [...ids.keys()].filter((row) => ids.get(row)?.length === 1);
  const holders = new Map<Row, string[]>();
  const isOpen = (row: Row): boolean => !holders.get(row)?.length;
  for (const by of ['path', 'oshash', 'basename'] as const) {
    const open = rows.filter((row) => isOpen(row) && keyOf(row, by) !== '');
    if (open.length === 0) continue;
    const keys = open.map((row) => keyOf(row, by));
    const idsOf = await matcherFor(context, type, by, keys);
    for (const row of open) holders.set(row, idsOf(keyOf(row, by)));
  }
  const named = rows.filter((row) => row.place && !holders.has(row));
  const pair = named.length > 0 ? await nfoPairer(context, [...ids.keys()], false) : undefined;
  for (const row of named) holders.set(row, pair?.(row).ids ?? []);
  const others = [...holders].filter(([row, own]) => !own.includes(ids.get(row)?.[0] ?? '')).map(([row]) => row);
  return others.every(isOpen) ? [] : others;
}

export async function matchRows(
  context: ToolContext,
  { type, matchBy: chosen, createMissing, overwrite }: Matching,
  sheet: Sheet,
  columns: readonly Column[],
): Promise<Matched> {
  const matchBy = chosen ?? usualKey(type, sheet);
  const name = columnOf(type, matchBy);
  if (isHidden(name, context.hidden)) throw hiddenField(name);
  if (!attributesOf(type).has(name))
    throw invalidArgument(`A ${type} has no ${matchBy}.`, 'Set match_by to id or name.');
  const rows = sheet.rows.filter(({ fault }) => !fault);
  const keys = columns.filter((column) => column.name === name);
  const mayPair = chosen === undefined || chosen === 'path' || chosen === 'basename';
  if (keys.length === 0 && rows.length > 0 && !(mayPair && rows.some(({ place }) => place)))
    requireKey(type, matchBy, columns);

  const keyOf = ({ cells }: Row): string => keyText(matchBy, keys.map(({ header }) => cells[header]).find(Boolean));
  // In Stash's export, a performer is known by name and disambiguation together.
  const fullKeyOf = (row: Row): string =>
    row.isStashExport && row.cells.disambiguation ? `${keyOf(row)} (${row.cells.disambiguation})` : keyOf(row);
  const idsOf = keys.length > 0 ? await matcherFor(context, type, matchBy, rows.map(fullKeyOf)) : undefined;
  const found = new Map(rows.map((row) => [row, (keyOf(row) !== '' && idsOf?.(fullKeyOf(row))) || []]));
  const byId = new Map(found);
  const unpaired = mayPair ? rows.filter((row) => row.place && found.get(row)?.length !== 1) : [];
  const forFolder = new Set<Row>();
  const pair = unpaired.length > 0 ? await nfoPairer(context, sheet.rows, chosen === 'basename') : undefined;
  for (const row of unpaired) {
    const { ids = [], isByName } = pair?.(row) ?? {};
    if (ids.length > 0) found.set(row, ids);
    if (!isByName) forFolder.add(row);
  }

  const isChecked = matchBy === 'id' && !(chosen && overwrite);
  const foreign = new Set(isChecked ? await withForeignIds(context, type, byId, columns) : []);
  const mayCreate = createMissing && matchBy === 'name' && name === 'name';
  const skips: Skip[] = [];
  const matches = sheet.rows.flatMap((row): Match[] => {
    const [key, ids = []] = [keyOf(row), found.get(row)];
    const fault = row.fault ?? (foreign.has(row) ? { code: 'other_file' } : undefined);
    if (!fault && (ids.length === 1 || (ids.length === 0 && key !== '' && mayCreate)))
      return [{ row, id: ids[0], key }];
    const isPaired = mayPair && row.place !== undefined;
    const code = ids.length > 1 ? 'several_matches' : isPaired ? 'no_video' : key === '' ? 'no_key' : 'no_match';
    const about = {
      match_by: isPaired ? 'path' : matchBy,
      ...(ids.length > 1 && { ids: ids.slice(0, MOST_IDS_NAMED) }),
    };
    skips.push(skipOf(row, fault ?? { code, ...about }));
    return [];
  });
  return {
    matchBy,
    keys,
    matches: sheet.format === 'nfo' ? oneForEachVideo(matches, forFolder, skips) : matches,
    skips,
  };
}
