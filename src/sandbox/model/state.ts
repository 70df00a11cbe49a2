import type { Plugin } from '../graphql/plugins.js';
import type { Source } from '../graphql/scrapers.js';
import type { Database } from './database.js';
import type { Disk } from './disk.js';
import type { Version } from './entities.js';
import type { Jobs } from './jobs.js';
import type { LaterFields } from './later-fields.js';

/** Everything that one sandbox knows; the context of every resolver. */
export interface State {
  db: Database;
  disk: Disk;
  jobs: Jobs;
  /** The stash-boxes and scrapers that are set up. */
  sources: Source[];
  plugins: Plugin[];
  /** How long the hooks of the request under way hold up its answer. */
  delayMs: number;
  version: Version;
  laterFields?: LaterFields;
  url: string;
  apiKey: string;
  databasePath: string;
  /** Empty when Stash has no trash folder. */
  trashPath: string;
}

export type Input = Record<string, unknown>;
