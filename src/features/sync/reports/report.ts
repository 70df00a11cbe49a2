import { statSync } from 'node:fs';
import { join } from 'node:path';
import { invalidArgument } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { namesIn, newId, readDocument, removeIfPossible, writeDocument } from '../../../storage/folder.js';
import { type Cursor, decodeCursor, pageOf } from '../../../toolkit/paging.js';

const REPORT_FORMAT = 1;
const REPORTS_KEPT = 10;

export type Lists = Record<string, JsonObject[]>;

/** An answer whose lists are paged as one, in their order. `head` is repeated on every page. */
export interface Report {
  head: JsonObject;
  lists: Lists;
}

type ReportKind = 'comparison' | 'sync';

interface PageSize {
  limit: number;
  bytes?: number;
}

function pageAt({ head, lists }: Report, at: Cursor, { limit, bytes }: PageSize): JsonObject {
  const owners = new Map(Object.entries(lists).flatMap(([name, rows]) => rows.map((row) => [row, name] as const)));
  const { items, next_cursor } = pageOf([...owners.keys()], at, limit, bytes);
  const shown = Object.keys(lists).map((name) => [name, items.filter((row) => owners.get(row) === name)]);
  return { ...head, ...Object.fromEntries(shown), next_cursor };
}

function folderIn(stateFolder: string): string {
  return join(stateFolder, 'remotes', 'reports');
}

function dropOldReports(folder: string): void {
  const stored = namesIn(folder)
    .filter((name) => name.endsWith('.json'))
    .map((name) => join(folder, name))
    .map((path) => ({ path, time: statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0 }));
  for (const { path } of stored.sort((a, b) => b.time - a.time).slice(REPORTS_KEPT)) removeIfPossible(path);
}

/** The report is stored only if it has a second page. */
export function firstPage(stateFolder: string, kind: ReportKind, report: Report, size: PageSize): JsonObject {
  const source = newId(kind);
  const page = pageAt(report, { source, offset: 0 }, size);
  if (page.next_cursor !== null) {
    writeDocument(join(folderIn(stateFolder), `${source}.json`), REPORT_FORMAT, report);
    dropOldReports(folderIn(stateFolder));
  }
  return page;
}

export function laterPage(stateFolder: string, kind: ReportKind, cursor: string, size: PageSize): JsonObject {
  const at = decodeCursor(cursor);
  const path = join(folderIn(stateFolder), `${at.source}.json`);
  const report = at.source.startsWith(`${kind}-`) ? readDocument<Report>(path, REPORT_FORMAT) : undefined;
  if (report) return pageAt(report, at, size);
  throw invalidArgument(
    `That cursor belongs to no recent ${kind}.`,
    "Pass this tool's own next_cursor, or leave it out to start again. A preview's cursor goes to list_changes.",
  );
}
