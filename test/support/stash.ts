import { afterAll, onTestFinished } from 'vitest';
import type { Library } from '../../src/sandbox/fixture/types.js';
import type { GraphQLRequest } from '../../src/sandbox/graphql/execute.js';
import type { Plugin } from '../../src/sandbox/graphql/plugins.js';
import type { Source } from '../../src/sandbox/graphql/scrapers.js';
import type { Version } from '../../src/sandbox/model/entities.js';
import type { LaterFields } from '../../src/sandbox/model/later-fields.js';
import { sampleLibrary } from '../../src/sandbox/sample/library.js';
import type { Backend } from './backend.js';
import { type Data, get, gql, post } from './gql.js';
import { installPlugins } from './real-plugins.js';
import { borrowRealStash, stopRealStashes } from './real-pool.js';
import { violations } from './real-schema.js';
import { installSources } from './real-sources.js';
import { jobsEnded } from './real-stash.js';
import { sandboxBackend } from './sandbox-backend.js';
import { type Snapshot, type SnapshotOptions, selection, snapshot } from './snapshot.js';

export type { FileFixture, Library, LibraryFixture, SceneFixture } from '../../src/sandbox/fixture/types.js';

const { STASH_BIN } = process.env;

/** Whether the tests run on a real Stash: the program that STASH_BIN names. */
export const onRealStash = Boolean(STASH_BIN);

/** The version of the real Stash, or the one that STASH_VERSION has the sandbox imitate. */
export const usualVersion = (process.env.STASH_VERSION ?? '0.30') as Version;

if (onRealStash) afterAll(stopRealStashes);

export interface StashOptions {
  /** The sandbox's sample library unless given. */
  library?: Library;
  /** Any other than `usualVersion` gives the sandbox. */
  version?: Version;
  /** Fields that no Stash has yet, which also gives the sandbox. */
  laterFields?: LaterFields;
  apiKey?: string;
  /** Whether Stash's trash folder is set; true unless given. */
  trash?: boolean;
  /** Gives the sandbox even when STASH_BIN is set. */
  sandbox?: boolean;
  /** How long a job takes on the sandbox. */
  jobMs?: number;
  /** The stash-boxes and scrapers that are set up in it. */
  sources?: Source[];
  /** The plugins that it has. Each `run` must use nothing outside itself, since a real Stash gets its text. */
  plugins?: Plugin[];
  /** False lets a test send documents that Stash's schema refuses. */
  checkDocuments?: boolean;
}

export interface TestStash extends Backend {
  real: boolean;
  version: Version;
  apiKey?: string;
  /** Gives the data, and throws on any error. */
  gql(query: string, variables?: object): Promise<Data>;
  /** Gives the status and body as they came. */
  post(query: string, variables?: object): Promise<{ status: number; body: Data }>;
  get(path: string, headers?: Record<string, string>): Promise<Response>;
  /** Every field of a scene as GraphQL gives it, or null. */
  scene(id: string | number): Promise<Data>;
  snapshot(options?: SnapshotOptions): Promise<Snapshot>;
  /** Runs Stash's Scan to its end. */
  scan(): Promise<void>;
}

/** Runs `stop` when the current test ends. Outside a test, stopping is left to the caller. */
export function stopWithTest(stop: () => Promise<void>) {
  try {
    onTestFinished(stop);
  } catch {
    // vitest has no way to ask whether a test is running.
  }
}

/** Starts a Stash that holds `library`. On the sandbox, a request that the real schema refuses fails the test. */
export async function startStash(options: StashOptions = {}): Promise<TestStash> {
  const {
    library = sampleLibrary(),
    version = usualVersion,
    laterFields,
    apiKey,
    trash = true,
    jobMs,
    checkDocuments = true,
  } = options;
  const bin = version === usualVersion && !options.sandbox && !laterFields ? STASH_BIN : undefined;
  const refused = new Set<string>();
  const onRequest = (request: GraphQLRequest) => {
    // With STASH_BIN, the schema at hand is that of a build, which the sandbox's release of 0.31 may not equal.
    const isOfBuild = onRealStash && source.version === usualVersion && usualVersion !== '0.30';
    for (const problem of checkDocuments && !isOfBuild && !source.laterFields
      ? violations(source.version, request)
      : [])
      refused.add(problem);
  };
  const backend = bin
    ? await borrowRealStash(bin, library, { apiKey, trash })
    : await sandboxBackend({
        library,
        version,
        laterFields,
        apiKey,
        trash,
        jobMs,
        onRequest,
        sources: options.sources,
        plugins: options.plugins,
      });
  const source = { url: backend.url, root: backend.root, apiKey, version, laterFields };
  const removeSources = bin && options.sources ? await installSources(source, options.sources) : undefined;
  const removePlugins = bin && options.plugins ? await installPlugins(source, options.plugins) : undefined;
  let stopped = false;
  const stash: TestStash = {
    ...backend,
    real: Boolean(bin),
    version,
    apiKey,
    gql: (query, variables) => gql(source, query, variables),
    post: (query, variables) => post(source, query, variables),
    get: (path, headers) => get(source, path, headers),
    scene: async (id) =>
      (await stash.gql(`query($id:ID){findScene(id:$id){${selection('scene', version, laterFields)}}}`, { id }))
        .findScene,
    upgrade(next, later) {
      if (!backend.upgrade) throw new Error('Only the sandbox can be upgraded in place.');
      backend.upgrade(next, later);
      Object.assign(source, { version: next, laterFields: later });
    },
    snapshot: (snapshotOptions) => snapshot(source, snapshotOptions),
    async scan() {
      await stash.gql('mutation{metadataScan(input:{})}');
      await jobsEnded(source);
    },
    async stop() {
      if (stopped) return;
      stopped = true;
      await removeSources?.();
      await removePlugins?.();
      await backend.stop();
      if (refused.size > 0) throw new Error(`Stash ${version} would refuse:\n${[...refused].join('\n')}`);
    },
  };
  stopWithTest(stash.stop);
  return stash;
}
