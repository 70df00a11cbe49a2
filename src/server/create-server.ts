import type { Log } from '../common/log.js';
import { Registry } from '../common/registry.js';
import { TOOLS } from '../features/index.js';
import type { SafetyGuard } from '../toolkit/guard.js';
import type { Envelope } from '../toolkit/reply.js';
import type { PromptLibrary } from '../toolkit/templates/prompt-library.js';
import type { Tool } from '../toolkit/tool.js';
import { ExtensionHost } from './extensions/host.js';
import { Host, type StartOptions } from './host.js';
import { createServices } from './services.js';
import { normalise } from './settings/normalise.js';
import { parseSettings } from './settings/parse.js';
import type { SettingsInput } from './settings/schema.js';
import { absolutePath, cleanSecret, userFolders } from './settings/values.js';

export interface ServerOptions {
  /** As in mcp.config.json. No file is read, and neither is STASH_URL or STASH_API_KEY. */
  settings?: SettingsInput;
  apiKey?: string;
  /** By the remote's name. */
  remoteKeys?: Record<string, string | undefined>;
  /** Where plans and journals are kept; the per-user data folder unless given. */
  dataFolder?: string;
  /** Decides in place of `settings.safety`. */
  guard?: SafetyGuard;
  prompts?: PromptLibrary;
  /** The built-in tools unless given. Clients hear of every later change to it. */
  tools?: ToolRegistry;
  /** JSON lines on standard error unless given. A pino logger fits. */
  log?: Log;
}

export interface StashServer {
  tools: ToolRegistry;
  /** Those that `settings.extensions` names. They start with the server. */
  extensions: Pick<ExtensionHost, 'activate' | 'deactivate'>;
  /** Runs a tool as a client's call would, guard and all. `text` is the result for reading. */
  call(tool: string, args?: object): Promise<Envelope & { text: string }>;
  /** May be called once for each transport. `url` is where a network transport listens. */
  start(options?: StartOptions): Promise<{ url?: string }>;
  /** Gives calls 5 s to finish. A plan that is cut short can be applied again. */
  stop(): Promise<void>;
}

/** The tools that a server offers: the built-in ones, unless it is given others. */
export class ToolRegistry extends Registry<Tool> {
  constructor(tools: Iterable<Tool> = TOOLS) {
    super(tools);
  }
}

export function createServer(options: ServerOptions = {}): StashServer {
  const { guard, prompts, log, tools = new ToolRegistry() } = options;
  const toolNames = tools.list().map(({ name }) => name);
  const found = normalise(parseSettings(options.settings ?? {}, 'the settings'), process.cwd(), toolNames);
  const services = createServices({
    settings: found.settings,
    dataFolder: absolutePath(options.dataFolder ?? userFolders().data, process.cwd()),
    apiKey: cleanSecret(options.apiKey, 'apiKey') ?? found.apiKey,
    remoteKeys: { ...found.remoteKeys, ...options.remoteKeys },
    guard,
    prompts,
    tools,
    log,
  });
  const host = new Host(services);
  const extensions = new ExtensionHost(services);
  const stopped = host.stopped.then(() => extensions.stop());
  return {
    tools,
    extensions: { activate: (name) => extensions.activate(name), deactivate: (name) => extensions.deactivate(name) },
    async call(tool, args): ReturnType<StashServer['call']> {
      await services.ready;
      const { envelope, text } = await services.call(tool, args);
      return { ...envelope, text };
    },
    start: async (startOptions) => ({ url: await host.start(startOptions) }),
    stop: () => host.stop().then(() => stopped),
  };
}
