import type { z } from 'zod';
import { AppError as OwnError } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import type { Check, Inspection, Problem } from '../../features/browse/index.js';
import type { Copy } from '../../features/duplicates/index.js';
import type { EntityType } from '../../library/entities.js';
import type { Store } from '../../library/store.js';
import type { Envelope } from '../../toolkit/reply.js';
import type { Tool } from '../../toolkit/tool.js';

// What other people's code sees of us, and so is promised. docs/extensions.md explains it.

export type AppError = Error & { readonly code: string; readonly next: string };

/** Our own class. The cast lets other people's code choose codes that are not among ours. */
export const AppError = OwnError as new (code: string, message: string, next: string) => AppError;

export type Library = Pick<Store, 'get' | 'getMany' | 'find' | 'iterate'>;

/** One for the server, one for each tool call, or a new one each time that it is asked for. */
export type Lifetime = 'singleton' | 'per_call' | 'transient';

export type GetService = <Service = unknown>(name: string) => Service;

export interface Access {
  library: Library;
  /** Runs a tool as a client's call would, guard and all. */
  call(tool: string, args?: object): Promise<Envelope & { text: string }>;
  service: GetService;
}

export interface ChangeEvent {
  change_id: string;
  tool: string;
  applied: number;
  conflicts: number;
  failed: number;
  entities: { type: EntityType; id: string; remote?: string }[];
}

/** Written out, since the types of Stash's client need a package that users do not install. */
export interface JobEvent {
  id: string;
  status: 'READY' | 'RUNNING' | 'STOPPING' | 'FINISHED' | 'CANCELLED' | 'FAILED';
  /** From 0 to 1, where Stash can tell. */
  progress: number | null;
}

export interface Events {
  change: ChangeEvent;
  job: JobEvent;
  scan: undefined;
}

export interface ExtensionCommand {
  name: string;
  description: string;
  /** Gets the words after its name, less the common flags. A number that it returns is the exit code. */
  run(args: string[]): unknown;
}

export interface ExtensionCheck extends Omit<Check, 'run'> {
  run(inspection: Omit<Inspection, 'stash'>): AsyncIterable<Problem>;
}

export interface ExtensionRule {
  name: string;
  /** Those of `copies` that stay in the running. */
  survivors(copies: readonly Copy[]): readonly Copy[];
}

export interface ExtensionPrompt {
  name: string;
  description: string;
  arguments?: { name: string; description?: string; required?: boolean }[];
  /** Nunjucks, with the arguments as its variables. */
  template: string;
}

/** All that is added through it is taken away again when the extension is deactivated. */
export interface ExtensionContext<Config = unknown> extends Access {
  config: Config;
  log: Log;
  /** Aborts when the extension is deactivated, or an attempt to start it has failed. */
  signal: AbortSignal;
  addTool(tool: Tool): void;
  addCommand(command: ExtensionCommand): void;
  addCheck(check: ExtensionCheck): void;
  addKeeperRule(rule: ExtensionRule): void;
  addPrompt(prompt: ExtensionPrompt): void;
  provide(name: string, lifetime: Lifetime, make: (service: GetService) => unknown): void;
  on<Name extends keyof Events>(event: Name, listener: (event: Events[Name]) => unknown): void;
  deactivate(): void;
}

export interface Extension<Config = unknown> {
  name: string;
  version: string;
  /** The names of extensions that must be active first. */
  dependencies?: string[];
  /** Checks its entry in the config's `extension_config`. */
  config?: z.ZodType<Config>;
  /** Runs once, before the first `activate`. */
  load?(context: Pick<ExtensionContext<Config>, 'config' | 'log' | 'signal'>): unknown;
  activate?(context: ExtensionContext<Config>): unknown;
  deactivate?(): unknown;
}

/** Gives the definition back: it is here for the types. */
export function defineExtension<Config = undefined>(extension: Extension<Config>): Extension<Config> {
  return extension;
}
