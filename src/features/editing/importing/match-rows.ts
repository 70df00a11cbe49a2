import type { Json } from '../../../common/json.js';
import { objectsIn } from '../../../common/json.js';
import { compareIds, unique } from '../../../common/lists.js';
import { baseName } from '../../../common/text.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { aliasesOf, fullName } from '../../../library/names.js';
import { findRecords } from '../../../library/search.js';
import type { EntityRecord } from '../../../library/values.js';
import { foldedPath, namesBelow, readLibraryFolders } from '../../../stash/paths.js';
import type { ToolContext } from '../../../toolkit/context.js';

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

export function keyText(by: MatchKey, cell: Json | undefined): string {
  const text =
    typeof cell === 'object'
      ? ''
      : String(cell ?? '')
          .trim()
          .replace(/^'(?=[-=+@\d])/, '');
  return by === 'path' ? withSlashes(text) : text;
}

/** Gives the ids that each of the keys may mean. An exact match beats one in another case, and that beats an alias. */
export async function matcherFor(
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
  const roots = by === 'path' ? (await readLibraryFolders(stash, signal)).map(({ path }) => path) : [];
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
