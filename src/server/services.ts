import pino from 'pino';
import { AppError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { nearest } from '../common/nearest.js';
import { hiddenNames, maskHidden } from '../common/privacy.js';
import { Registry } from '../common/registry.js';
import { redactSecrets } from '../common/text.js';
import { FEATURES, TOOLS } from '../features/index.js';
import { StashClient } from '../stash/client.js';
import { stateFolderFor } from '../storage/folder.js';
import type { Services } from '../toolkit/context.js';
import { SafetyGuard } from '../toolkit/guard.js';
import { Jobs } from '../toolkit/jobs.js';
import type { Settings } from '../toolkit/settings.js';
import { PromptLibrary } from '../toolkit/templates/prompt-library.js';
import type { Tool } from '../toolkit/tool.js';
import { callByName } from './pipeline/call-tool.js';
import { type StartedWith, terminalCommand } from './terminal-command.js';

export interface ServiceOptions {
  /** Its addresses are already normalised, and its folders absolute. */
  settings: Settings;
  dataFolder: string;
  apiKey?: string;
  /** By the remote's name. */
  remoteKeys?: Record<string, string | undefined>;
  guard?: SafetyGuard;
  prompts?: PromptLibrary;
  tools?: Registry<Tool>;
  log?: Log;
  /** How long a call runs before it answers `running`. */
  patienceMs?: number;
  startedWith?: StartedWith;
}

/** Touches neither Stash nor the disk, so that a server starts whatever state they are in. */
export function createServices(options: ServiceOptions): Services {
  const { settings, dataFolder, apiKey, remoteKeys = {} } = options;
  const guard = options.guard ?? new SafetyGuard(settings.safety);
  const prompts = options.prompts ?? new PromptLibrary(settings.prompts_dir ? [settings.prompts_dir] : []);
  const hidden = hiddenNames(settings.privacy.hide_fields);
  const secrets = [apiKey, ...Object.values(remoteKeys)].filter((key) => key !== undefined);

  const readOnly = guard.mode === 'read_only';
  const connect = (url: string, key: string | undefined, pathMap?: Record<string, string>): StashClient =>
    new StashClient({
      url,
      apiKey: key,
      readOnly,
      pathMap,
      timeoutMs: settings.stash.timeout_seconds * 1000,
      maxRequestsPerSecond: settings.stash.max_requests_per_second,
      sqlReads: settings.stash.sql_reads === 'auto' ? !readOnly : settings.stash.sql_reads,
    });
  const stash = connect(settings.stash.url, apiKey, settings.stash.path_map);
  const remotes = new Map(
    Object.entries(settings.remotes).map(([name, { url }]) => [name, connect(url, remoteKeys[name])]),
  );
  const stashFor = (remote?: string): StashClient => {
    const client = remote === undefined ? stash : remotes.get(remote);
    if (client) return client;
    const known = nearest(remote ?? '', remotes.keys(), 10);
    throw new AppError(
      'unknown_remote',
      'No remote has that name.',
      known.length > 0
        ? `Use one of: ${known.join(', ')}.`
        : 'The owner must first add it under "remotes" in mcp.config.json.',
    );
  };

  const made = new Map<unknown, unknown>();
  const services: Services = {
    settings,
    dataFolder,
    stash,
    guard,
    prompts,
    hidden,
    secrets,
    extensions: [],
    ready: Promise.resolve(),
    workspace: {
      stateFolder: stateFolderFor(dataFolder, stash.url),
      maxUndoStack: settings.safety.max_undo_stack,
      stashFor,
      listeners: new Set(),
    },
    tools: options.tools ?? new Registry(TOOLS),
    planChecks: FEATURES.flatMap(({ checkPlan }) => checkPlan ?? []),
    jobs: new Jobs(options.patienceMs),
    // Standard output belongs to the protocol.
    log: options.log ?? pino({ base: undefined }, pino.destination({ dest: 2, sync: true })),
    explain: (template, variables, nextSteps) =>
      redactSecrets(prompts.renderOrBuiltIn(template, maskHidden(variables, hidden), nextSteps), secrets),
    terminalCommand: (...words) =>
      terminalCommand({ ...options.startedWith, stashUrl: stash.url, dataFolder, mode: guard.mode }, words),
    call: (tool, args, caller) => callByName(services, tool, args, caller),
    use<Service>(factory: (services: Services) => Service): Service {
      if (!made.has(factory)) made.set(factory, factory(services));
      // Each factory is the key of what it made.
      return made.get(factory) as Service;
    },
  };
  return services;
}
