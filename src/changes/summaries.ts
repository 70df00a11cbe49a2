import { statSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode } from '../common/errors.js';
import { byteSize, type JsonObject } from '../common/json.js';
import { sum } from '../common/lists.js';
import { onDisk, readDocument, removeIfPossible, writeDocument } from '../storage/folder.js';
import { Journal, type JournalHeader, journalPath, mayHaveWritten } from './journal.js';
import { type Item, type Plan, promisedTrash, stepsOf } from './plan.js';
import { loadPlan } from './plan-store.js';
import type { Workspace } from './workspace.js';

// A journal can run to megabytes, and most calls need only a few figures of it. Those are cached, and hold for as
// long as the journal has the same size and time.

const SUMMARY_FORMAT = 1;
const ARGUMENT_BYTES = 200;

export interface Counts {
  applied: number;
  conflicts: number;
  failed: number;
  /** Not tried yet, or cut short. */
  remaining: number;
}

interface Progress extends Counts {
  wrote: boolean;
  /** Work is left, or Stash may hold half of an item. */
  unfinished: boolean;
}

export interface Summary extends Progress {
  /** Without the lists that grow with the number of items. */
  header: Omit<JournalHeader, 'reversals' | 'left_alone'>;
  /** It merged or deleted, so its journal holds values that Stash no longer has. */
  removes: boolean;
  /** The short ones of the arguments that it was asked with. */
  asked: JsonObject;
  /** `trash` is where the files went, if not for good. */
  deleted: { files: number; bytes: number; trash: string | null };
  restored: { files: number; bytes: number };
}

export function progressOf({ header, items }: Journal): Progress {
  const progress = [...items.values()];
  const endings = progress.flatMap(({ ending }) => ending ?? []);
  const count = (outcome: string): number => endings.filter((ending) => ending.outcome === outcome).length;
  const remaining = header.item_count - endings.length;
  return {
    applied: count('applied'),
    conflicts: count('conflict'),
    failed: count('failed'),
    remaining,
    wrote: progress.some(mayHaveWritten),
    unfinished: remaining > 0 || endings.some(({ outcome, wrote }) => outcome === 'failed' && wrote),
  };
}

function unlessDamaged<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, 'state_damaged', 'state_too_new', 'unknown_plan', 'other_stash')) return undefined;
    throw error;
  }
}

function removesSomething(item: Item): boolean {
  const ends = stepsOf([item]).some(({ entities }) => entities.some(({ after }) => after === null));
  return ends || (item.losses ?? []).length > 0;
}

function summarise(journal: Journal, plan: Plan | undefined): Summary {
  const { reversals: _reversals, left_alone: _leftAlone, ...header } = journal.header;
  const facts = [...journal.items.values()].flatMap((progress) => [...progress.facts.values()]);
  const filesThatWere = (outcome: string): Summary['restored'] => {
    const sizes = facts.flatMap((fact) => ('file' in fact && fact.file.outcome === outcome ? fact.file.size : []));
    return { files: sizes.length, bytes: sum(sizes) };
  };
  const trash = header.trash ?? (plan && promisedTrash(plan)) ?? null;
  return {
    header,
    ...progressOf(journal),
    removes: plan?.items.some(removesSomething) ?? true,
    asked: Object.fromEntries(
      Object.entries(plan?.arguments ?? {}).filter(([, value]) => byteSize(value) <= ARGUMENT_BYTES),
    ),
    deleted: { ...filesThatWere('deleted'), trash },
    restored: filesThatWere('restored'),
  };
}

function summaryPath(stateFolder: string, changeId: string): string {
  return join(stateFolder, 'summaries', `${changeId}.json`);
}

/** Undefined for a change that has no journal. */
export function readSummary(workspace: Workspace, changeId: string): Summary | undefined {
  const { stateFolder } = workspace;
  const [source, path] = [journalPath(stateFolder, changeId), summaryPath(stateFolder, changeId)];
  const stat = onDisk(source, () => statSync(source, { throwIfNoEntry: false }));
  if (!stat) return undefined;
  const version = `${stat.size} ${stat.mtimeMs}`;
  const stored = unlessDamaged(() => readDocument<{ version: string; summary: Summary }>(path, SUMMARY_FORMAT));
  if (stored?.version === version) return stored.summary;

  const journal = Journal.open(stateFolder, changeId);
  if (!journal) return undefined;
  // One damaged plan must not hide the whole history.
  const summary = summarise(
    journal,
    unlessDamaged(() => loadPlan(workspace, journal.header.plan_id)),
  );
  try {
    writeDocument(path, SUMMARY_FORMAT, { version, summary });
  } catch (error) {
    if (!hasCode(error, 'state_unavailable')) throw error;
  }
  return summary;
}

export function deleteSummary(stateFolder: string, changeId: string): void {
  removeIfPossible(summaryPath(stateFolder, changeId));
}
