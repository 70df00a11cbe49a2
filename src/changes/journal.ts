import { join } from 'node:path';
import type { ErrorCode } from '../common/error-codes.js';
import type { Json, JsonObject } from '../common/json.js';
import type { EntityType } from '../library/entities.js';
import { migrateHeader, migrateItem } from '../migrations/journals.js';
import { appendLines, readLines } from '../storage/lines.js';
import { damaged, parseStored } from '../storage/stored.js';
import type { Item, StashIdentity, UndoFields } from './plan.js';

const JOURNAL_FORMAT = 3;

export interface JournalHeader extends UndoFields {
  change_id: string;
  plan_id: string;
  /** The order of changes, which clocks cannot be trusted with. */
  sequence: number;
  started_at: string;
  tool: string;
  item_count: number;
  /** `none`: a task. `files`: it only deletes files. `state`: it writes to our own state alone. */
  undo: 'records' | 'files' | 'state' | 'none';
  stashes: StashIdentity[];
  /** The trash folder that its files go to. It may have been set after the plan was made. */
  trash?: string;
}

/** What came of a deletion, of a move, or of bringing a file back. */
export type FileOutcome =
  ('deleted' | 'missing' | 'shared' | 'in_zip' | 'kept') | 'in_the_way' | ('restored' | 'in_trash' | 'not_restored');

/** What came of a step, beyond its success. */
export type Fact =
  | { created: { type: EntityType; id: string; was: string; remote?: string } }
  | { file: { file_id: string; path: string; size: number; outcome: FileOutcome; trash?: string; trash_name?: string } }
  | { plugin_edit: { type: EntityType; id: string; fields: string[] } }
  /** Why an undo's item has not come back quite as it was. */
  | { inexact: string }
  /** Something that the person must know of, though the item may have succeeded. */
  | { warning: { code: ErrorCode; reason: string } }
  | { task: { mutation: string; result: Json } };

export interface Ending {
  outcome: 'applied' | 'conflict' | 'failed';
  /** Whether Stash may hold any of the item. */
  wrote: boolean;
  code?: ErrorCode;
  reason?: string;
}

/** Each entry is about the item at that index of the plan. */
export type JournalEntry =
  /** The old state, flushed before anything is sent. */
  | { begin: number; item: Item }
  | { note: number; key: string; value: Json }
  | { fact: number; key: string; value: Fact }
  | { phase: number; done: number }
  | ({ end: number } & Ending);

export interface ItemProgress {
  /** Parsed on demand: listing changes has no use for megabytes of old state. */
  begun?: () => Item;
  phasesDone: number;
  notes: Map<string, Json>;
  facts: Map<string, Fact>;
  ending?: Ending;
}

export function changeIdOf(planId: string): string {
  return planId.replace(/^plan-/, 'change-');
}

export function changeFolder(stateFolder: string, changeId: string): string {
  return join(stateFolder, 'changes', changeId);
}

export function journalPath(stateFolder: string, changeId: string): string {
  return join(changeFolder(stateFolder, changeId), 'journal.jsonl');
}

function asWritten<Written>(parsed: unknown): Written {
  // Its checksum and format have shown that it is what `append` wrote.
  return parsed as Written;
}

/** The record of one change: all runs of one plan. */
export class Journal {
  readonly items = new Map<number, ItemProgress>();
  readonly #path: string;

  /** Nothing is stored until the first entry. */
  constructor(
    stateFolder: string,
    readonly header: JournalHeader,
  ) {
    this.#path = journalPath(stateFolder, header.change_id);
  }

  static open(stateFolder: string, changeId: string): Journal | undefined {
    const path = journalPath(stateFolder, changeId);
    const stored = readLines(path, JOURNAL_FORMAT);
    if (!stored) return undefined;
    const { header } = stored;
    if (header.change_id !== changeId) throw damaged(path);
    const journal = new Journal(stateFolder, asWritten<JournalHeader>(migrateHeader(header)));
    for (const line of stored.lines) journal.#replay(line, Number(header.format));
    return journal;
  }

  progress(index: number): ItemProgress {
    const progress = this.items.get(index) ?? { phasesDone: 0, notes: new Map(), facts: new Map() };
    this.items.set(index, progress);
    return progress;
  }

  /** Returns once the entries are on the disk. */
  append(entries: readonly JournalEntry[]): void {
    appendLines(this.#path, { format: JOURNAL_FORMAT, ...this.header }, entries);
    for (const entry of entries) this.#take(entry);
  }

  #replay(line: string, format: number): void {
    const parse = (): Record<string, unknown> => parseStored(this.#path, line);
    const begins = /^\{"begin":(\d+),/.exec(line)?.[1];
    if (begins === undefined) this.#take(asWritten<JournalEntry>(parse()));
    else this.#begin(Number(begins), () => asWritten<Item>(migrateItem(asWritten<JsonObject>(parse().item), format)));
  }

  #begin(index: number, item: () => Item): void {
    this.items.set(index, { ...this.progress(index), begun: item, ending: undefined });
  }

  #take(entry: JournalEntry): void {
    if ('begin' in entry) this.#begin(entry.begin, () => entry.item);
    else if ('note' in entry) this.progress(entry.note).notes.set(entry.key, entry.value);
    else if ('fact' in entry) this.progress(entry.fact).facts.set(entry.key, entry.value);
    else if ('phase' in entry) this.progress(entry.phase).phasesDone = entry.done;
    else if ('end' in entry) this.progress(entry.end).ending = entry;
    else throw damaged(this.#path);
  }
}

/** Whether Stash may hold any of the item. With no ending, a crash has hidden the answer. */
export function mayHaveWritten({ begun, ending }: ItemProgress): boolean {
  return ending ? ending.wrote : begun !== undefined;
}
