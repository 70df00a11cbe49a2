import { Console } from 'node:console';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { faultTrace, type Log } from '../common/log.js';
import { useLastStateFolder } from '../features/history/index.js';
import { ExtensionHost } from '../server/extensions/host.js';
import { createServices, type ServiceOptions } from '../server/services.js';
import { removeIfPossible } from '../storage/folder.js';
import type { Services } from '../toolkit/context.js';
import { FOR_EVER_MS } from '../toolkit/jobs.js';
import { beforeExit } from './command.js';
import type { Configuration } from './configuration.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK'] as const;

const SILENT: Log = { info: () => undefined, warn: () => undefined, error: () => undefined };

/** The sample library and a state folder of its own. Both end with the process. */
async function inSandbox({ settings, startedWith }: Configuration): Promise<ServiceOptions> {
  const { url } = await (await import('../sandbox/index.js')).startSandbox();
  const dataFolder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-sandbox-'));
  process.once('exit', () => removeIfPossible(dataFolder));
  return { settings: { ...settings, stash: { ...settings.stash, url } }, dataFolder, startedWith };
}

let extensions: ExtensionHost | undefined;

function startExtensions(services: Services): void {
  // Standard output belongs to the protocol or the result, whatever an extension prints.
  globalThis.console = new Console(process.stderr);
  // Its stray throw, in a timer say, must not end a change that is half applied.
  process.on('uncaughtException', (error) => services.log.error({ trace: faultTrace(error) }, 'fault'));
  extensions = new ExtensionHost(services);
  beforeExit.push(() => extensions?.stop());
}

export async function extensionsSettled(): Promise<void> {
  await extensions?.settled;
}

export async function openServices(
  configuration: Configuration,
  options: Partial<ServiceOptions> = {},
): Promise<Services> {
  const services = createServices({
    ...(configuration.sandbox ? await inSandbox(configuration) : configuration),
    ...options,
  });
  useLastStateFolder(services);
  if (services.settings.extensions.length > 0) startExtensions(services);
  return services;
}

/** Aborts at Ctrl-C or its like. A second one ends the process at once, which the journal is made to survive. */
export function stopSignal(): AbortSignal {
  const control = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => (control.signal.aborted ? process.exit(1) : control.abort()));
  return control.signal;
}

/** For a command that makes a few calls and ends. No call answers `running`, and a terminal is spared the log. */
export async function openForCommand(configuration: Configuration): Promise<Services> {
  const services = await openServices(configuration, {
    patienceMs: FOR_EVER_MS,
    log: process.stderr.isTTY ? SILENT : undefined,
  });
  await services.ready;
  return services;
}

/** `privacy.hide_fields` keeps text from the model, not from the person who must judge a plan at a terminal. */
export function openForPerson(configuration: Configuration): Promise<Services> {
  const { settings } = configuration;
  const privacy = process.stdout.isTTY ? { ...settings.privacy, hide_fields: [] } : settings.privacy;
  return openForCommand({ ...configuration, settings: { ...settings, privacy } });
}
