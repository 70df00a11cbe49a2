import { text as readAll } from 'node:stream/consumers';
import { AppError } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { findOfferedTool, visibleTools } from '../../server/pipeline/call-tool.js';
import { EXIT, type Invocation } from '../command.js';
import { loadConfiguration } from '../configuration.js';
import { openForCommand, stopSignal } from '../session.js';
import { callWithBar, EXIT_FOR, print, report } from '../terminal.js';

async function argumentsFrom(given = '{}'): Promise<object> {
  const text = given === '-' ? await readAll(process.stdin) : given;
  try {
    // Windows' cmd passes single quotes on.
    const args: unknown = JSON.parse(text.trim().replace(/^'(.*)'$/s, '$1') || '{}');
    if (isObject(args)) return args;
  } catch {
    // Explained below.
  }
  throw new AppError(
    'usage',
    '--args must be a JSON object.',
    `Write it as in --args '{"limit": 5}'. Where the shell takes the quotes away, pipe it in and use --args -.`,
  );
}

export async function run({ args: [tool], flags }: Invocation<{ args?: string; json?: boolean }>): Promise<number> {
  const args = await argumentsFrom(flags.args);
  const signal = stopSignal();
  const services = await openForCommand(loadConfiguration(flags));
  if (tool === undefined) {
    const tools = visibleTools(services, services.guard).map(({ name, category, description, input }) => ({
      name,
      category,
      description,
      arguments: Object.keys(input.shape),
    }));
    print(flags.json ? JSON.stringify(tools, null, 2) : services.explain('cli/tools', { tools }));
    return EXIT.ok;
  }
  const offered = findOfferedTool(services, services.guard, tool);
  if (offered instanceof AppError) throw offered;
  const result = await callWithBar(services, tool, args, { signal });
  if (!flags.json) return report(result);
  print(JSON.stringify(result.envelope, null, 2));
  return EXIT_FOR[result.envelope.status];
}
