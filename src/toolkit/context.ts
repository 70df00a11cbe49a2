import type { WatchedWorkspace } from '../changes/events.js';
import type { Plan } from '../changes/plan.js';
import type { ItemChecks } from '../changes/run.js';
import type { Log } from '../common/log.js';
import type { Registry } from '../common/registry.js';
import type { Work } from '../common/work.js';
import type { StashClient } from '../stash/client.js';
import type { Ask } from './approvals.js';
import type { SafetyGuard } from './guard.js';
import type { Jobs } from './jobs.js';
import type { CallResult } from './reply.js';
import type { Settings } from './settings.js';
import type { NextSteps, PromptLibrary } from './templates/prompt-library.js';
import type { Tool } from './tool.js';

export const EXTENSION_STATES = ['loading', 'loaded', 'active', 'deactivated', 'error', 'disposed'] as const;

export interface ExtensionStatus {
  name: string;
  version: string | null;
  state: (typeof EXTENSION_STATES)[number];
  error: string | null;
}

/** What one server has once, whatever its number of connections. */
export interface Services {
  settings: Settings;
  /** The per-user folder. This Stash's own part of it is `workspace.stateFolder`. */
  dataFolder: string;
  stash: StashClient;
  workspace: WatchedWorkspace;
  guard: SafetyGuard;
  prompts: PromptLibrary;
  tools: Registry<Tool>;
  planChecks: readonly PlanCheck[];
  jobs: Jobs;
  log: Log;
  extensions: ExtensionStatus[];
  /** Settles once extensions have had their time to add what they add. It never rejects. */
  ready: Promise<unknown>;
  /** Keys and tokens, which are scrubbed from every result. */
  secrets: string[];
  /** From `privacy.hide_fields`. Library text must travel under its field's own name for this to catch it. */
  hidden: ReadonlySet<string>;
  /** Renders a template with hidden fields masked. Every sentence that holds library text is made this way. */
  explain(template: string, variables: object, nextSteps?: NextSteps): string;
  /** One of our commands, as a person must type it to reach this server's Stash and state. */
  terminalCommand(...words: string[]): string;
  /** Runs a tool as a client's call would, guard and all. It rejects only for an unknown tool. */
  call(tool: string, args: unknown, caller?: Partial<Caller>): Promise<CallResult>;
  /** What `factory` made for this server, making it on first use: a cache, say, or a registry. */
  use<Service>(factory: (services: Services) => Service): Service;
}

/** Who is calling. */
export interface Caller extends Work {
  /** The server's guard, or a stricter one. */
  guard: SafetyGuard;
  /** Absent where there is no way to reach a person. */
  ask?: Ask;
}

export type ToolContext = Services & Caller;

/** Judges a stored plan again just before it runs, and names the items that must not. */
export type PlanCheck = (context: ToolContext, plan: Plan) => ItemChecks | Promise<ItemChecks>;
