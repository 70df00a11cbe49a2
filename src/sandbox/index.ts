import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { loadLibrary } from './fixture/load.js';
import type { Library } from './fixture/types.js';
import type { Plugin } from './graphql/plugins.js';
import type { Source } from './graphql/scrapers.js';
import { createStashServer, type Observer } from './http/server.js';
import { migrateCareers } from './model/careers.js';
import type { Disk } from './model/disk.js';
import type { Version } from './model/entities.js';
import { Jobs } from './model/jobs.js';
import type { LaterFields } from './model/later-fields.js';
import type { State } from './model/state.js';
import { sampleLibrary } from './sample/library.js';

export interface SandboxOptions {
  /** The sample library unless given. */
  library?: Library;
  version?: Version;
  /** Fields that it has beyond those of its version. */
  laterFields?: LaterFields;
  apiKey?: string;
  /** Whether Stash's trash folder is set; true unless given. */
  trash?: boolean;
  /** How long each scan or other job takes. */
  jobMs?: number;
  /** Stash-boxes and scrapers; none unless given. */
  sources?: Source[];
  /** None unless given. */
  plugins?: Plugin[];
  /** Sees each GraphQL request before it runs. */
  onRequest?: Observer;
}

export interface Sandbox {
  url: string;
  /** The library folder, which exists only on the sandbox's own disk. */
  root: string;
  disk(): Disk;
  /** Replaces the library and the disk, and starts ids afresh. */
  reset(library: Library): void;
  /** Becomes a later version, and migrates the library as Stash would. */
  upgrade(version: Exclude<Version, '0.30'>, laterFields?: LaterFields): void;
  stop(): Promise<void>;
}

const ROOT = '/library';

/** Starts a stand-in for Stash, held in memory, on a free loopback port. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  const { library = sampleLibrary(), version = '0.30', apiKey = '', trash = true, jobMs = 80 } = options;
  const state: State = {
    ...loadLibrary(library, ROOT, options),
    jobs: new Jobs(jobMs),
    sources: options.sources ?? [],
    plugins: options.plugins ?? [],
    delayMs: 0,
    version,
    laterFields: options.laterFields,
    apiKey,
    url: '',
    databasePath: `/sandbox/${randomUUID()}/stash.sqlite`,
    trashPath: trash ? '/trash' : '',
  };
  const { server, closeSockets } = createStashServer(state, (request) => options.onRequest?.(request));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  state.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url: state.url,
    root: ROOT,
    disk: () => state.disk,
    reset(next): void {
      state.jobs.cancelAll();
      Object.assign(state, loadLibrary(next, ROOT, state));
    },
    upgrade(next, laterFields): void {
      Object.assign(state, { version: next, laterFields });
      migrateCareers(state.db);
    },
    async stop(): Promise<void> {
      state.jobs.cancelAll();
      const closed = new Promise((resolve) => server.close(resolve));
      closeSockets();
      await closed;
    },
  };
}
