import type { StashClient } from '../stash/client.js';
import type { Item } from './plan.js';
import type { ChangeReport } from './report.js';

/** A run of a plan has ended, and may have written. */
export interface AppliedEvent {
  report: ChangeReport;
  tool: string;
  /** The items that this run started. An id in them may have been replaced since: see `report.created`. */
  items: Item[];
  /** The run was told of already. Now the Stash job that it started has ended too. */
  isEcho?: true;
}

/** What the write path works with. */
export interface Workspace {
  /** Set anew before each call, since it goes by the library that Stash holds and not by its address. */
  stateFolder: string;
  maxUndoStack: number;
  /** Our own Stash, or a configured remote. */
  stashFor(remote?: string): StashClient;
  /** They must not throw. */
  listeners: Set<(event: AppliedEvent) => void>;
}
