import type { Item } from './plan.js';
import type { ChangeReport } from './report.js';
import type { Workspace } from './workspace.js';

/** A run of a plan has ended, and may have written. */
export interface AppliedEvent {
  report: ChangeReport;
  tool: string;
  /** The items that this run started. An id in them may have been replaced since: see `report.created`. */
  items: Item[];
  /** The run was told of already. Now the Stash job that it started has ended too. */
  isEcho?: true;
}

export interface WatchedWorkspace extends Workspace {
  /** They must not throw. */
  listeners: Set<(event: AppliedEvent) => void>;
}
