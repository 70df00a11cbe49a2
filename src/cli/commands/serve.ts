import { Console } from 'node:console';
import { setFlagsFromString } from 'node:v8';
import { AppError } from '../../common/errors.js';
import { faultTrace } from '../../common/log.js';
import { Host, type StartOptions } from '../../server/host.js';
import { matchWord, unquoted } from '../../server/settings/values.js';
import { EXIT, type Invocation, portIn } from '../command.js';
import { loadConfiguration, secretIn } from '../configuration.js';
import { openServices, stopSignal } from '../session.js';

type Options = { transport?: string; host?: string; port?: string };

function startOptions({ transport: given = 'stdio', host, port }: Options): StartOptions {
  const usage = (message: string): AppError => new AppError('usage', message, 'See stashapp-mcp --help.');
  const transport = matchWord(given, ['stdio', 'ws', 'http'] as const);
  if (!transport) throw usage('--transport must be stdio, ws or http.');
  if (transport === 'stdio') {
    if (host !== undefined || port !== undefined) throw usage('--host and --port need --transport ws or http.');
    return { transport };
  }
  return {
    transport,
    host: unquoted(host),
    port: port === undefined ? undefined : portIn(port),
    token: secretIn('STASHAPP_MCP_TOKEN'),
    readOnlyToken: secretIn('STASHAPP_MCP_READ_ONLY_TOKEN'),
  };
}

export async function run({ flags }: Invocation<Options>): Promise<number> {
  const options = startOptions(flags);
  const configuration = loadConfiguration(flags);
  if (options.transport === 'stdio' && process.stdin.isTTY)
    process.stderr.write('Waiting for an MCP client on standard input. For the commands, run stashapp-mcp --help.\n');

  // Standard output belongs to the protocol, whatever a library prints.
  globalThis.console = new Console(process.stderr);
  // Left alone, V8 lets the garbage of a long read pile up: an export of 100,000 scenes then takes a third more memory.
  setFlagsFromString('--heap-growing-percent=48');
  const signal = stopSignal();
  const services = await openServices(configuration);
  // One stray promise must not end a change that is half applied, nor print a message that quotes the library.
  process.on('unhandledRejection', (error) => services.log.error({ trace: faultTrace(error) }, 'fault'));
  const host = new Host(services);
  await host.start(options);
  if (signal.aborted) void host.stop();
  signal.addEventListener('abort', () => void host.stop());
  await host.stopped;
  return EXIT.ok;
}
