import type { StashClient } from '../stash/client.js';

/** What the write path works with. */
export interface Workspace {
  /** Set anew before each call, since it goes by the library that Stash holds and not by its address. */
  stateFolder: string;
  maxUndoStack: number;
  /** Our own Stash, or a configured remote. */
  stashFor(remote?: string): StashClient;
}
