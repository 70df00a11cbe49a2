import { setMaxListeners } from 'node:events';
import { basename, dirname } from 'node:path';
import { AppError } from '../../common/errors.js';
import { clip } from '../../common/text.js';
import type { ExtensionStatus, Services } from '../../toolkit/context.js';
import { withAttempts, within } from './attempts.js';
import { contextFor } from './context.js';
import type { Extension } from './contract.js';
import { describeIssues, importExtension, modulesIn } from './discover.js';

/** Clients that ignore list_changed should still see extensions' tools, so the first requests wait this long for them. */
const FIRST_WAIT_SECONDS = 3;
const STOPPING_SECONDS = 5;

interface Entry {
  extension: Extension;
  status: ExtensionStatus;
  /** Its checked config, once `load` has succeeded. */
  loaded?: { config: unknown; control: AbortController };
  starting?: Promise<void>;
  active?: AbortController;
  pending: Set<Promise<unknown>>;
}

/** Runs the extensions that the settings name. Nothing that one of them does gets out of here as a failure. */
export class ExtensionHost {
  readonly #entries = new Map<string, Entry>();
  readonly #stopping = new AbortController();
  /** Settles when each extension is active, or has failed for good. */
  readonly settled: Promise<unknown>;

  constructor(private readonly services: Services) {
    setMaxListeners(0, this.#stopping.signal);
    const imports = services.settings.extensions.flatMap((folder) => this.#importAll(folder));
    // One that names a dependency waits for every import, since any of them may be that dependency.
    const start = async (entry?: Entry): Promise<void> => {
      if (entry?.extension.dependencies?.length) await Promise.all(imports);
      if (entry) await this.#start(entry);
    };
    this.settled = Promise.all(imports.map((imported) => imported.then(start)));
    services.ready = within(FIRST_WAIT_SECONDS, () => this.settled).catch(() => undefined);
  }

  /** Starts one that was deactivated or failed, and those that it depends on. */
  async activate(name: string): Promise<void> {
    const entry = this.#find(name);
    const retry = ({ extension, status }: Entry, seen: Set<string>): void => {
      seen.add(extension.name);
      if (status.state === 'error') this.#find(extension.name).starting = undefined;
      for (const other of this.#dependencies(extension)) if (!seen.has(other.extension.name)) retry(other, seen);
    };
    retry(entry, new Set());
    await this.#start(entry);
  }

  /** Those that depend on it go first. */
  async deactivate(name: string): Promise<void> {
    const entry = this.#find(name);
    await entry.starting;
    const { active } = entry;
    if (!active) return;
    entry.active = undefined;
    for (const { extension } of this.#entries.values())
      if (extension.dependencies?.includes(name)) await this.deactivate(extension.name);
    await within(STOPPING_SECONDS, () => Promise.all(entry.pending)).catch(() => undefined);
    active.abort();
    entry.status.state = 'deactivated';
    await within(STOPPING_SECONDS, () => entry.extension.deactivate?.()).catch((error) =>
      this.#fail(entry.status, error),
    );
    entry.starting = undefined;
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.settled;
    for (const [name, entry] of [...this.#entries].reverse()) {
      await this.deactivate(name);
      entry.loaded?.control.abort();
      entry.status.state = 'disposed';
    }
  }

  #find(name: string): Entry {
    const entry = this.#entries.get(name);
    if (entry) return entry;
    throw new AppError('unknown_extension', `There is no extension ${clip(name, 60)}.`, 'get_status lists them.');
  }

  #dependencies({ dependencies = [] }: Extension): Entry[] {
    return dependencies.flatMap((name) => this.#entries.get(name) ?? []);
  }

  #track(name: string): ExtensionStatus {
    const status: ExtensionStatus = { name, version: null, state: 'loading', error: null };
    this.services.extensions.push(status);
    return status;
  }

  #fail(status: ExtensionStatus, error: unknown): undefined {
    status.state = 'error';
    status.error = clip(error instanceof Error ? error.message : String(error), 400);
    this.services.log.error({ extension: status.name }, 'an extension failed; get_status says why');
  }

  #attempt<Result>(
    work: (signal: AbortSignal, attempt: number) => Result | Promise<Result>,
  ): Promise<[Result, AbortController]> {
    return withAttempts(this.services.settings.extension_timeout_seconds, this.#stopping.signal, work);
  }

  #importAll(folder: string): Promise<Entry | undefined>[] {
    try {
      return modulesIn(folder).map((path) => this.#import(path));
    } catch (error) {
      this.#fail(this.#track(basename(folder)), error);
      return [];
    }
  }

  async #import(path: string): Promise<Entry | undefined> {
    const status = this.#track(basename(basename(path).startsWith('index.') ? dirname(path) : path));
    try {
      const [extension] = await this.#attempt((_signal, attempt) => importExtension(path, attempt));
      if (this.#entries.has(extension.name)) throw new Error(`Another extension is called ${extension.name}.`);
      const entry: Entry = {
        extension,
        status: Object.assign(status, { name: extension.name, version: extension.version }),
        pending: new Set(),
      };
      this.#entries.set(extension.name, entry);
      return entry;
    } catch (error) {
      return this.#fail(status, error);
    }
  }

  /** The names along a circle of dependencies that can be reached from `entry`, if there is one. */
  #cycle(entry: Entry, dependants: Entry[] = []): string[] | undefined {
    const path = [...dependants, entry];
    for (const next of this.#dependencies(entry.extension)) {
      const cycle = path.includes(next)
        ? [...path.slice(path.indexOf(next)), next].map(({ status }) => status.name)
        : this.#cycle(next, path);
      if (cycle) return cycle;
    }
    return undefined;
  }

  #start(entry: Entry): Promise<void> {
    entry.starting ??= this.#loadAndActivate(entry).catch((error) => this.#fail(entry.status, error));
    return entry.starting;
  }

  async #loadAndActivate(entry: Entry): Promise<void> {
    const { extension, status, pending } = entry;
    const { name, dependencies = [] } = extension;
    const missing = dependencies.filter((each) => !this.#entries.has(each));
    if (missing.length > 0) throw new Error(`It needs ${missing.join(', ')}, which is not there.`);
    const cycle = this.#cycle(entry);
    if (cycle) throw new Error(`These need each other: ${cycle.join(' → ')}.`);
    await Promise.all(this.#dependencies(extension).map((each) => this.#start(each)));
    const down = this.#dependencies(extension).find(({ active }) => !active);
    if (down) throw new Error(`It needs ${down.status.name}, which is not active.`);

    entry.loaded ??= await this.#load(extension);
    Object.assign(status, { state: 'loaded', error: null });
    const { config } = entry.loaded;
    const deactivate = (): void => void this.deactivate(name);
    [, entry.active] = await this.#attempt((signal) =>
      extension.activate?.(contextFor(this.services, { name, config, signal, pending, deactivate })),
    );
    status.state = 'active';
  }

  async #load(extension: Extension): Promise<Entry['loaded'] & object> {
    const { settings, log } = this.services;
    const checked = extension.config?.safeParse(settings.extension_config[extension.name] ?? {});
    if (checked?.error)
      throw new Error(`extension_config.${extension.name} is wrong: ${describeIssues(checked.error)}.`);
    const config = checked?.data;
    const [, control] = await this.#attempt((signal) => extension.load?.({ config, log, signal }));
    return { config, control };
  }
}
